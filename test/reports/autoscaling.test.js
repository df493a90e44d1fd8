// Nodes that come and go.
const { ago, beats, DAY, gap, HOUR, news, row, store } = require('../support/clickhouse/rows');
const { range } = require('../support/numbers');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const IN_ORDER = { drained: true, stopping: true };
const event = (node_id, minutes, cluster) => row(minutes, 'ImageUpdate', { node_id, cluster });
const minutesOf = (time) => time && Math.round((Date.parse(ago(0)) - Date.parse(`${time}Z`)) / 60_000);

test('60 nodes that were removed in good order have left, and the one with a gap comes first', async () => {
  const { server, here } = await emptyTables();
  await store(server, [
    range(30).map((number) => beats(`stopped-${number}`, 2 * DAY, 20 + 10 * number, IN_ORDER)),
    range(30).map((number) => [
      beats(`removed-${number}`, 2 * DAY, 22 + 10 * number),
      news('NodeLeft', `removed-${number}`, 20 + 10 * number),
    ]),
    [beats('quiet', 2 * DAY), beats('real', 2 * DAY, 100), gap('real', 100, 90), beats('real', 90)],
  ]);
  const nodes = await here.json('report', 'nodes', '--limit', '100');
  expect(nodes.map(({ node_id, state }) => (state === 'left' ? state : node_id))).toEqual([
    'real',
    'quiet',
    ...Array(60).fill('left'),
  ]);
  expect(await here.json('report', 'gaps')).toMatchObject([{ node_id: 'real' }]);
  const page = await ui(here);
  expect((await page.api('failures')).coverage).toMatchObject({
    nodes: 2,
    reporting: 2,
    silent: 0,
    left: 60,
    blind: [{ nodes: 1 }],
  });
  // Then 14 of them were still there.
  expect((await page.api('failures', { since: ago(3 * HOUR + 5), until: ago(3 * HOUR - 4) })).coverage).toMatchObject({
    ...{ reporting: 2 + 2 * 16, silent: 0, blind: [] },
  });
  const searched = await page.api('nodes', { search: 'stopped-2' });
  expect([searched.coverage, searched.nodes.rows.length]).toMatchObject([{ nodes: 0, left: 11, gaps: 0 }, 11]);
});

