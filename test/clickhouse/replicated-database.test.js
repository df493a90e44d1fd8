// Our servers have no Keeper. So the proxy says that the database is replicated, and applies that engine's rules to DDL.
const { statementsIn } = require('../support/clickhouse/client');
const { clickhouse, exception } = require('../support/clickhouse/proxy');
const { CLUSTER, ownServer } = require('../support/clickhouse/server');
const { events } = require('../support/containerd/envelopes');
const { freePort } = require('../support/ports');
const { rig } = require('../support/product/rig');

const WITH_PATH = { name: 'ReplicatedReplacingMergeTree', params: "'/tables/{shard}/{table}', '{replica}'" };
let server;

beforeAll(async () => {
  const tcpPort = await freePort();
  server = await ownServer({ tcpPort, shardPorts: [tcpPort] });
});

async function setUp(engine, settings) {
  const db = await clickhouse({ server });
  await db.create('something_else');
  db.fault = (request) => {
    const { query } = request;
    if (/^(CREATE|ALTER) .* ON CLUSTER/.test(query))
      return exception(80, 500, 'ON CLUSTER is not allowed for Replicated database');
    if (/MergeTree\('/.test(query)) return exception(36, 400, 'not allowed to specify explicit zookeeper_path');
    if (request.isInsert) return undefined;
    const local = query
      .replace('FROM system.databases', `FROM (SELECT name, '${engine}' AS engine FROM system.databases)`)
      .replace('ENGINE = Replicated', 'ENGINE = ')
      .replace(
        /^SELECT name, engine,/,
        db.isUnreplicated ? '$&' : "SELECT name, replace(engine, 'Replacing', 'ReplicatedReplacing'),",
      );
    request.body = Buffer.from(local);
    return undefined;
  };
  return { db, ...(await rig({ clickhouse: { ...db.config, ...settings } })) };
}

test.each([
  ['Replicated', {}],
  ['Shared', {}],
  ['Replicated', { cluster_name: CLUSTER }],
  ['Replicated', { cluster_name: CLUSTER, table_engine: WITH_PATH }],
])(
  'in a %s database, with %j, the tables replicate, with no ON CLUSTER and no Keeper path',
  async (engine, settings) => {
    const { db, daemon, here } = await setUp(engine, settings);
    const [printed, upgrade] = [await here.cli('schema'), await here.cli('schema', '--upgrade')];
    const collector = await here.start();
    daemon.publish(events.oom('c'));
    await db.rows(1, 'true', 'containerd_events_incidents');
    expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) /);
    const run = db.requests.map(({ query }) => query).filter((query) => query.startsWith('CREATE'));
    expect(run.flatMap((sql) => /^ENGINE = \w+MergeTree.*/m.exec(sql) ?? [])).toEqual(
      [...Array(4).fill('Replacing'), 'Aggregating', 'Aggregating', 'Replacing'].map(
        (kind) => `ENGINE = Replicated${kind}MergeTree`,
      ),
    );
    for (const { stdout, stderr } of [printed, upgrade])
      expect([statementsIn(stdout).map((sql) => sql.trim()), stderr]).toEqual([run, '']);
    expect(await here.schema('--upgrade', '--set', 'exporters.clickhouse.ttl=24h')).toMatch(
      /^ALTER TABLE \S+ MODIFY TTL/,
    );
    expect(await here.schema('--grants')).toMatch(/^(?!.*CLUSTER).*ENGINE ON ReplicatedReplacingMergeTree/s);
  },
);

test('a table that does not replicate there is told of', async () => {
  const { db, here } = await setUp('Replicated');
  db.isUnreplicated = true;
  await (await here.start()).logged(/warn .*is a ReplacingMergeTree in a replicated database/);
});

test('a database that is not there yet is an ordinary one', async () => {
  const { here } = await rig({ clickhouse: (await clickhouse()).config });
  const printed = await here.cli('schema');
  expect([printed, await here.cli('schema', '--upgrade')]).toEqual(
    Array(2).fill({ status: 0, stdout: printed.stdout, stderr: '' }),
  );
  expect(printed.stdout).toMatch(/^CREATE DATABASE/);
});

test('with no server to look at, schema prints the ordinary DDL, and says so', async () => {
  const { here } = await rig({ clickhouse: { endpoint: 'http://127.0.0.1:1' } });
  expect(await here.cli('schema')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('ENGINE = ReplacingMergeTree'),
    stderr: expect.stringMatching(/^notice: this assumes .* Replicated engine.*ECONNREFUSED/),
  });
});
