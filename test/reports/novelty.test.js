// What is new, with which revision, and since when.
const { ago, beats, container, DAY, failure, HOUR, loop, row, start, store } = require('../support/clickhouse/rows');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const daily = (of, to) => loop(of, 20 * DAY + 300, to, DAY);
const PULL = { cause: 'image_pull_failed', spell: 's', since: ago(30) };

/** Each workload's rows, given its revisions `v1`, which started 25 days ago, and `v2`; and its mark in the last day. */
const CASES = {
  'storm-since-a-rollout': [(v1, v2) => [daily(v1, 200), start(v2, 120), loop(v2, 119, 1, 0.05)], 'new with v2'],
  'slower-than-that': [(v1, v2) => [daily(v1, DAY), start(v2, 600), loop(v2, 560, 1, 40)], 'new with v2'],
  'leaks-after-hours': [
    (v1, v2) => [daily(v1, DAY), start(v2, 600), loop(v2, 420, 1, 5, { cause: 'crashed' })],
    'new with v2',
  ],
  'rolled-back-since': [(v1, v2) => [daily(v1, 0), start(v2, 400), loop(v2, 399, 390, 0.5)], 'new with v2'],
  'one-routine-crash': [(v1, v2) => [daily(v1, DAY), start(v2, 30), failure(v2, 29)], ''],
  'routine-as-ever': [(v1, v2) => [loop(v1, 5 * DAY, 601, 120), start(v2, 600), loop(v2, 590, 0, 120)], ''],
  'the-fix-did-not-help': [(v1, v2) => [loop(v1, 26 * HOUR, 500, 5), start(v2, 480), loop(v2, 479, 1, 5)], ''],
  'long-after-the-rollout': [(_, v2) => [start(v2, 10 * DAY), loop(v2, 120, 1, 1)], 'new'],
  'hours-after-the-rollout': [(_, v2) => [start(v2, 600), loop(v2, 30, 1, 1)], 'new'],
  'never-starts': [(_, v2) => [failure(v2, 3, PULL)], 'new with v2'],
  'first-failure': [(v1) => [failure(v1, 5)], 'new'],
  'restarted-by-a-reboot-long-ago': [(v1) => [failure(v1, 5, { restarts: 1 })], 'new'],
  'old-loop-on-a-new-node': [(v1) => [loop({ ...v1, restarts: 500 }, 60, 1, 5)], ''],
  'loop-of-three-days': [
    (v1, v2) => [failure(v1, 9 * DAY), start(v2, 3 * DAY + 1), loop(v2, 3 * DAY, 1, 5)],
    'new with v2',
  ],
};
let [here, rows] = [];

beforeAll(async () => {
  const made = await emptyTables();
  here = made.here;
  const young = (name, more) => container(name, { cluster: 'young', ...more });
  const two = container('two-causes');
  await store(made.server, [
    beats('node-1', 26 * DAY),
    ...Object.entries(CASES).map(([name, [rowsOf]]) => {
      const [v1, v2] = ['v1', 'v2'].map((revision) => container(name, { revision }));
      return [start(v1, 25 * DAY), rowsOf(v1, v2)];
    }),
    [failure(two, 5 * DAY, { cause: 'oom_killed' }), failure(two, 50, { cause: 'oom_killed' }), loop(two, 40, 10, 10)],
    beats('node-1', 30, undefined, { cluster: 'young' }),
    [loop(young('old-loop', { restarts: 3 }), 28, 1, 5), loop(young('fresh-loop'), 20, 1, 5)],
    loop(young('old-cron', { workload_kind: 'CronJob' }), 28, 1, 5, { restarts: 0 }),
    // Its old revision ran before the collector came, and is first seen as the new one has started.
    [
      start(young('unseen-start', { revision: 'v2' }), 20),
      row(19, 'TaskExit', young('unseen-start', { revision: 'v1' })),
    ],
    loop(young('unseen-start', { revision: 'v2' }), 18, 1, 5),
  ]);
  rows = await here.json('report', 'failures');
});

const of = (name) => rows.find(({ workload }) => workload === name);
const utc = (minutes) => ago(minutes).slice(0, 19).replace('T', ' ');

test.each([
  ...Object.entries(CASES).map(([name, [, mark]]) => [name, mark]),
  ['old-loop', ''],
  ['old-cron', ''],
  ['fresh-loop', 'new'],
  ['unseen-start', 'new with v2'],
])('%s is marked "%s"', (name, mark) => {
  expect(of(name).new).toBe(mark);
});

test('a streak is first seen when it began, however short the range, and a failure days before is no part of it', async () => {
  expect([of('loop-of-three-days').first_seen, of('one-routine-crash').first_seen]).toEqual([utc(3 * DAY), utc(29)]);
  expect(await here.json('report', 'why', 'loop-of-three-days', '--since', '1h')).toMatchObject([
    { first_seen: utc(3 * DAY), new: 'new with v2' },
  ]);
});

test("the page takes neither 'new' nor an earlier failure from another cause", async () => {
  const { story } = await (await ui(here)).api('workload', { name: 'two-causes' });
  expect([story.earliest, story.causes]).toMatchObject([
    Date.parse(ago(40)),
    [
      { cause: 'crashed', new: 'new' },
      { cause: 'oom_killed', new: '' },
    ],
  ]);
});
