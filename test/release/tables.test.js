// A fleet is upgraded node by node, and its tables at some other time, so either release meets either schema.
const { RELEASE } = require('../peers/last-release');
const { failureScenario } = require('../reports/failure-scenario');
const { scenario } = require('../reports/scenario');
const { statementsIn } = require('../support/clickhouse/client');
const { clickhouse } = require('../support/clickhouse/proxy');
const { events, podLabels } = require('../support/containerd/envelopes');
const { CLI, node, pipeline } = require('../support/product/cli');
const { rig } = require('../support/product/rig');

const BUILDS = { old: RELEASE.cli, new: CLI };
/** Makes sure that an upgrade has something to add, whether or not this release does. */
const EXTRA = { columns: [{ name: 'pid', attribute: 'process.pid', type: 'UInt32' }] };

async function schema(server, main, settings, ...flags) {
  const here = node(pipeline({}, { clickhouse: { ...server.config, ...settings } }));
  const { status, stdout, stderr } = await here.runBy(main).cli('schema', ...flags);
  if (status !== 0) throw new Error(stderr);
  await server.apply(stdout);
  return stdout;
}

/** More columns may follow, but only at the end, since scripts read CSV by position. */
function expectKept(rows, released) {
  const columns = Object.keys(released[0]);
  expect(rows).toMatchObject(released);
  expect(Object.keys(rows[0]).slice(0, columns.length)).toEqual(columns);
}

describe('on the rows that it wrote, each report keeps its columns and its answers', () => {
  const REPORTS = [
    'oom',
    'oom --node node-a --limit 1',
    'exits',
    'crashes',
    'startup',
    'gaps',
    'timeline late-second',
    'timeline nightly',
  ];
  const CASES = ['clickhouse', 'clickhouse/plain'].flatMap((id) =>
    REPORTS.map((report) => `${report} --exporter ${id}`),
  );
  const [since, until] = [-3_600_000, 300_000].map((ms) => new Date(Date.now() + ms).toISOString());
  // It has events of one moment in no particular order.
  const keyOf = ({ event_timestamp = '', event_type = '' }) => event_timestamp + event_type;
  async function ask(build, command) {
    const rows = await build.json('report', ...command.split(' '), '--since', since, '--until', until);
    return rows.sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
  }
  const before = new Map();
  let made;

  beforeAll(async () => {
    made = await scenario({ main: RELEASE.cli });
    for (const command of CASES) before.set(command, await ask(made.here.runBy(RELEASE.cli), command));
  });

  const expectSame = async (build, command) => expectKept(await ask(build, command), before.get(command));

  test.each(CASES)('%s', (command) => expectSame(made.here, command));

  test('after schema --upgrade too', async () => {
    expect(await schema(made.server, CLI, EXTRA, '--upgrade')).toContain('ADD COLUMN');
    for (const command of CASES.slice(0, REPORTS.length)) await expectSame(made.here, command);
  });
});

