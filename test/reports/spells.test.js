// Lasting failures in the reports, the page's answers and the dashboard, from records as the receivers make them.
const { randomUUID } = require('node:crypto');
const { clickhouse } = require('../support/clickhouse/proxy');
const { node, pipeline } = require('../support/product/cli');
const { askPanel } = require('./grafana');

const MINUTE = 60_000;
const NOW = Math.floor(Date.now() / 1000) * 1000;
const ago = (minutes) => new Date(NOW - minutes * MINUTE).toISOString();
const utc = (minutes) => ago(minutes).replace('T', ' ').slice(0, 19);

/** Its records come at these minutes before now. */
function spell(workload, pod, cause, since, told, ended) {
  const payload = JSON.stringify({
    cause,
    reason: 'Why',
    since: ago(since),
    spell: randomUUID(),
    evidence: ['kubernetes'],
  });
  const row = (event_type) => (minutes) => ({
    ...{ event_type, event_timestamp: utc(minutes), event_uuid: randomUUID(), event_payload: payload },
    ...{
      node_id: 'node-1',
      namespace: 'k8s.io',
      k8s_namespace: 'shop',
      k8s_pod: pod,
      workload,
      workload_kind: 'Deployment',
    },
  });
  return [...told.map(row('ContainerFailure')), ...(ended === undefined ? [] : [ended]).map(row('FailureEnded'))];
}

let [db, here] = [];
beforeAll(async () => {
  db = await clickhouse();
  here = node(pipeline({}, { clickhouse: db.config }));
  await db.apply(await here.schema());
  const rows = [
    ...spell('pulls', 'pulls-a', 'image_pull_failed', 90, [88, 23, 18, 13, 8, 3]),
    ...spell('pulls', 'pulls-b', 'image_pull_failed', 30, [28, 23], 21),
    ...spell('flaps', 'flaps-a', 'not_ready', 50, [48], 45),
    ...spell('flaps', 'flaps-a', 'not_ready', 15, [13, 8], 4),
    ...spell('unheard', 'unheard-a', 'setup_failed', 32, [30, 25]),
  ];
  await db.sql(
    `INSERT INTO containerd_events FORMAT JSONEachRow ${[...rows, ...rows].map((row) => JSON.stringify(row)).join('\n')}`,
  );
});

const failures = async (...flags) =>
  (await here.json('report', 'failures', ...flags)).map((row) => [row.workload, row.failures, row.pods, row.state]);

test('a spell counts once, and says since when, and whether it still holds', async () => {
  expect(await failures('--since', '1h')).toEqual([
    ['flaps', 2, 1, 'ended'],
    ['pulls', 2, 2, 'ongoing'],
    ['unheard', 1, 1, 'unknown'],
  ]);
  expect(await here.json('report', 'why', 'pulls', '--since', '1h')).toMatchObject([
    { first_seen: utc(90), last_seen: utc(3), new: '', reason: 'Why' },
  ]);
  expect(await here.json('report', 'nodes')).toMatchObject([{ node_id: 'node-1', failures: 5 }]);
  expect(await here.json('report', 'crashes')).toEqual([]);
});

test('a range with none of its records shows it if it held then, and not if it had ended', async () => {
  expect(await failures('--since', ago(2))).toEqual([['pulls', 1, 1, 'ongoing']]);
  expect(await failures('--since', ago(47), '--until', ago(46))).toEqual([['flaps', 1, 1, 'ongoing']]);
  expect(await failures('--since', ago(44), '--until', ago(43))).toEqual([]);
});

test.each([
  ['imagepullbackoff', ['pulls']],
  ['Pending', ['unheard']],
  ['why', ['flaps', 'pulls', 'unheard']],
])('a search for %s finds it', async (word, expected) => {
  expect((await failures('--search', word)).map(([workload]) => workload)).toEqual(expected);
});

test('the dashboard counts each spell once too', async () => {
  const total = async (title) => (await askPanel(db, title)).reduce((sum, { failures }) => sum + failures, 0);
  expect([await total('Failures'), await total('Failures by workload'), await askPanel(db, 'Crash loops')]).toEqual([
    5,
    5,
    [],
  ]);
});
