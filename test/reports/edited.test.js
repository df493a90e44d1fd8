// Whatever a processor does to a failure, the reports print only what is left of it.
const { clickhouse } = require('../support/clickhouse/proxy');
const { fakeNode, write } = require('../support/containerd/fake-node');

const PAYLOAD = 'log.attributes["containerd.event.payload"]';
const EDITS = {
  masked: 'replace_all_patterns(log.attributes, "value", "password=\\\\S+", "password=***")',
  digits: `replace_pattern(${PAYLOAD}, "\\\\d+", "N")`,
  keyed: `replace_pattern(${PAYLOAD}, ",\\"log\\":\\"[^\\"]*\\"", "")`,
  cut: 'truncate_all(log.attributes, 60)',
  hashed: `set(${PAYLOAD}, SHA256(${PAYLOAD}))`,
  gone: 'keep_keys(log.attributes, ["containerd.event.type"])',
};
let here;

beforeAll(async () => {
  const server = await clickhouse();
  const log_statements = Object.entries(EDITS).map(
    ([name, edit]) => `${edit} where resource.attributes["k8s.container.name"] == "${name}"`,
  );
  const options = { exporters: { clickhouse: server.config }, processors: { transform: { log_statements } } };
  const node = await fakeNode({ failure_log_lines: 5 }, options);
  await node.start();
  for (const name of Object.keys(EDITS)) {
    const pod = node.pod(name, {});
    const container = pod.container(name);
    write(container.files.log, '2026-12-21T06:00:00Z stderr F port 81 refused password=hunter2\n');
    write(container.files.message, 'bad password=hunter2');
    container.exit(3);
    pod.container(name, { restart: 1, running: false }).start();
  }
  await server.rows(Object.keys(EDITS).length, "event_type = 'ContainerFailure'", 'containerd_events_failures');
  ({ here } = node);
});

test.each([
  ['masked', 'probably crashed with status 3', 'port 81 refused password=***'],
  ['digits', 'probably crashed with status 3', 'port N refused password=[REDACTED]'],
  ['keyed', 'probably crashed with status 3', undefined],
  ['cut', 'probably crashed with status 3', undefined],
  ['hashed', 'crashed', undefined],
  ['gone', 'failed', undefined],
])('%s: it %s', async (name, what, log) => {
  const { stdout } = await here.cli('report', 'why', name);
  expect(stdout).toContain(`  ${name} ${what}.\n`);
  expect(/ log +\| (.*)/.exec(stdout)?.[1]).toBe(log);
  expect(stdout).not.toMatch(/status 0|null|undefined|NaN|hunter2/);
});