test('the failure reports answer from its tables as its own did, before schema --upgrade and after it', async () => {
  const server = await clickhouse();
  await schema(server, RELEASE.cli);
  const { here } = await failureScenario({ clickhouse: server.config });
  const range = ['--since', new Date(Date.now() - 3_600_000).toISOString(), '--until', new Date().toISOString()];
  const ask = (main, words) => here.runBy(main).json('report', ...words, ...range);
  const REPORTS = [['why', 'cart'], ['crashes'], ['oom'], ['failures']];
  const released = await Promise.all(REPORTS.map((words) => ask(RELEASE.cli, words)));
  expect(released[3].map(({ workload }) => workload)).toEqual(['cart', 'thumbs', 'etl', 'pay', 'search']);
  // Until then, what is new is judged from a day.
  const unmarked = (rows) => rows.map((row) => ('new' in row ? { ...row, new: expect.any(String) } : row));
  for (const [index, words] of REPORTS.entries()) expectKept(await ask(CLI, words), unmarked(released[index]));
  expect((await here.cli('report', 'failures')).stderr).toMatch(/^warning: the cluster's column .*schema --upgrade/);
  await schema(server, CLI, {}, '--upgrade');
  for (const [index, words] of REPORTS.entries()) expectKept(await ask(CLI, words), released[index]);
  expect([await schema(server, CLI, {}, '--upgrade'), (await here.cli('report', 'failures')).stderr]).toEqual(['', '']);
});

test.each([
  ['in the map', {}],
  ['in a column of their own', { columns: [{ name: 'cluster', attribute: 'k8s.cluster.name' }] }],
  ['in a column that has the name of ours', { columns: [{ name: 'k8s_cluster', attribute: 'k8s.cluster.name' }] }],
])(
  'its collectors name their clusters %s, and write before each step of an upgrade and after the last',
  async (_, settings) => {
    const server = await clickhouse();
    await schema(server, RELEASE.cli, settings);
    const nodes = [];
    for (const value of ['prod', 'staging']) {
      const processors = { resource: { attributes: [{ key: 'k8s.cluster.name', value, action: 'upsert' }] } };
      const parts = await rig(
        { clickhouse: { ...server.config, ...settings } },
        { processors, receiver: { failures: true } },
      );
      parts.daemon.add('c', { image: 'shop/app:1.2', labels: podLabels('shop', 'cart-0', 'app') });
      nodes.push({ ...parts, collector: await parts.here.start({ main: RELEASE.cli }) });
    }
    let kills = 0;
    async function killOnEach() {
      kills++;
      for (const { daemon } of nodes)
        daemon.publish(events.start('c', kills), events.oom('c'), events.exit('c', kills, 137));
      await server.rows(2 * kills, "event_type = 'ContainerFailure'");
    }
    const [{ here }] = nodes;
    await killOnEach();
    for (const statement of statementsIn(await here.schema('--upgrade'))) {
      await server.apply(statement);
      await killOnEach();
    }
    for (const { collector } of nodes) expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) +clickhouse/);
    const each = (row) => ['prod', 'staging'].map((cluster) => ({ cluster, ...row }));
    expect(await here.json('report', 'failures')).toMatchObject(each({ failures: kills, pods: 1 }));
    expect(await here.json('report', 'oom')).toMatchObject(each({ oom_kills: kills }));
    expect(await here.json('report', 'nodes')).toMatchObject(each({ node_id: 'node-1', state: 'reporting' }));
    expect(await here.json('report', 'exits', '--cluster', 'prod')).toEqual([
      { exit_reason: 'oom_killed', exits: kills },
    ]);
    const clusters = (await here.json('report', 'timeline', 'cart-0')).map(({ cluster }) => cluster);
    expect(clusters.sort()).toEqual(['prod', 'staging'].flatMap((name) => Array(4 * kills).fill(name)));
    expect(await here.schema('--upgrade')).toBe('');
  },
);

test('failures, kills and gaps that have outlived the events table are still there after an upgrade', async () => {
  const { server, here } = await scenario({ main: RELEASE.cli });
  const range = ['--since', '2h', '--until', new Date(Date.now() + 60_000).toISOString()];
  const ask = (main) =>
    Promise.all(
      ['oom', 'failures', 'gaps'].map(async (name) =>
        (await here.runBy(main).json('report', name, ...range)).map(({ over_time, ...rest }) => rest),
      ),
    );
  const released = await ask(RELEASE.cli);
  await server.sql('TRUNCATE TABLE containerd_events');
  await schema(server, CLI, {}, '--upgrade');
  expect([await ask(CLI), released.every(({ length }) => length > 0)]).toMatchObject([released, true]);
});

test.each([
  ['its own tables', (server) => schema(server, RELEASE.cli)],
  ['its tables, upgraded', (server) => schema(server, RELEASE.cli).then(() => schema(server, CLI, EXTRA, '--upgrade'))],
  [
    'a ten-column table, upgraded',
    (server) => server.create('containerd_events').then(() => schema(server, CLI, EXTRA, '--upgrade')),
  ],
  ["this release's tables", (server) => schema(server, CLI)],
])('an old node and a new one both write to %s, and change no schema', async (_, prepare) => {
  const server = await clickhouse();
  await prepare(server);
  const nodes = [];
  for (const [node_id, main] of Object.entries(BUILDS)) {
    const { daemon, here } = await rig({ clickhouse: server.config }, { receiver: { node_id } });
    daemon.add('c', { image: 'shop/app:1.2', labels: podLabels('shop', node_id, 'app') });
    const collector = await here.start({ main });
    daemon.publish(events.start('c', 7), events.oom('c'), events.exit('c', 7, 137));
    expect(await server.rows(3, `node_id = '${node_id}'`)).toMatchObject([
      { event_type: 'TaskStart', k8s_pod: node_id, image_name: 'shop/app:1.2' },
      { event_type: 'TaskOOM', severity: 'ERROR' },
      { event_type: 'TaskExit', exit_code: 137, exit_reason: 'oom_killed' },
    ]);
    expect((await collector.stop()).stderr).not.toMatch(/ error /);
    nodes.push(here.runBy(main));
  }
  expect(server.requests.filter(({ query, code }) => code > 0 || /^(CREATE|ALTER|DROP)/.test(query))).toEqual([]);
  expect(await server.rows(4, 'true', 'containerd_events_incidents')).toHaveLength(4);
  for (const build of nodes) expect(await build.json('report', 'oom')).toMatchObject([{ oom_kills: 2, nodes: 2 }]);
});
