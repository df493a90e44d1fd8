const { hash } = require('node:crypto');
const { eventIdsFor } = require('../../../dist/model/event-id');
const { clickhouse, exception } = require('../../support/clickhouse/proxy');
const { ownServer } = require('../../support/clickhouse/server');
const { OOM_QUERY, TEN_COLUMNS } = require('../../support/clickhouse/statements');
const { events, nextTime, podLabels } = require('../../support/containerd/envelopes');
const { range } = require('../../support/numbers');
const { numbersOf, rig } = require('../../support/product/rig');
const { until } = require('../../support/waiting');

const WEB = { image: 'shop/app:1.2', labels: podLabels('shop', 'web-0', 'app') };
const isDdl = ({ query }) => /^(CREATE|ALTER)/.test(query);

async function setUp(settings, options, proxy) {
  const server = await clickhouse(proxy);
  const parts = await rig({ clickhouse: { ...server.config, ...settings?.(server) } }, options);
  parts.daemon.add('c', WEB);
  return { server, ...parts };
}

test('creates the schema, and writes each column from the record as the processors left it', async () => {
  const processors = {
    attributes: {
      actions: [
        { key: 'cluster', value: 'eu-1 ☃', action: 'upsert' },
        { key: 'log.record.uid', action: 'delete' },
      ],
    },
    resource: {
      attributes: [
        { key: 'k8s.pod.uid', action: 'delete' },
        { key: 'k8s.container.name', action: 'hash' },
        { key: 'cluster', value: 'overridden', action: 'insert' },
      ],
    },
  };
  const { server, daemon, here } = await setUp(undefined, { processors });
  await here.start();
  const time = (nextTime() / 1_000_000_000n) * 1_000_000_000n + 123_456_789n;
  const exit = events.exit('c', 7, 137, { time });
  daemon.publish(events.oom('c', { time: time - 1n }), exit);
  const [oom, row] = await server.rows(2);
  expect(row).toEqual({
    event_timestamp: expect.stringMatching(/\.123456789$/),
    ingest_timestamp: expect.stringMatching(/^2\d{3}-/),
    node_id: 'node-1',
    event_uuid: eventIdsFor('node-1')(exit),
    namespace: 'k8s.io',
    topic: '/tasks/exit',
    event_type: 'TaskExit',
    container_id: 'c',
    image_name: 'shop/app:1.2',
    event_payload: expect.stringContaining('"exit_status":137'),
    severity: 'WARN',
    container_kind: 'container',
    k8s_namespace: 'shop',
    k8s_pod: 'web-0',
    k8s_cluster: '',
    k8s_container: hash('sha256', 'app'),
    workload_kind: 'Pod',
    workload: 'web-0',
    exec_id: '',
    exit_code: 137,
    exit_reason: 'oom_killed',
    attributes: {
      cluster: 'eu-1 ☃',
      'process.pid': '7',
      'service.name': 'containerd',
      'container.runtime.name': 'containerd',
      'container.runtime.version': 'v2.1.0',
      'container.name': 'app',
      'container.image.name': 'shop/app',
      'container.image.tags': '["1.2"]',
    },
  });
  expect(oom.exit_code).toBeNull();
  expect(await server.sql(OOM_QUERY)).toEqual([{ image_name: 'shop/app:1.2', oom_kills: 1 }]);
  expect(await server.rows(2, 'true', 'containerd_events_incidents')).toHaveLength(2);
  const [table] = await server.sql(
    `SELECT engine_full FROM system.tables WHERE database = currentDatabase() AND name = 'containerd_events'`,
  );
  expect(table.engine_full).toMatch(
    /^ReplacingMergeTree PARTITION BY toDate\(event_timestamp\) ORDER BY \(event_timestamp, node_id, event_uuid\) TTL .*toIntervalDay\(30\)/,
  );
});

