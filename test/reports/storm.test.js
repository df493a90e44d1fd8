// What a question reads while another workload has a storm, by ClickHouse's own count, and what becomes of one that is given up.
const http = require('node:http');
const { clickhouse } = require('../support/clickhouse/proxy');
const { beats, container, DAY, loop, store } = require('../support/clickhouse/rows');
const { ownServer, PASSWORD } = require('../support/clickhouse/server');
const { range } = require('../support/numbers');
const { node, pipeline, spawnCli } = require('../support/product/cli');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');
const { until } = require('../support/waiting');

const [STORM, LOG_BYTES] = [40_000, 2000];

test('cost follows the range and the subject', async () => {
  const { server, here } = await emptyTables();
  const rows = range(20).map((number) =>
    loop(container(`app-${number}`), 2 * DAY, 1, 30, { log: 'segfault in libssl' }),
  );
  await store(server, [beats('node-1', 3 * DAY), rows]);
  await server.sql(`INSERT INTO containerd_events (event_timestamp, event_uuid, event_type, node_id, k8s_namespace, k8s_pod, workload, event_payload)
    SELECT now() - 7200 - number / 10, generateUUIDv4(), 'ContainerFailure', 'node-1', 'shop', 'app-10a-0', 'app-10a',
      concat('{"cause":"crashed","log":"', repeat('no table. ', ${LOG_BYTES / 10}), 'request=r', toString(number), '"}') FROM numbers(${STORM})`);
  const page = await ui(here);
  let read;
  server.fault = async (_, pass) => {
    const reply = await pass();
    const { read_rows, read_bytes } = JSON.parse(reply.headers['x-clickhouse-summary']);
    read = { rows: read.rows + Number(read_rows), bytes: read.bytes + Number(read_bytes) };
    return reply;
  };
  /** As shares of the storm. */
  async function cost(ask) {
    read = { rows: 0, bytes: 0 };
    await ask();
    return { rows: read.rows / STORM, bytes: read.bytes / (STORM * LOG_BYTES) };
  }
  const report = (...words) => cost(() => here.json('report', ...words));
  expect((await report('failures', '--search', 'request=r')).bytes).toBeGreaterThan(0.9);
  for (const words of ['libssl', 'table', 'No TABLE. shop/app-10a'])
    expect((await report('failures', '--search', words)).bytes).toBeLessThan(0.2);
  for (const [words, failures] of [
    ['no table.', STORM],
    ['table request=r3999', 11],
  ])
    expect(await here.json('report', 'failures', '--search', words)).toMatchObject([{ workload: 'app-10a', failures }]);
  expect((await report('why', 'app-10a')).bytes).toBeLessThan(0.2);
  for (const { rows: share } of [
    await report('failures', '--since', '1h'),
    await report('why', 'app-10'),
    await report('why', 'app-11-0'),
  ])
    expect(share).toBeLessThan(0.6);
  expect((await cost(() => page.api('workload', { name: 'app-10' }))).bytes).toBeLessThan(0.05);
});

test('a search may have 64 words, and no more', async () => {
  const { server, here } = await emptyTables();
  const words = range(65).map((number) => `abcdefabcdef${number}`);
  await store(server, [loop(container('app'), 3, 1, 1, { log: words.join(' ') })]);
  const why = (count) => ['report', 'why', 'app', '--search', words.slice(0, count).join(' ')];
  expect(await here.json(...why(64))).toMatchObject([{ failures: 3 }]);
  expect((await here.cli(...why(65))).stderr).toContain('a search may have at most 64 words');
});

describe('queries that would run for ever end in the server', () => {
  const grants = ['GRANT SELECT ON db.*'];
  const USERS = {
    writer: { grants },
    readonly_2: { grants, settings: { readonly: 2 } },
    readonly_1: { grants: [...grants, 'GRANT SELECT ON system.processes'], settings: { readonly: 1 } },
  };
  let server;
  const running = async () =>
    (await server.sql("SELECT 1 FROM system.processes WHERE user NOT IN ('', 'default')")).length;
  const as = (username) =>
    node(pipeline({}, { clickhouse: { ...server.config, endpoint: server.direct, username, password: PASSWORD } }));

  beforeAll(async () => {
    const own = await ownServer({ users: USERS });
    server = Object.assign(await clickhouse({ server: own, database: 'db' }), { direct: own.url });
    await server.create('plain');
    await server.sql(`CREATE VIEW containerd_events SQL SECURITY NONE AS SELECT * FROM plain
      UNION ALL SELECT plain.* FROM (SELECT number FROM system.numbers WHERE sleep(0.05) = 1) AS endless, plain`);
    await server.sql("INSERT INTO plain (event_timestamp, event_type) VALUES (now(), 'TaskOOM')");
  });

  test.each(Object.keys(USERS))('when a view is abandoned, as the user %s', async (username) => {
    const page = await ui(as(username));
    const request = http.get(`${page.origin}/api/nodes`, { headers: { cookie: page.cookie } }).on('error', () => {});
    await until(async () => (await running()) >= 2);
    request.destroy();
    await until(async () => (await running()) === 0);
    expect(page.stderr).not.toMatch(/warn|error/);
  });

  test('when a report is interrupted', async () => {
    const report = spawnCli(['report', 'oom', ...as('writer').flags()]);
    await until(running);
    await report.stop('SIGINT');
    await until(async () => (await running()) === 0);
  });
});