describe('each history gives a state and blind times', () => {
  /** Its rows; and then, for a range that ends so many minutes ago, its state and each blind time's start and end. */
  const CASES = {
    idle: [(name) => beats(name, 9 * DAY), { 0: ['reporting'], [3 * DAY]: ['reporting'] }],
    'dead-for-a-week': [
      (name) => beats(name, 9 * DAY, 7 * DAY),
      { 0: ['silent', 7 * DAY, null], [8 * DAY]: ['reporting'] },
    ],
    'just-died': [(name) => beats(name, DAY, 40), { 39: ['silent', 40, null], 41: ['reporting'] }],
    'back-with-no-state': [
      (name) => [beats(name, DAY, 100), beats(name, 50)],
      { 0: ['reporting', 100, 50], 70: ['silent', 100, 50], 110: ['reporting'] },
    ],
    'removed-long-after-it-died': [
      (name) => [beats(name, DAY, 200), news('NodeLeft', name, 20)],
      { 0: ['left', 200, 20], 100: ['silent', 200, 20] },
    ],
    'drained-and-switched-off': [
      (name) => [beats(name, DAY, 30, { drained: true }), news('NodeLeft', name, 20)],
      { 0: ['left'], 25: ['left'] },
    ],
    'removed-before-it-stopped': [(name) => [beats(name, DAY, 19), news('NodeLeft', name, 20)], { 0: ['left'] }],
    'name-used-again': [
      (name) => [beats(name, DAY, 100), news('NodeLeft', name, 99), news('NodeJoined', name, 51), beats(name, 50, 20)],
      { 0: ['silent', 20, null], 70: ['left'], 30: ['reporting'] },
    ],
    'rejoined-with-no-collector': [
      (name) => [
        beats(name, 3 * DAY, 2 * DAY, IN_ORDER),
        news('NodeLeft', name, 2 * DAY - 1),
        news('NodeJoined', name, 30),
      ],
      { 0: ['silent', 30, null], 60: [] },
    ],
    'rejoined-twice': [
      (name) => [
        [news('NodeLeft', name, 300), news('NodeJoined', name, 295), beats(name, 294, 200)],
        [news('NodeLeft', name, 100), news('NodeJoined', name, 51), beats(name, 50)],
      ],
      { 0: ['reporting', 200, 100] },
    ],
    'lost-until-a-restart': [
      (name) => [beats(name, DAY, 300), gap(name, 61, 60), beats(name, 60)],
      { 0: ['reporting', 61, 60, 300, 61], 100: ['silent', 300, 61] },
    ],
    'left-last-week': [(name) => beats(name, 9 * DAY, 7 * DAY, IN_ORDER), { 0: [], [8 * DAY]: ['reporting'] }],
    'joined-with-no-collector': [(name) => [news('NodeJoined', name, 30)], { 0: ['silent', 30, null], 40: [] }],
    'still-starting': [(name) => [news('NodeJoined', name, 0)], { 0: [] }],
    'no-heartbeats': [
      (name) => [300, 200, 40].map((minutes) => event(name, minutes)),
      { 0: ['silent', 40, null], 39: ['silent', 40, null], 100: ['silent', 200, null], 195: ['reporting'] },
    ],
    'no-heartbeats-and-removed': [(name) => [event(name, 300), news('NodeLeft', name, 20)], { 0: ['left'] }],
    upgraded: [
      (name) => [event(name, 300), event(name, 102), beats(name, 100)],
      { 0: ['reporting'], 295: ['reporting'] },
    ],
    'clock-was-ahead': [(name) => [event(name, 40), event(name, -2 * HOUR)], { 0: ['silent', 40, null] }],
  };
  let here;

  beforeAll(async () => {
    const made = await emptyTables();
    here = made.here;
    await store(made.server, [
      ...Object.entries(CASES).map(([name, [rowsOf]]) => rowsOf(name)),
      [beats('named', DAY, 60, { cluster: '', stopping: true }), beats('named', 59)],
      [beats('namesake', DAY, 60, { cluster: 'staging' }), beats('namesake', 59)],
      [
        beats('namedlater', DAY, 60, { cluster: 'old' }),
        beats('namedlater', DAY).slice(1),
        row(59, 'ImageUpdate', { node_id: 'namedlater' }),
      ],
    ]);
  });

  test.each(Object.entries(CASES).flatMap(([name, [, ends]]) => Object.entries(ends).map((each) => [name, ...each])))(
    '%s, until %s minutes ago',
    async (name, minutes, expected) => {
      const flags = [
        '--node',
        name,
        '--since',
        ago(Number(minutes) + 6 * HOUR),
        '--until',
        minutes === '0' ? 'now' : ago(minutes),
      ];
      const [nodes, gaps] = [await here.json('report', 'nodes', ...flags), await here.json('report', 'gaps', ...flags)];
      expect([
        ...nodes.map(({ state }) => state),
        ...gaps.flatMap(({ from, to }) => [from, to].map(minutesOf)),
      ]).toEqual(expected);
    },
  );

  test("a node whose cluster was given a name has left the old one, but another cluster's namesake hides no silence", async () => {
    const rows = await here.json('report', 'nodes', '--search', 'name');
    expect(
      rows
        .filter(({ node_id }) => !node_id.includes('-'))
        .map((each) => `${each.cluster}/${each.node_id} ${each.state}`),
    ).toEqual([
      'staging/namesake silent',
      'prod/named reporting',
      'prod/namedlater reporting',
      'prod/namesake reporting',
      '/named left',
      'old/namedlater left',
    ]);
  });

  test('gaps is not calm about a node that was never heard', async () => {
    expect((await here.cli('report', 'gaps', '--node', 'typo')).stderr).toMatch(
      /^warning: no node named typo was heard from/,
    );
  });

  test('a zoom into a silence is hatched, and said', async () => {
    const zoom = { node: 'just-died', since: ago(39.5), until: ago(39) };
    const { coverage } = await (await ui(here)).api('failures', zoom);
    expect(coverage).toMatchObject({
      silent: 1,
      blind: [{ since: Date.parse(zoom.since), until: Date.parse(zoom.until) }],
    });
    const flags = Object.entries(zoom).flatMap(([key, value]) => [`--${key}`, value]);
    expect((await here.cli('report', 'failures', ...flags)).stderr).toMatch(
      /just-died is silent at the end of this range/,
    );
  });
});

test.each([
  ['oom --since 90d', /nothing is kept for most of this range: the first record is from/],
  ['failures --since 90s', /nothing is kept for the start of this range/],
  ['nodes --since 7d', /nothing is kept for most of this range/],
  ['crashes --since 2h --until 1h', /nothing is kept for this range/],
  [`exits --since ${ago(0.5)}`, /^$/],
])('on a store that is a minute old, report %s says what is not kept', async (command, warning) => {
  const { server, here } = await emptyTables();
  await store(server, beats('node-1', 1));
  const words = command.replace('90s', ago(1.5)).split(' ');
  expect((await here.cli('report', ...words)).stderr).toMatch(warning);
});
