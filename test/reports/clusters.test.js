// Two clusters write to one table. Each has a node-1, and a pod shop/cart-0.
const { beats, container, DAY, failure, gap, loop, row, start, store } = require('../support/clickhouse/rows');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');
const { askPanel } = require('./grafana');

const pick = (rows, ...keys) => rows.map((each) => keys.map((key) => each[key]).join(' '));
const [prod, staging] = ['prod', 'staging'].map((cluster) => container('cart', { cluster }));
const OOM = { cause: 'oom_killed' };
let [server, here, page] = [];

beforeAll(async () => {
  ({ server, here } = await emptyTables());
  await store(server, [
    ['prod', 'staging'].map((cluster) => beats('node-1', 5 * DAY, undefined, { cluster })),
    [start(prod, 3 * DAY), start(staging, 3 * DAY), failure(staging, 2 * DAY, OOM), gap('node-1', 50, 40, 'staging')],
    [
      loop(prod, 20, 10, 10, OOM),
      loop(staging, 35, 15, 10, OOM),
      row(10, 'TaskOOM', prod),
      row(15, 'TaskOOM', staging),
    ],
    row(5, 'ImageUpdate', { node_id: 'node-1', attributes: { 'k8s.cluster.name': '', 'k8s.cluster.uid': 'c0ffee' } }),
  ]);
  page = await ui(here);
});

test.each([
  ['failures', ['failures', 'pods', 'new'], ['staging 3 1 ', 'prod 2 1 new']],
  ['why cart-0', ['failures'], ['staging 3', 'prod 2']],
  ['why prod/shop/cart', ['failures'], ['prod 2']],
  ['crashes', ['pod', 'crashes'], ['staging cart-0 3', 'prod cart-0 2']],
  ['oom', ['oom_kills', 'pods'], ['prod 1 1', 'staging 1 1']],
  ['nodes', ['node_id', 'failures', 'gaps'], ['staging node-1 3 1', 'prod node-1 2 0', 'c0ffee node-1 0 0']],
  ['gaps', ['node_id'], ['staging node-1']],
  [
    'timeline cart-0 --since 16m',
    ['event_type'],
    ['staging TaskOOM', 'staging ContainerFailure', 'prod TaskOOM', 'prod ContainerFailure'],
  ],
])('report %s tells them apart, and --cluster picks one', async (command, keys, expected) => {
  const ask = async (...flags) => pick(await here.json('report', ...command.split(' '), ...flags), 'cluster', ...keys);
  expect(await ask()).toEqual(expected);
  expect(await ask('--cluster', 'prod')).toEqual(expected.filter((text) => text.startsWith('prod')));
});

test("a table has the cluster first if there are several, and one cluster's gap is no warning for the other", async () => {
  expect(await here.cli('report', 'failures')).toMatchObject({
    stdout: expect.stringMatching(/^cluster +namespace .*\nstaging +shop /),
    stderr: expect.stringMatching(/1 gap\(s\) on staging\/node-1/),
  });
  expect(await here.cli('report', 'why', 'cart', '--cluster', 'prod')).toMatchObject({
    stdout: expect.stringMatching(/^Deployment shop\/cart in the cluster prod had 2 failures/m),
    stderr: '',
  });
  expect((await here.cli('report', 'failures', '--since', '3d', '--until', '47h', '--cluster', 'prd')).stderr).toMatch(
    /no node of the cluster prd was heard from in this range; the clusters are prod, staging/,
  );
});

test('with one cluster, it is not shown', async () => {
  const alone = await emptyTables();
  await store(alone.server, [failure(prod, 1)]);
  for (const words of [['failures'], ['why', 'cart'], ['nodes'], ['timeline', 'cart-0']])
    expect((await alone.here.cli('report', ...words)).stdout).toMatch(/^(?!.*(cluster|prod)).*(cart|node-1)/s);
});

test('a view never mixes them: it shows the one that failed last, and names the other', async () => {
  const all = await page.api('failures');
  expect([pick(all.workloads.rows, 'cluster', 'failures'), all.totals]).toMatchObject([
    ['staging 3', 'prod 2'],
    { workloads: 2, pods: 2, nodes: 2 },
  ]);
  expect(await page.api('workload', { name: 'shop/cart' })).toMatchObject({
    subject: { cluster: 'prod', others: ['staging/shop/cart'] },
    totals: { failures: 2 },
    coverage: { gaps: 0 },
    source: { commands: [expect.stringMatching(/why shop\/cart .*--cluster prod/)] },
  });
  for (const params of [{ name: 'staging/shop/cart-0' }, { name: 'cart-0', cluster: 'staging' }])
    expect(await page.api('pod', params)).toMatchObject({ events: { rows: { length: 4 } }, coverage: { gaps: 1 } });
});

test('so does the dashboard', async () => {
  expect(pick(await askPanel(server, 'Failures by workload'), 'cluster', 'failures')).toEqual(['staging 3', 'prod 2']);
  expect(pick(await askPanel(server, 'Failures by workload', { cluster: 'prod' }), 'cluster', 'new')).toEqual([
    'prod new',
  ]);
  expect(await askPanel(server, 'Gaps', { cluster: 'prod' })).toEqual([]);
});

test('a repair after the events have expired copies no kill and no gap a second time', async () => {
  for (const sql of [
    'TRUNCATE TABLE containerd_events',
    ...['workloads', 'nodes'].map((kind) => `DROP VIEW containerd_events_${kind}_mv`),
  ])
    await server.sql(sql);
  await server.apply(await here.schema('--upgrade'));
  expect(
    [await here.json('report', 'oom'), await here.json('report', 'gaps')].map((rows) => pick(rows, 'cluster')),
  ).toEqual([['prod', 'staging'], ['staging']]);
});
