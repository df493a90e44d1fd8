// Whatever a processor does to a failure, the reports print only what is left of it.
const { ago, container, row, store } = require('../support/clickhouse/rows');
const { emptyTables } = require('../support/ui/fleet');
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
let [here, records] = [];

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
    write(container.files.log, '2026-12-21T06:00:00Z stderr F FATAL port 81 refused password=hunter2\n');
    write(container.files.message, 'bad password=hunter2');
    container.exit(3);
    pod.container(name, { restart: 1, running: false }).start();
  }
  await server.rows(Object.keys(EDITS).length, "event_type = 'ContainerFailure'", 'containerd_events_failures');
  ({ here } = node);
  records = await node.wait('ContainerFailure', Object.keys(EDITS).length);
});

test.each([
  ['masked', 'probably crashed with status 3', 'FATAL port 81 refused password=***'],
  ['digits', 'probably crashed with status 3', 'FATAL port N refused password=[REDACTED]'],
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

test("the error's attribute does not keep what was masked in the payload, or dropped with it", () => {
  const messageOf = (name) =>
    records.find(({ resource }) => resource['k8s.container.name'] === name).attributes['exception.message'];
  expect(['digits', 'hashed'].map(messageOf)).toEqual(['FATAL port N refused password=[REDACTED]', undefined]);
});

test('no payload and no time makes a view fail, which would hold up every insert', async () => {
  const { server, here } = await emptyTables();
  const values = [
    null,
    -1,
    1e300,
    '',
    'x',
    '9999-12-31T23:59:59Z',
    '0000-00-00',
    '99999999999999999999',
    [],
    {},
    [[1]],
    true,
  ];
  const keys =
    'cause spell since from node evidence exit_code lifetime_ms restart_count interval_ms sources drained dropped exception memory memory_limit';
  const payloads = [
    ...values,
    ...values.map((value) => Object.fromEntries(keys.split(' ').map((key) => [key, value]))),
  ];
  const types = [
    'ContainerFailure',
    'FailureEnded',
    'CollectorHeartbeat',
    'CollectorGap',
    'NodeLeft',
    'TaskStart',
    'ContainerMemory',
  ];
  const rows = types.flatMap((type) =>
    payloads.flatMap((payload) =>
      ['1970-01-01 00:00:00', '1969-01-01 00:00:00', ago(1).slice(0, -1), '2262-01-01 00:00:00'].map(
        (event_timestamp) => ({
          ...row(0, type, { ...container('app'), payload, restarts: 'x' }),
          event_timestamp,
        }),
      ),
    ),
  );
  await store(server, rows);
  for (const words of [['failures'], ['why', 'app'], ['crashes'], ['nodes'], ['gaps']])
    expect(await here.cli('report', ...words)).toMatchObject({
      status: 0,
      stderr: expect.not.stringMatching(/^error/),
      stdout: expect.stringMatching(/app|node-1/),
    });
});
