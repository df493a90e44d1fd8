const { scenario } = require('./scenario');

let single;
let sharded;
beforeAll(async () => {
  [single, sharded] = [await scenario(), await scenario({ sharded: true })];
  await sharded.double();
});

/** The two were played at different times. */
const TIMES = ['event_timestamp', 'last_crash', 'last_heard', 'from', 'to', 'seconds'];
const timeless = (rows) => rows.map((row) => Object.entries(row).filter(([name]) => !TIMES.includes(name)));

test('each node has its rows on a shard of its own', async () => {
  expect(await sharded.server.onEach('SELECT DISTINCT node_id FROM containerd_events_local')).toEqual([
    [{ node_id: 'node-b' }],
    [{ node_id: 'node-a' }],
  ]);
});

test.each([
  'oom',
  'oom --namespace shop',
  'exits',
  'crashes',
  'startup',
  'gaps',
  'gaps --until 10m',
  'nodes',
  'timeline late-second',
  'timeline shop/web-0',
  'timeline cart-0 --limit 5',
  'timeline nightly',
])('report %s answers on two shards as on one server', async (command) => {
  const [expected, got] = await Promise.all(
    [single, sharded].map(({ here }) => here.json('report', ...command.split(' '))),
  );
  expect(expected.length).toBeGreaterThan(0);
  expect(timeless(got)).toEqual(timeless(expected));
});
