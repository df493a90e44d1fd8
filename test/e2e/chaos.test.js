const { chaos } = require('./chaos');

const seed = Number(process.env.SEED ?? 1);
const CLEAN = {
  doubled: 0,
  lostSilently: [],
  lostFromQueue: 0,
  lostUnderBackEndFault: [],
  failuresDoubled: 0,
  failuresInvented: 0,
  failuresLost: [],
};

test('through 55 faults, each of 110,000 events is stored exactly once, or lies in a reported gap, and each stored crash has one failure', async () => {
  const result = await chaos({ seed, rounds: 55, eventsPerRound: 2000 });
  process.stderr.write(`chaos, seed ${seed}: ${JSON.stringify(result)}\n`);
  expect(result).toMatchObject({ faults: 55, running: 3, tables: { containerd_events: CLEAN, plain: CLEAN } });
  expect(result.sent).toBeGreaterThanOrEqual(110_000);
  expect(result.tables.plain.failures).toBeGreaterThan(1500);
  for (const { reasons } of Object.values(result.tables))
    expect(reasons).toEqual(expect.arrayContaining(['collector_crash', 'daemon_unavailable', 'disk_full']));
}, 1_800_000);

test.each([
  ['id-check', 'lost acknowledgement', 'doubled'],
  ['queue', 'kill -9 in an outage', 'lostFromQueue'],
  ['verdicts', 'kill -9', 'failuresLost'],
])(
  'with the %s switched off, the same audit fails',
  async (sabotage, fault, finding) => {
    const { tables } = await chaos({ seed, rounds: 2, eventsPerRound: 500, only: [fault], sabotage });
    for (const audit of Object.values(tables)) expect(audit[finding].length ?? audit[finding]).toBeGreaterThan(0);
  },
  300_000,
);
