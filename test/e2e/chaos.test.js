const { chaos } = require('./chaos/run');
const { OTLP, TABLES } = require('./chaos/rig');

const seed = Number(process.env.SEED ?? 1);
const FAULTS = Number(process.env.FAULTS ?? 105);
const EVENTS_PER_FAULT = Math.max(300, Math.ceil(110_000 / FAULTS));
const COMPLETE = {
  lostSilently: [],
  lostFromQueue: 0,
  lostUnderBackEndFault: [],
  failuresDoubled: 0,
  failuresInvented: 0,
  failuresLost: [],
};

test(
  `through ${FAULTS} faults, each event is delivered or lies in a gap, ClickHouse has it once, and each stored crash has one failure`,
  async () => {
    const result = await chaos({ seed, rounds: FAULTS, eventsPerRound: EVENTS_PER_FAULT });
    process.stderr.write(`chaos, seed ${seed}: ${JSON.stringify(result)}\n`);
    expect(result).toMatchObject({ faults: FAULTS, running: 3, lacked: 0 });
    expect(result.sent).toBeGreaterThanOrEqual(110_000);
    for (const [exporter, audit] of Object.entries(result.audits)) {
      expect(audit).toMatchObject({ ...COMPLETE, ...(TABLES[exporter] && { doubled: 0, setAside: 0 }) });
      expect(audit.failures).toBeGreaterThan(1500);
      expect(audit.reasons).toEqual(expect.arrayContaining(['collector_crash', 'daemon_unavailable', 'disk_full']));
    }
    // OTLP has no way to ask what arrived, so it repeats a request whose answer was lost.
    for (const exporter of OTLP) {
      expect(result.audits[exporter].reasons).toContain('set_aside');
      expect(result.audits[exporter].doubled).toBeLessThan(result.sent / 5);
    }
  },
  Math.max(1_800_000, FAULTS * 10_000),
);

test.each([
  ['id-check', 'lost acknowledgement', 'doubled', Object.keys(TABLES)],
  ['queue', 'kill -9 in an outage', 'lostFromQueue', [...Object.keys(TABLES), ...OTLP]],
  ['verdicts', 'kill -9', 'failuresLost', [...Object.keys(TABLES), ...OTLP]],
  ['answer-check', 'sign-in page', 'lostSilently', ['otlp_http']],
])(
  'with the %s switched off, the same audit fails',
  async (sabotage, fault, finding, exporters) => {
    const { audits } = await chaos({ seed, rounds: 2, eventsPerRound: 500, only: [fault], sabotage });
    for (const exporter of exporters)
      expect(audits[exporter][finding].length ?? audits[exporter][finding]).toBeGreaterThan(0);
  },
  300_000,
);
