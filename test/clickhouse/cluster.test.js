const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { sql, statementsIn } = require('../support/clickhouse/client');
const { twoShards } = require('../support/clickhouse/cluster');
const { exception } = require('../support/clickhouse/proxy');
const { PASSWORD } = require('../support/clickhouse/server');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { ROOT } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const [LOCAL, LOCAL_INCIDENTS] = ['containerd_events_local', 'containerd_events_incidents_local'];
/** By the hash of its name, the first node's rows stay on the shard that we talk to, and the second's go to the other. */
const NODES = ['node-b', 'node-a'];

const counts = async (cluster, table) =>
  (await cluster.onEach(`SELECT count() AS n FROM ${table}`)).map(([{ n }]) => n);
const drained = (here) => until(() => here.depth() === 0);

/** A node for each shard, on a schema that an administrator has made. */
async function setUp({ users, database, ...settings } = {}) {
  const cluster = await twoShards({ users, database });
  const nodes = [];
  for (const node_id of NODES)
    nodes.push(await rig({ clickhouse: { ...cluster.config, ...settings } }, { receiver: { node_id } }));
  await cluster.apply((await nodes[0].here.cli('schema')).stdout);
  // A merge would hide a duplicate.
  await cluster.onEach(`SYSTEM STOP MERGES ${LOCAL}`);
  return { cluster, nodes };
}

test('cluster_name gives replicated tables and Distributed ones, ON CLUSTER, in DDL that ClickHouse parses', async () => {
  const table_engine = { name: 'ReplicatedReplacingMergeTree', params: "'/tables/{shard}/events', '{replica}'" };
  const { here } = await rig({ clickhouse: { endpoint: 'http://127.0.0.1:1', cluster_name: "eu'1", table_engine } });
  const parsed = [];
  for (const statement of statementsIn(await here.schema())) {
    const [row] = await sql('SELECT formatQuerySingleLine({text:String}) AS text', {
      param_text: statement.replaceAll('\\', '\\\\').replaceAll('\n', '\\n'),
    });
    parsed.push(row.text);
  }
  const small = ['incidents', 'failures', 'timeline', 'workloads', 'history', 'nodes'];
  const engineOf = (kind) => (['history', 'nodes'].includes(kind) ? 'Aggregating' : 'Replacing');
  const local = (suffix, engine) =>
    `events${suffix}_local ON CLUSTER .*Replicated${engine}MergeTree\\('/tables/\\{shard\\}/events${suffix}', '\\{replica\\}'\\)`;
  const distributed = (suffix, key) =>
    `events${suffix} ON CLUSTER .*Distributed\\(.*'containerd_events${suffix}_local', cityHash64\\(${key}\\)\\)`;
  const expected = [
    "^CREATE DATABASE IF NOT EXISTS default ON CLUSTER `eu'1`",
    ...small.map((kind) => local(`_${kind}`, engineOf(kind))),
    local('', 'Replacing'),
    ...small
      .toReversed()
      .map(
        (kind) =>
          `MATERIALIZED VIEW IF NOT EXISTS .* ON CLUSTER .* TO default.containerd_events_${kind}_local .*SQL SECURITY DEFINER .* FROM default.containerd_events_local`,
      ),
    ...small.map((kind) => distributed(`_${kind}`, kind === 'history' ? 'workload' : 'node_id')),
    distributed('', 'node_id'),
  ];
  expect(parsed).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});
test('nodes that start together make one schema, though only one shard has the database', async () => {
  const cluster = await twoShards();
  cluster.fault = cluster.runOnCluster;
  await cluster.create('something_else');
  const nodes = await Promise.all(
    range(6).map((index) => rig({ clickhouse: cluster.config }, { receiver: { node_id: `node-${index}` } })),
  );
  await Promise.all(nodes.map(({ here }) => here.start()));
  for (const { send, daemon } of nodes) {
    send(1);
    daemon.publish(events.oom('c'));
  }
  expect(numbersOf(await cluster.rows(12))).toEqual(Array(6).fill(0));
  await cluster.rows(6, 'true', 'containerd_events_incidents');
  expect(await nodes[0].here.json('report', 'oom')).toMatchObject([{ oom_kills: 6, nodes: 6 }]);
  const [first, second] = await cluster.onEach(`SELECT DISTINCT node_id FROM ${LOCAL}`);
  expect([first.length > 0, second.length > 0, first.length + second.length]).toEqual([true, true, 6]);
});

