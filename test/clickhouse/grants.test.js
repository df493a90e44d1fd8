// What `schema --grants` prints, on servers that enforce it.
const { statementsIn } = require('../support/clickhouse/client');
const { twoShards } = require('../support/clickhouse/cluster');
const { clickhouse, exception } = require('../support/clickhouse/proxy');
const { CLUSTER, ownServer, PASSWORD } = require('../support/clickhouse/server');
const { events } = require('../support/containerd/envelopes');
const { node, pipeline } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const SHARDED = { cluster_name: CLUSTER, table_engine: { name: 'ReplacingMergeTree' } };
const REPORTS = [
  ['oom'],
  ['exits'],
  ['crashes'],
  ['timeline', 'c'],
  ['startup'],
  ['gaps'],
  ['failures'],
  ['why', 'c'],
  ['nodes'],
];

const printed = (settings) =>
  node(
    pipeline({}, { clickhouse: { endpoint: 'http://127.0.0.1:1', database: 'db', username: 'someone', ...settings } }),
  ).cli('schema', '--grants');

/** As users.xml takes them. */
async function grantsFor(settings) {
  const { stdout } = await printed(settings);
  return statementsIn(stdout.replace(/^--.*/gm, '')).map((sql) => sql.trim().replace(/ TO `someone`$/, ''));
}

/** Creates the schema if it may, delivers through an insert that fails half way, and reports. Returns every complaint. */
async function useEverything(db, username, settings) {
  const config = { ...db.config, username, password: PASSWORD, ...settings };
  // The far shard's, if there is one.
  const { daemon, here } = await rig({ clickhouse: config }, { receiver: { node_id: 'node-a', failures: true } });
  if (!config.create_schema) await db.apply(await here.schema());
  let spoilt = false;
  db.fault = async (request, pass) => {
    if (!request.isInsert || spoilt) return db.runOnCluster?.(request, pass);
    await pass();
    const local = db.shards ? '_local' : '';
    for (const kind of ['incidents', 'failures', 'timeline', 'workloads', 'history', 'nodes'])
      await (db.shards?.[1] ?? db).sql(`TRUNCATE TABLE containerd_events_${kind}${local}`);
    spoilt = true;
    return exception(252);
  };
  const collector = await here.start();
  daemon.publish(events.oom('c'));
  await until(() => collector.count(/ error /) > 0 || (spoilt && here.depth() === 0));
  const complaints = (await collector.stop()).stderr.match(/ (error .*|warn .*(may not|no view).*)/g) ?? [];
  if (complaints.length > 0) return complaints;
  for (const name of REPORTS)
    complaints.push((await here.cli('report', ...name)).stderr.replace(/.*nothing is kept.*\n/, ''));
  expect(await here.json('report', 'oom')).toMatchObject([{ oom_kills: 1 }]);
  return [...complaints, ...db.requests.filter(({ code }) => code === 497).map(({ query }) => query)].filter(Boolean);
}

describe.each([
  ['one server', {}],
  ['a cluster', SHARDED],
])('on %s', (_, layout) => {
  const open = async (users) =>
    layout.cluster_name
      ? twoShards({ users, database: 'db' })
      : clickhouse({ server: await ownServer({ users }), database: 'db' });

  test.each([true, false])('they suffice, with create_schema: %s', async (create_schema) => {
    const grants = await grantsFor({ ...layout, create_schema });
    expect(grants.some((grant) => /CREATE|ENGINE|\*/.test(grant))).toBe(create_schema);
    expect(await useEverything(await open({ someone: { grants } }), 'someone', { create_schema })).toEqual([]);
  });
});

test('on a cluster, those on the local tables are needed, and so is that on Distributed tables', async () => {
  const grants = await grantsFor(SHARDED);
  const lacks = {
    inserts: /INSERT ON .*events_local/,
    selects: /SELECT.* ON .*events_local/,
    remote: /REMOTE|Distributed/,
  };
  const users = Object.entries(lacks).map(([name, left]) => [
    name,
    { grants: grants.filter((grant) => !left.test(grant)) },
  ]);
  const db = await twoShards({ users: Object.fromEntries(users), database: 'db' });
  for (const name of Object.keys(lacks)) {
    await db.apply(`DROP DATABASE IF EXISTS db ON CLUSTER \`${CLUSTER}\` SYNC;\n`);
    expect([name, (await useEverything(db, name, { create_schema: true })).join()]).toEqual([
      name,
      expect.stringMatching(/privileges|may not/),
    ]);
  }
  // Our servers cannot run ON CLUSTER, which is what needs this one.
  expect(grants).toContain('GRANT CLUSTER ON *.*');
});

test('names stay names, and the embedded store needs none', async () => {
  const { stdout } = await printed({ username: 'a` b', database: 'c.d' });
  expect(stdout).toContain('GRANT INSERT ON `c.d`.`containerd_events` TO `a\\` b`;');
  expect(await printed({ endpoint: 'embedded' })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/needs no grants/),
  });
});
