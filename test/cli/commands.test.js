const fs = require('node:fs');
const path = require('node:path');
const Ajv = require('ajv');
const YAML = require('yaml');
const { cli, node, ROOT } = require('../support/product/cli');
const { BASE, planOf } = require('../support/product/records');

const read = (...parts) => fs.readFileSync(path.join(ROOT, ...parts), 'utf8');
const SHIPPED = ['config', 'examples']
  .flatMap((folder) =>
    fs.readdirSync(path.join(ROOT, folder), { recursive: true }).map((name) => path.join(folder, name)),
  )
  .filter(
    (file) => file.endsWith('.yaml') && !file.includes('helm') && /^receivers:\n {2}containerd:/m.test(read(file)),
  );

test('--version and --help', async () => {
  expect(await cli(['--version'])).toEqual({
    status: 0,
    stdout: `containerd-collector ${require('../../package.json').version}\n`,
    stderr: '',
  });
  expect((await cli(['--help'])).stdout).toMatch(
    /demo.*validate.*print-config.*components.*schema.*queue retry.*query SQL.*report NAME/s,
  );
});

test.each([
  [['--confg', 'x'], /did you mean "--config"/],
  [['valdate'], /did you mean "validate"/],
  [['config.yaml'], /a config file follows --config/],
  [['validate', '--config', '/nonexistent.yaml'], /^\/nonexistent.yaml: cannot read the file: there is no such file/],
  [['validate', '--since', '1h'], /validate does not take --since/],
  [['report'], /the choices are failures, why, oom, memory, exits/],
  [['report', 'constructor'], /there is no report/],
  [['report', 'failures', '2h'], /takes only flags, and "2h" is not one/],
  [['report', 'timeline'], /needs a container's id/],
  [['report', 'oom', '--limit', '0'], /--limit must be a whole number/],
  [['report', 'oom', '--format', 'jsn'], /did you mean "json"/],
  [['report', 'failures', '--cause', 'oom_kiled'], /did you mean "oom_killed"/],
  [['report', 'oom', '--search', 'x'], /report oom does not take --search/],
  [['demo', '--listen', '0'], /demo takes --listen only with --ui/],
  [['ui', '--listen', 'localhost:99999'], /--listen must be host:port/],
  [['ui', '--url', 'https://me:hunter2@ops.example'], /^error: --url must be an http or https address[^2]*$/],
  [['ui', '--token-file', '/nonexistent'], /cannot read --token-file \/nonexistent \(ENOENT\)/],
  [['ui', '--token-file', '/dev/null'], /must hold a token of 16 to 256/],
  [['ui', '--config', BASE], /has no clickhouse exporter/],
  [['schema', '--config', BASE], /has no clickhouse exporter/],
])('%j is bad usage', async (args, message) => {
  expect(await cli(args)).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('print-config fills in defaults and hides secrets, and what it prints unredacted is the same config', async () => {
  const exporters = {
    clickhouse: {
      endpoint: 'http://db:8123',
      password: '${env:SECRET}',
      settings: { s3_secret_access_key: 'hunter2' },
    },
    otlp_http: {
      endpoint: 'https://backend/?key=hunter2',
      headers: [{ name: 'Authorization', value: 'Bearer ${env:SECRET}' }],
      tls: { cert_pem: 'c', key_pem: 'hunter2' },
    },
    'otlp_http/path': { endpoint: 'https://backend/v1/${env:SECRET}' },
    otlp: { endpoint: 'backend:4317', headers: { token: 'hunter2' } },
  };
  const args = [
    'print-config',
    '--config',
    BASE,
    '--config',
    `yaml:${JSON.stringify({ exporters })}`,
    '--set',
    'exporters.clickhouse.ttl=48h',
  ];
  const env = { SECRET: 'hunter2' };
  const { stdout } = await cli(args, { env });
  expect(stdout).not.toContain('hunter2');
  expect(YAML.parse(stdout).exporters.clickhouse).toMatchObject({
    password: '[REDACTED]',
    ttl: '48h',
    table: 'containerd_events',
    retry_on_failure: { max_interval: '30s' },
  });
  const whole = (await cli([...args, '--mode', 'unredacted', '--format', 'json'], { env })).stdout;
  expect(JSON.parse(whole).exporters.clickhouse.password).toBe('hunter2');
  expect(await node(whole).json('print-config', '--mode', 'unredacted')).toEqual(JSON.parse(whole));
});

test.each(['yaml', 'json'])('what print-config writes as %s loads as the same config', async (format) => {
  const values = [
    ...['"$$1 $${env:A} $$$$ a$$"', '"${env:DOLLARS}"', '1.0', '1e30', '[2.0, 2, {$$k: 0.5}]', '9007199254740993'],
    ...['"0X1F"', '"+0o7"', '"1_0.5"', '"a\\u00a0b"', '"\\u201ca"', '"a\\u202eb\\x85"', '"two\\nlines $$"'],
  ];
  const actions = values.map((value, at) => `{key: k${at}, action: insert, value: ${value}}`);
  const env = { DOLLARS: 'p$$w${env:A}' };
  const printed = async (text) => {
    const args = ['--config', BASE, '--config', `yaml:${text}`, '--mode', 'unredacted', '--format', format];
    return (await cli(['print-config', ...args], { env })).stdout;
  };
  const inserted = (text) => planOf(text, env).processors.get('attributes').config.actions(new Map());
  const original = `processors: {attributes: {actions: [${actions}]}}`;
  const text = await printed(original);
  expect(text).toContain('$$1 $${env:A} $$$$ a$$');
  expect([inserted(text), await printed(text)]).toEqual([inserted(original), text]);
});

test('components lists each kind', async () => {
  const listed = YAML.parse((await cli(['components'])).stdout);
  expect(listed.exporters).toContainEqual({ name: 'otlp_grpc', aliases: ['otlp'] });
  expect(listed.processors.map(({ name }) => name)).toEqual([
    'attributes',
    'batch',
    'filter',
    'groupbyattrs',
    'k8s_attributes',
    'memory_limiter',
    'resource',
    'resource_detection',
    'transform',
  ]);
});

describe('the JSON Schema', () => {
  const schema = JSON.parse(read('config', 'config.schema.json'));
  const fits = new Ajv({ strict: false }).compile(schema);

  test('is what "components --json-schema" prints', async () => {
    expect(JSON.parse((await cli(['components', '--json-schema'])).stdout)).toEqual(schema);
  });

  test('takes references and empty blocks, but not a wrong key or type', () => {
    const batch = (settings) => fits({ processors: { 'batch/2': settings } });
    expect([
      batch(null),
      batch({ send_batch_size: '${env:N}' }),
      batch({ timout: '1s' }),
      batch({ send_batch_size: 'many' }),
    ]).toEqual([true, true, false, false]);
  });

  test.each(SHIPPED)('%s is valid, by the schema and by "validate"', async (file) => {
    expect([fits(YAML.parse(read(file))), fits.errors]).toEqual([true, null]);
    const env = { CLICKHOUSE_PASSWORD: 'x', NODE_NAME: 'n' };
    expect(await cli(['validate', '--config', path.join(ROOT, file)], { env })).toEqual({
      status: 0,
      stdout: 'The config is valid.\n',
      stderr: '',
    });
  });
});