test('while a shard is down, its records wait on their node; then they arrive once', async () => {
  const { cluster, nodes } = await setUp();
  const [near, far] = nodes;
  const [, collector] = await Promise.all(nodes.map(({ here }) => here.start()));
  await cluster.shards[1].server.down();
  for (const { send } of nodes) send(3);
  await cluster.rows(3, 'true', LOCAL);
  await Promise.all([drained(near.here), collector.logged(/records are kept on disk/)]);
  expect(await far.here.json('queue')).toMatchObject([{ depth: 3, set_aside: 0 }]);
  await cluster.shards[1].server.up();
  await drained(far.here);
  expect(await counts(cluster, LOCAL)).toEqual([3, 3]);
});

describe('while one shard is down, a node of the other that loses an acknowledgement goes on', () => {
  const onBoth = (what) => ['', '_local'].map((local) => `GRANT ${what} ON sharded.containerd_events${local}`);
  const users = {
    everything: {},
    with_node_id: { grants: [...onBoth('INSERT'), ...onBoth('SELECT(event_timestamp, event_uuid, node_id)')] },
    without_node_id: { grants: [...onBoth('INSERT'), ...onBoth('SELECT(event_timestamp, event_uuid)')] },
  };

  test.each(Object.keys(users))('as the user %s', async (username) => {
    const { cluster, nodes } = await setUp({ users, username, password: PASSWORD });
    const [{ daemon, here, send }] = nodes;
    await cluster.shards[1].server.down();
    cluster.fault = async ({ isInsert }, pass) => {
      if (!isInsert || cluster.inserts().length > 1) return undefined;
      await pass();
      await cluster.sql(`TRUNCATE TABLE ${LOCAL_INCIDENTS}`);
      return 'reset';
    };
    const collector = await here.start();
    daemon.publish(events.oom('c'));
    await cluster.rows(1, 'true', LOCAL);
    send(1);
    await cluster.rows(2, 'true', LOCAL);
    await drained(here);
    const stored = await Promise.all(
      [LOCAL, LOCAL_INCIDENTS].map(async (table) => (await cluster.rows(0, 'true', table)).length),
    );
    expect([stored, collector.count(/grant it SELECT\(node_id\)/)]).toEqual([
      [2, Number(username === 'everything')],
      Number(username === 'without_node_id'),
    ]);
  });
});

test('a table or a view that is dropped on the other shard alone is made again, or left out of the reports', async () => {
  const { cluster, nodes } = await setUp();
  const [, far] = cluster.shards;
  cluster.fault = cluster.runOnCluster;
  await Promise.all(nodes.map(({ here }) => here.start()));
  let kills = 0;
  async function killOnEach() {
    for (const { daemon } of nodes.toReversed()) {
      daemon.publish(events.oom(`c${kills}`));
      await cluster.rows(++kills);
    }
    await Promise.all(nodes.map(({ here }) => drained(here)));
    const { stdout, stderr } = await nodes[0].here.cli('report', 'oom', '--format', 'json');
    return [JSON.parse(stdout)[0].oom_kills, stderr];
  }
  expect(await killOnEach()).toEqual([2, '']);
  await far.sql('DROP TABLE containerd_events_workloads_local SYNC');
  expect(await killOnEach()).toEqual([4, '']);
  await far.sql('DROP VIEW containerd_events_workloads_mv');
  expect(await killOnEach()).toEqual([6, expect.stringMatching(/_workloads lacks rows/)]);
});

test('an insert that is still running on the other shard after its deadline is not repeated', async () => {
  const { cluster, nodes } = await setUp({ timeout: '1s' });
  await cluster.shards[1].sql(`ALTER TABLE ${LOCAL} ADD CONSTRAINT slow CHECK sleep(3) = 0`);
  await nodes[1].here.start();
  nodes[1].send(1);
  await cluster.rows(1);
  await drained(nodes[1].here);
  expect([await counts(cluster, LOCAL), cluster.inserts().length]).toEqual([[0, 1], 1]);
  expect(cluster.requests.some(({ isCheck, code }) => isCheck && code === 216)).toBe(true);
});