test('an insert is compressed RowBinary that waits, with credentials, settings, the path prefix and our name', async () => {
  const { server, send, here } = await setUp(
    ({ url }) => ({
      endpoint: `${url}/proxy/ch`,
      username: 'writer',
      password: 'p$$w:é',
      settings: { max_threads: 1 },
      ttl: '36h',
    }),
    undefined,
    { server: await ownServer({ users: { writer: { password: 'p$w:é' } } }) },
  );
  await here.start();
  send(1);
  await server.rows(1);
  const [{ url, headers, query }] = server.inserts();
  expect(query).toMatch(/FORMAT RowBinary/);
  expect([url.pathname, Object.fromEntries(url.searchParams)]).toMatchObject([
    '/proxy/ch',
    { async_insert: '1', wait_for_async_insert: '1', max_threads: '1' },
  ]);
  expect(headers).toMatchObject({
    'content-encoding': 'gzip',
    'user-agent': expect.stringMatching(/^containerd-collector\//),
    authorization: `Basic ${Buffer.from('writer:p$w:é').toString('base64')}`,
  });
  expect(JSON.stringify(await server.sql('SHOW CREATE containerd_events'))).toContain('toIntervalSecond(129600)');
});

test('awkward names stay names', async () => {
  const table = "t`; DROP TABLE x --\\'{a:b}";
  const { server, send, here } = await setUp(() => ({ table, async_insert: false, compress: 'none' }), undefined, {
    database: `my db.\`${Date.now()}`,
  });
  await here.start();
  send(2);
  expect(numbersOf(await server.rows(2, 'true', `\`${table.replace(/[`\\]/g, '\\$&')}\``))).toEqual([0, 1]);
  expect(await here.json('report', 'oom')).toEqual([]);
  expect([
    server.inserts()[0].url.searchParams.get('async_insert'),
    server.inserts()[0].headers['content-encoding'],
  ]).toEqual(['0', undefined]);
});

test.each([
  ['with a default for ingest_timestamp', TEN_COLUMNS],
  ['with none', TEN_COLUMNS.replace(' DEFAULT now64(3)', '')],
])('writes to a ten-column table %s, as a user who may only insert', async (_, definition) => {
  const { server, daemon, here } = await setUp();
  await server.create('containerd_events', definition);
  server.fault = (request) => (isDdl(request) ? exception(497) : undefined);
  await here.start();
  daemon.publish(events.oom('c'));
  expect(await server.rows(1, 'ingest_timestamp > now() - 600')).toMatchObject([
    { node_id: 'node-1', container_id: 'c', image_name: 'shop/app:1.2' },
  ]);
  expect(server.requests.filter(isDdl)).toEqual([]);
});

test('create_schema: false only checks, and keeps the records until the table is there', async () => {
  const { server, send, here } = await setUp(() => ({ create_schema: false }));
  const collector = await here.start();
  send(3);
  await collector.logged(
    /error .*has no table .*containerd_events.*create it with the output of "containerd-collector schema"/,
  );
  const { stdout } = await here.cli('schema');
  expect(stdout).toMatch(/;\n$/);
  await server.apply(stdout);
  expect(numbersOf(await server.rows(3))).toEqual(range(3));
  expect(server.requests.filter(isDdl)).toEqual([]);
});

test.each([
  ['event_uuid UUID', 'event_uuid UInt64', /column event_uuid of .* is UInt64, which does not fit; it should be UUID/],
  ['topic String', 'topic Int32', /column topic of .* is Int32, which does not fit/],
  ['topic String,', '', /lacks the column\(s\) topic/],
])('names the column when "%s" is "%s"', async (right, wrong, message) => {
  const { server, send, here } = await setUp();
  await server.create('containerd_events', TEN_COLUMNS.replace(right, wrong));
  const collector = await here.start();
  send(1);
  await collector.logged(message);
  await until(() => here.depth() === 1);
  await collector.stop();
  expect([server.inserts(), await here.json('queue')]).toMatchObject([[], [{ depth: 1, set_aside: 0 }]]);
});

