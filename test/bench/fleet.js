// The reports and the page on a generated fleet, before a storm and during it.
const { sharedUrl } = require('../support/clickhouse/client');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { startBrowser } = require('../support/ui/browser');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');
const { calm, heartbeats, NODES, stillAlive, storm } = require('./fleet-rows');
const { median, round } = require('./meters');
const { timeToDraw } = require('./page');

const ROUNDS = 7;
/** The first has a crash loop, and lies next to the storm in the tables' order. */
const [ORDINARY, STORMING] = ['staging/team-21/service-541', 'prod/team-20/service-500'];

async function fill(server, statements) {
  for (const sql of statements) await server.sql(sql, { max_partitions_per_insert_block: 0 });
  const isMerging = async () => (await server.sql('SELECT 1 FROM system.merges')).length > 0;
  while (await isMerging()) await server.sql('SELECT sleep(1)');
}

/** What ClickHouse says that each query took, while `ask` runs. They are passed on one at a time, so that the times add up. */
async function costOf(server, ask) {
  const summaries = [];
  let turn = Promise.resolve();
  server.fault = (_, pass) => {
    turn = turn.then(() => pass());
    return turn.then((reply) => summaries.push(JSON.parse(reply.headers['x-clickhouse-summary'])) && reply);
  };
  await ask();
  server.fault = undefined;
  const all = (key) => summaries.map((summary) => Number(summary[key]));
  const sum = (key) => all(key).reduce((a, b) => a + b);
  return {
    ms: sum('elapsed_ns') / 1e6,
    longest: Math.max(...all('elapsed_ns')) / 1e6,
    rows: sum('read_rows'),
    bytes: sum('read_bytes'),
  };
}

/** The questions take turns, so that noise falls on all alike. */
async function rounds(server, names, measure) {
  const all = [];
  for (const _ of range(ROUNDS))
    for (const name of names) {
      await fill(server, stillAlive(Date.now()));
      all.push({ name, ...(await measure(name)) });
    }
  return (name, key) => median(all.filter((each) => each.name === name).map((each) => each[key]));
}

async function fleet() {
  const { server, here } = await emptyTables();
  const now = Date.now();
  await fill(server, calm(now));
  const [{ pod }] = await server.sql(
    "SELECT k8s_pod AS pod FROM containerd_events_workloads WHERE kind = 'failure' AND workload = 'service-541' ORDER BY event_timestamp DESC LIMIT 1",
  );
  const served = await ui(here);
  const ofOne = [`why ${ORDINARY}`, `why ${pod}`, `timeline ${pod}`, `/workload?name=${ORDINARY}`];
  const ask = (name) =>
    costOf(server, () =>
      name.startsWith('/') ? served.api('workload', name.split('?')[1]) : here.json('report', ...name.split(' ')),
    );
  const before = await rounds(server, ofOne, ask);
  await fill(server, [storm(now)]);
  const others = [
    'failures',
    'failures --since 1h',
    'failures --since 30d',
    'failures --search libssl',
    'failures --search table',
    'failures --search Repository.java:37',
  ];
  const names = [
    ...others,
    `why ${STORMING}`,
    'oom',
    'memory',
    'exits',
    'crashes',
    'startup',
    'gaps',
    'nodes',
    ...ofOne,
  ];
  const during = await rounds(server, names, ask);
  console.table(
    Object.fromEntries(
      names.map((name) => [
        name,
        {
          'longest query, ms': round(during(name, 'longest')),
          'all queries, ms': round(during(name, 'ms')),
          'thousand rows': round(during(name, 'rows') / 1000),
          MB: round(during(name, 'bytes') / 1e6),
          ...(ofOne.includes(name) && {
            'times the bytes with no storm': round(during(name, 'bytes') / before(name, 'bytes'), 2),
          }),
        },
      ]),
    ),
  );
  const direct = await ui(node(pipeline({}, { clickhouse: { ...server.config, endpoint: sharedUrl() } })));
  const browser = await startBrowser();
  const views = [
    '?',
    '?search=libssl&',
    '?search=table&',
    `workload?name=${ORDINARY}&`,
    `workload?name=${STORMING}&`,
    `pod?name=${pod}&`,
    'nodes?',
  ];
  const drawn = await rounds(server, views, (path) =>
    timeToDraw(browser, `${direct.origin}/${path}token=${direct.token}`),
  );
  return Object.fromEntries(
    views.map((path) => [
      path,
      { 'median ms': round(drawn(path, 'ms')), 'of that, the API': round(drawn(path, 'apiMs')) },
    ]),
  );
}

/** A whole day of them, merged. */
async function heartbeatSize() {
  const { server } = await emptyTables();
  await fill(server, [heartbeats(Date.now(), { count: 1440, every: 60 })]);
  for (const table of ['', '_nodes']) await server.sql(`OPTIMIZE TABLE containerd_events${table} FINAL`);
  const tables = await server.sql(
    'SELECT table, sum(rows) AS rows, sum(bytes_on_disk) AS bytes FROM system.parts WHERE active AND database = currentDatabase() GROUP BY table',
  );
  return Object.fromEntries(
    tables.map(({ table, rows, bytes }) => [table, { rows, 'kB a node a day': round(bytes / NODES / 1000, 2) }]),
  );
}

module.exports = { fleet, heartbeatSize };
