const { clickhouse, exception, sql } = require('../support/clickhouse/proxy');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const statementsOf = async (here) =>
  (await here.cli('schema')).stdout.split(/;\n/).filter((statement) => statement.trim());

test('cluster_name gives replicated tables and Distributed ones, ON CLUSTER, in DDL that the engine parses', async () => {
  const table_engine = { name: 'ReplicatedReplacingMergeTree', params: "'/tables/{shard}/events', '{replica}'" };
  const { here } = await rig({ clickhouse: { endpoint: 'http://127.0.0.1:1', cluster_name: "eu'1", table_engine } });
  const parsed = [];
  for (const statement of await statementsOf(here)) {
    const [row] = await sql('SELECT formatQuerySingleLine({text:String}) AS text', 'default', {
      param_text: statement.replaceAll('\\', '\\\\').replaceAll('\n', '\\n'),
    });
    parsed.push(row.text);
  }
  expect(parsed).toEqual([
    expect.stringMatching(/^CREATE DATABASE IF NOT EXISTS default ON CLUSTER `eu'1`/),
    expect.stringMatching(
      /incidents_local ON CLUSTER .*ReplicatedReplacingMergeTree\('\/tables\/\{shard\}\/events_incidents', '\{replica\}'\)/,
    ),
    expect.stringMatching(
      /events_local ON CLUSTER .*ReplicatedReplacingMergeTree\('\/tables\/\{shard\}\/events', '\{replica\}'\)/,
    ),
    expect.stringMatching(
      /MATERIALIZED VIEW IF NOT EXISTS .* ON CLUSTER .* TO default.containerd_events_incidents_local .*SQL SECURITY DEFINER .* FROM default.containerd_events_local/,
    ),
    expect.stringMatching(
      /incidents ON CLUSTER .*Distributed\(.*'containerd_events_incidents_local', cityHash64\(node_id\)\)/,
    ),
    expect.stringMatching(/events ON CLUSTER .*Distributed\(.*'containerd_events_local', cityHash64\(node_id\)\)/),
  ]);
});

// Only our engine has the cluster `local`.
const onOurEngine = process.env.CLICKHOUSE_URL ? test.skip : test;

/** The engine has no Keeper, so the front takes ON CLUSTER out of each statement. */
async function cluster(fault) {
  const server = await clickhouse();
  server.fault = (request, pass) => {
    if (!request.query.startsWith('CREATE')) return fault?.(request, pass);
    request.body = Buffer.from(request.query.replace(' ON CLUSTER `local`', ''));
    return pass();
  };
  return { server, config: { ...server.config, cluster_name: 'local', table_engine: { name: 'ReplacingMergeTree' } } };
}

const isForeground = ({ url }) => url.searchParams.get('distributed_foreground_insert') === '1';

onOurEngine('nodes that start together make one schema, and write through Distributed to the shard', async () => {
  const { server, config } = await cluster();
  const nodes = await Promise.all(
    range(5).map((index) => rig({ clickhouse: config }, { receiver: { node_id: `node-${index}` } })),
  );
  await Promise.all(nodes.map(({ here }) => here.start()));
  for (const { send, daemon } of nodes) {
    send(1);
    daemon.publish(events.oom('c'));
  }
  expect(numbersOf(await server.rows(10, 'true', 'containerd_events_local'))).toEqual([0, 0, 0, 0, 0]);
  await server.rows(5, 'true', 'containerd_events_incidents');
  expect(await nodes[0].here.json('report', 'oom')).toMatchObject([{ oom_kills: 5, nodes: 5 }]);
  for (const request of server.inserts())
    expect([/`containerd_events` /.test(request.query), isForeground(request)]).toEqual([true, true]);
});

onOurEngine('a missing incident is put on its shard before the record counts as delivered', async () => {
  const { server, config } = await cluster(async ({ isInsert }, pass) => {
    if (!isInsert) return undefined;
    await pass();
    await server.sql('TRUNCATE TABLE containerd_events_incidents_local');
    return exception(252, 500, 'Too many parts: while pushing to view');
  });
  const { daemon, here } = await rig({ clickhouse: config });
  await here.start();
  daemon.publish(events.oom('c'));
  const mend = await until(() => server.requests.find(({ query }) => /^INSERT INTO \S+_incidents` /.test(query)));
  expect(isForeground(mend)).toBe(true);
  expect(await server.rows(1, 'true', 'containerd_events_incidents_local')).toMatchObject([{ event_type: 'TaskOOM' }]);
});