describe("with the grants of the operator's example", () => {
  const example = fs.readFileSync(path.join(ROOT, 'examples', 'clickhouse-cluster', 'installation.yaml'), 'utf8');
  const grantsIn = (text) => YAML.parse(text).spec.configuration.users['collector/grants/query'];
  const [given, all] = [example, example.replaceAll('# - GRANT', '- GRANT')].map(grantsIn);

  async function asCollector(grants) {
    const users = { collector: { grants } };
    return setUp({ users, database: 'default', username: 'collector', password: PASSWORD, create_schema: false });
  }

  /** Each node's first insert is stored, and then `spoil` gives the reply. Returns what the nodes logged. */
  async function oomOnEach({ cluster, nodes }, spoil) {
    let logs = '';
    for (const [index, { daemon, here }] of nodes.entries()) {
      let spoilt = false;
      cluster.fault = async ({ isInsert }, pass) => {
        if (!isInsert || spoilt) return undefined;
        await pass();
        const reply = await spoil(cluster.shards[index]);
        spoilt = true;
        return reply;
      };
      const collector = await here.start();
      daemon.publish(events.oom('c'));
      await until(() => spoilt);
      await drained(here);
      logs += (await collector.stop()).stderr;
    }
    return logs;
  }

  test('a lost acknowledgement doubles nothing on either shard', async () => {
    const parts = await asCollector(given);
    expect(await oomOnEach(parts, () => 'reset')).not.toMatch(/may not check| error /);
    expect([await counts(parts.cluster, LOCAL), await counts(parts.cluster, LOCAL_INCIDENTS)]).toEqual([
      [1, 1],
      [1, 1],
    ]);
  });

  test('and its optional ones, a missing incident is on its shard before the record counts as delivered', async () => {
    const parts = await asCollector(all);
    const logs = await oomOnEach(parts, async (shard) => {
      await shard.sql(`TRUNCATE TABLE ${LOCAL_INCIDENTS}`);
      return exception(252, 500, 'Too many parts: while pushing to view');
    });
    const repairs = parts.cluster.requests.filter(({ query }) => /^INSERT INTO \S+_incidents` /.test(query));
    expect(repairs.map(({ url }) => url.searchParams.get('distributed_foreground_insert'))).toEqual(['1', '1']);
    expect([all.length > given.length, logs]).toEqual([true, expect.not.stringMatching(/may not| error /)]);
    expect([await counts(parts.cluster, LOCAL), await counts(parts.cluster, LOCAL_INCIDENTS)]).toEqual([
      [1, 1],
      [1, 1],
    ]);
  });

  test('but for INSERT on the local table, records wait, and the grant is named', async () => {
    const { nodes } = await asCollector(given.filter((grant) => !/INSERT .*_local/.test(grant)));
    const collector = await nodes[1].here.start();
    nodes[1].send(1);
    await collector.logged(/error .*Not enough privileges.*INSERT.*_local.*needs fixing/);
    expect(await nodes[1].here.json('queue')).toMatchObject([{ depth: 1 }]);
  });
});

test('schema --upgrade adds to ten-column tables on both shards, and their rows stay in the answers', async () => {
  const cluster = await twoShards();
  for (const shard of cluster.shards) {
    await shard.create(LOCAL);
    await shard.create(
      'containerd_events',
      `AS sharded.${LOCAL} ENGINE = Distributed(events, sharded, ${LOCAL}, cityHash64(node_id))`,
    );
  }
  const nodes = await Promise.all(
    NODES.map((node_id) => rig({ clickhouse: cluster.config }, { receiver: { node_id } })),
  );
  for (const [index, { daemon, here }] of nodes.entries()) {
    const collector = await here.start();
    daemon.publish(events.oom('c'), events.exit('c', 1, 137));
    await cluster.rows(2 * index + 2);
    await collector.stop();
  }
  const [{ here }] = nodes;
  await cluster.apply(await here.schema('--upgrade'));
  expect(await here.cli('schema', '--upgrade')).toMatchObject({ status: 0, stdout: '' });
  expect(await counts(cluster, LOCAL_INCIDENTS)).toEqual([2, 2]);
  expect(await here.json('report', 'exits')).toEqual([{ exit_reason: 'signaled', exits: 2 }]);
  expect(await here.json('report', 'oom')).toMatchObject([{ oom_kills: 2 }]);
});
