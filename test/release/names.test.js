// Whatever the last release offered by name keeps working: configs, keys, commands, flags, routes and metrics.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { RELEASE } = require('../peers/last-release');
const { events } = require('../support/containerd/envelopes');
const { otlpHttp } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { CLI, cli, metricsOn, node, scrape } = require('../support/product/cli');
const { rig } = require('../support/product/rig');

const read = (file) => fs.readFileSync(path.join(RELEASE.dir, file), 'utf8');
const released = (args, options) => cli(args, { main: RELEASE.cli, ...options });
const isConfig = (text) => /^receivers:\n {2}containerd:/m.test(text);

const CONFIGS = [
  ...['config', 'examples']
    .flatMap((folder) =>
      fs.readdirSync(path.join(RELEASE.dir, folder), { recursive: true }).map((name) => `${folder}/${name}`),
    )
    .filter((file) => file.endsWith('.yaml') && isConfig(read(file)))
    .map((file) => [file, read(file)]),
  ['the chart', YAML.stringify(YAML.parse(read('examples/helm/containerd-collector/values.yaml')).config)],
  [
    'the DaemonSet',
    YAML.parseAllDocuments(read('examples/kubernetes/daemonset.yaml'))
      .map((each) => each.getIn(['data', 'config.yaml']))
      .find(Boolean),
  ],
  ['the README', /```yaml\n(.*?)```/s.exec(read('README.md'))[1]],
];

test('all of its configs are found', () => {
  expect(CONFIGS.length).toBeGreaterThanOrEqual(9);
});

test.each(CONFIGS)('%s is valid, and each of its keys and defaults means the same', async (_, text) => {
  const env = { CLICKHOUSE_PASSWORD: 'x', NODE_NAME: 'n', POD_IP: '10.0.0.1' };
  const flags = node(text.replaceAll(/\$\{file:[^}]*\}/g, 'secret')).flags();
  expect(await cli(['validate', ...flags], { env })).toEqual({
    status: 0,
    stdout: 'The config is valid.\n',
    stderr: '',
  });
  const [before, now] = await Promise.all(
    [released, cli].map((run) => run(['print-config', '--format', 'json', ...flags], { env })),
  );
  expect(JSON.parse(now.stdout)).toMatchObject(JSON.parse(before.stdout));
});

/** Each key of a JSON Schema as a path, and each value that it lists for one. */
function keysOf(schema, at = '') {
  const inner = [schema.anyOf, schema.oneOf, schema.items, schema.additionalProperties]
    .flat()
    .filter((part) => typeof part === 'object');
  // A component's pattern lists its type and its aliases.
  const components = Object.entries(schema.patternProperties ?? {}).flatMap(([pattern, part]) =>
    pattern.match(/\w+/g).map((type) => [type, part]),
  );
  return [
    ...(schema.enum ?? []).map((value) => `${at}=${value}`),
    ...inner.flatMap((part) => keysOf(part, at)),
    ...[...Object.entries(schema.properties ?? {}), ...components]
      .filter(([, part]) => !part.description?.startsWith('Not supported'))
      .flatMap(([key, part]) => [`${at}/${key}`, ...keysOf(part, `${at}/${key}`)]),
  ];
}

test('every config key, and every value listed for one, is still taken', async () => {
  const [before, now] = await Promise.all(
    [released, cli].map(async (run) => keysOf(JSON.parse((await run(['components', '--json-schema'])).stdout))),
  );
  expect(before).toEqual(
    expect.arrayContaining(['/exporters/otlphttp/tls/ca_file', '/exporters/debug/verbosity=detailed']),
  );
  expect(before.filter((key) => !now.includes(key))).toEqual([]);
});

test('every command takes the flags that it took', async () => {
  const { stdout: help } = await released(['--help']);
  const commands = new Set(['run', .../^Commands\n(.*?)\n\n/ms.exec(help)[1].match(/(?<=^ {2})[a-z-]+/gm)]);
  const flags = [...new Set([...help.match(/--[a-z-]+/g), '--validate'])].filter((flag) => !/help|version/.test(flag));
  // Flags are checked before the number of words, so with too many of those nothing is run.
  const takes = async (run, command, flag) => /too many words/.test((await run([command, flag, ...'abcde'])).stderr);
  const lost = [];
  let taken = 0;
  for (const command of commands)
    for (const flag of flags) {
      if (!(await takes(released, command, flag))) continue;
      taken++;
      if (!(await takes(cli, command, flag))) lost.push(`${command} ${flag}`);
    }
  expect([taken > 40, lost]).toEqual([true, []]);
});

test('every route answers as it did, and every series is still served', async () => {
  async function observe(main) {
    const [backend, health, metrics] = [await otlpHttp(), await freePort(), await freePort()];
    const { daemon, here } = await rig(
      { otlp_http: backend.config },
      {
        processors: {
          memory_limiter: { check_interval: '1s', limit_mib: 4000 },
          filter: { log_conditions: ['log.body == ""'] },
        },
        extensions: { health_check: { endpoint: `localhost:${health}` } },
        telemetry: metricsOn(metrics),
      },
    );
    backend.fault = () => (backend.requests.length === 1 ? { status: 503 } : undefined);
    const collector = await here.start({ main });
    daemon.down();
    await daemon.up();
    await collector.logged(/subscribed to/, 2);
    daemon.publish(events.oom('c'));
    await Promise.all([backend.wait(1), collector.logged(/delivering again/)]);
    const pages = {};
    for (const route of ['/', '/ready']) {
      const response = await fetch(`http://127.0.0.1:${health}${route}`);
      const body = JSON.parse(await response.text(), (key, value) =>
        /since|uptime/i.test(key) ? typeof value : value,
      );
      pages[route] = { status: response.status, body };
    }
    return {
      pages,
      series: Object.keys(await scrape(metrics)),
      queue: Object.keys((await here.runBy(main).json('queue'))[0]),
    };
  }
  const [before, now] = [await observe(RELEASE.cli), await observe(CLI)];
  expect(now.pages).toMatchObject(before.pages);
  expect(before.series.length).toBeGreaterThan(30);
  expect(before.series.filter((name) => !now.series.includes(name))).toEqual([]);
  expect(now.queue).toEqual(expect.arrayContaining(before.queue));
});
