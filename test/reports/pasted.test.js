// Names, words and times as people paste them, in the terminal and on the page.
const { parseMoment } = require('../../dist/reports/range');
const { beats, container, DAY, failure, row, start, store } = require('../support/clickhouse/rows');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const cart = container('cart', { k8s_pod: 'cart-7d9f8c6b5-x2x4z', revision: '7d9f8c6b5' });
const running = container('cart', { k8s_pod: cart.k8s_pod, revision: cart.revision, restarts: 1 });
const api = (number) => container('api', { k8s_pod: `api-${number}`, node_id: `node-${number}` });
let [here, page] = [];

beforeAll(async () => {
  const made = await emptyTables();
  here = made.here;
  await store(made.server, [
    [1, 2, 3].map((number) => [beats(`node-${number}`, 2 * DAY), start(api(number), 100)]),
    [start(cart, 30), failure(cart, 20, { cause: 'oom_killed', oom: { process: 'java' } }), start(running, 19)],
    failure(container('cart', { k8s_pod: 'cart-7d9f8c6b5-other' }), 25, { cause: 'oom_killed' }),
    failure(container('export'), 15, { cause: 'start_failed', message: 'exec: "/bin/Übung": no such file' }),
    [api(1), { ...api(1), k8s_pod: 'api-9' }].map((of) =>
      failure(of, 10, { log: 'starting\nsegfault at 0 in libssl.so.3' }),
    ),
    failure(api(2), 9, { log: 'fatal: out of memory' }),
    row(5, 'TaskExit', container('steady', { k8s_pod: 'steady-5c8d7f9b4-k2x4z', exec_id: 'probe' })),
  ]);
  page = await ui(here);
});

test.each([
  ...[
    'cart',
    ' Cart ',
    '"shop/cart"',
    'deployment/cart',
    'deployment.apps/cart',
    'deploy/cart -n shop',
    'Deployment shop/cart',
  ].map((name) => [name, 2]),
  ...['prod/shop/cart', 'cart-7d9f8c6b5', 'replicaset.apps/cart-7d9f8c6b5'].map((name) => [name, 2]),
  ...[cart.k8s_pod, `pod/${cart.k8s_pod}`, `shop   ${cart.k8s_pod}`, `shop/${cart.k8s_pod} app`].map((name) => [
    name,
    1,
  ]),
  ...[cart.container_id.slice(0, 12), `containerd://${running.container_id}`].map((name) => [name, 1]),
])('the name %j finds its failures', async (name, failures) => {
  expect(await here.json('report', 'why', name)).toMatchObject([{ workload: 'cart', failures }]);
  expect(await page.api('workload', { name })).toMatchObject({ subject: { workload: 'cart' }, totals: { failures } });
});

test.each([
  [cart.k8s_pod, 3],
  [`pod/${cart.k8s_pod}`, 3],
  [cart.container_id.slice(0, 12), 2],
  [`containerd://${running.container_id}`, 1],
])('the name %j finds its events', async (name, count) => {
  expect(await here.json('report', 'timeline', name)).toHaveLength(count);
  expect((await page.api('pod', { name })).events.rows).toHaveLength(count);
});

test('a name that is not known does not look healthy, and one that is known only by its probes is known', async () => {
  expect((await here.cli('report', 'why', 'crat')).stdout).toMatch(
    /^There is no such workload or pod as "crat".* are shop\/cart\.\n$/,
  );
  expect((await here.cli('report', 'why', 'batch/cart', '--format', 'json')).stderr).toMatch(
    /no such workload.*shop\/cart/,
  );
  expect((await page.api('workload', { name: 'shop/crat' })).subject).toMatchObject({
    is_known: false,
    others: ['shop/cart'],
  });
  for (const name of ['steady', 'shop/steady', 'steady-5c8d7f9b4-k2x4z'])
    expect((await here.cli('report', 'why', name)).stdout).toMatch(/^No failures of a workload or pod named/);
  expect((await here.cli('report', 'why', 'stead')).stdout).toMatch(/^There is no such/);
});

test.each([
  ...[
    'OOM-killed',
    'OOMKilled',
    'cart was OOM-killed',
    '7d9f8c6b5',
    'new with revision 7d9f8c6b5',
    'deployment/cart',
  ].map((text) => [text, 'cart']),
  ...[cart.container_id.slice(0, 12), 'JAVA cart'].map((text) => [text, 'cart']),
  ...['Failed to start', 'start_failed', '"/bin/übung":', '“…no such file”'].map((text) => [text, 'export']),
  ...['libssl ', 'libssl segfault', 'segfault at 0 in libssl.so.3', 'api libssl', 'Crashed libssl'].map((text) => [
    text,
    'api',
  ]),
  ['out of memory', 'api,cart'],
  ['libssl cart', ''],
  ['evidence', ''],
  ['100%', ''],
])('a search for %j finds %j', async (search, expected) => {
  const names = (rows) => `${rows.map(({ workload }) => workload).sort()}`;
  expect(names(await here.json('report', 'failures', '--search', search))).toBe(expected);
  expect(names((await page.api('failures', { search })).workloads.rows)).toBe(expected);
});

test('filters take them too', async () => {
  const flags = [
    '--cause',
    'OOM-killed',
    '--pod',
    `pod/${cart.k8s_pod}`,
    '--node',
    'node/node-1 ',
    '--container',
    'app',
  ];
  expect(await here.json('report', 'failures', ...flags)).toMatchObject([{ failures: 1 }]);
  expect((await here.cli('report', 'failures', '--cause', 'CrashLoopBackOff')).stderr).toMatch(
    /it may mean crashed, restarted/,
  );
});

test('a search does not make one node look like the culprit', async () => {
  const { story, spread } = await page.api('workload', { name: 'api', search: 'libssl' });
  expect([story.sentence, spread.node]).toMatchObject([
    expect.not.stringContaining('all on'),
    { failing: 1, unsought: 1, sound: 1 },
  ]);
});

const NOW = Date.parse('2026-03-08T12:00:00Z');

test.each([
  ...['1w', '7d', 'now-1w', 'now - 7d', '-168h', '6d24h', '7 days ago', '1772366400', '1772366400000'].map((text) => [
    text,
  ]),
  ['2026-03-01T13:00:00+01:00'],
  ['2026-03-01T13:00:00 01:00'],
  ['2026-03-01T13:00+01'],
  ['2026-03-01 12:00:00.000 +0000 UTC'],
  ['Sun, 01 Mar 2026 13:00:00 +0100'],
  ['Mar 1, 12:00:00'],
  ['Mar 1, 2026, 17:30:00 GMT+5:30'],
  [' 2026-03-01 12:00 '],
])('the time %j is read', (text) => {
  expect(parseMoment('since', text, NOW).toISOString()).toBe('2026-03-01T12:00:00.000Z');
});

test.each(['20260301', '1M', '1y', '03/01/2026', '2026-02-30', 'now+1h', '2026-03-01 12:00 CET', 'Feb 30, 12:00:00'])(
  'the time %j, which could mean several or none, is refused',
  (text) => {
    expect(() => parseMoment('since', text, NOW)).toThrow(/^since must be a time ago/);
  },
);