test('columns promotes attributes to typed columns, beside extra indexes and table settings', async () => {
  const values = { ratio: 0.5, canary: true, odd: 'not a number', small: -5 };
  const processors = {
    attributes: { actions: Object.entries(values).map(([key, value]) => ({ key, value, action: 'insert' })) },
  };
  const columns = [
    { name: 'pid', attribute: 'process.pid', type: 'UInt32' },
    { name: 'pod_uid', attribute: 'k8s.pod.uid' },
    { name: 'tags', attribute: 'container.image.tags', type: 'Array(String)' },
    { name: 'ratio', type: 'Float64' },
    { name: 'canary', type: 'Bool' },
    { name: 'odd', type: 'Nullable(Int64)' },
    { name: 'small', type: 'Int8' },
  ];
  const settings = {
    columns,
    indexes: [{ name: 'by_pid', expression: 'pid', type: 'minmax', granularity: 4 }],
    table_settings: { index_granularity: 4096 },
  };
  const { server, daemon, here } = await setUp(() => settings, { processors });
  await here.start();
  daemon.publish(events.start('c', 70_000));
  const [row] = await server.rows(1);
  expect(row).toMatchObject({
    pid: 70_000,
    pod_uid: 'uid-web-0',
    tags: ['1.2'],
    ratio: 0.5,
    canary: true,
    odd: null,
    small: -5,
  });
  expect(['odd', 'ratio', 'k8s.pod.uid'].map((key) => row.attributes[key])).toEqual([
    'not a number',
    undefined,
    undefined,
  ]);
  expect(JSON.stringify(await server.sql('SHOW CREATE containerd_events'))).toMatch(
    /INDEX by_pid pid TYPE minmax GRANULARITY 4.*index_granularity = 4096/,
  );
});

test('a creation that was cut short is finished before the first insert', async () => {
  const { server, daemon, here } = await setUp();
  let failures = 2;
  server.fault = ({ query }) => (query.startsWith('CREATE MATERIALIZED') && failures-- > 0 ? 'reset' : undefined);
  await here.start();
  daemon.publish(events.oom('c'));
  expect(await server.rows(1, 'true', 'containerd_events_incidents')).toMatchObject([{ event_type: 'TaskOOM' }]);
});

test('a view that may not be created is told of, and is not made later over rows that it would miss', async () => {
  const { server, daemon, here } = await setUp();
  server.fault = ({ query }) => (query.startsWith('CREATE MATERIALIZED') ? exception(497) : undefined);
  const first = await here.start();
  daemon.publish(events.oom('c'));
  await Promise.all([server.rows(1), first.logged(/no view is seen to feed \w+: .*497.*schema --upgrade/)]);
  await first.stop();
  server.fault = ({ query }) => (query.includes('system.data_skipping_indices') ? exception(497) : undefined);
  await (await here.start()).logged(/no view is seen to feed \w+: the events table has rows already/);
  expect(await here.json('report', 'oom')).toMatchObject([{ oom_kills: 1 }]);
  const { stdout } = await here.cli('schema', '--upgrade');
  await server.apply(stdout);
  expect(await server.rows(1, "event_type = 'TaskOOM'", 'containerd_events_incidents')).toHaveLength(1);
});

test('the reports still find the attributes that they need when those have columns', async () => {
  const columns = [
    { name: 'again', attribute: 'containerd.exit.duplicate', type: 'Bool' },
    { name: 'lifetime', attribute: 'containerd.run.duration_ms', type: 'Int64' },
  ];
  const { server, daemon, here } = await setUp(() => ({ columns }));
  await here.start();
  const time = nextTime() - 10_000_000_000n;
  daemon.publish(
    events.start('c', 1, { time }),
    events.exit('c', 1, 1, { time: time + 2_000_000_000n }),
    events.exit('c', 1, 137),
  );
  expect(await server.rows(3)).toMatchObject([{}, { again: false, lifetime: 2000 }, { again: true }]);
  expect(await server.rows(1, 'true', 'containerd_events_incidents')).toMatchObject([{ lifetime_ms: 2000 }]);
  expect(await here.json('report', 'exits')).toEqual([{ exit_reason: 'error', exits: 1 }]);
});
