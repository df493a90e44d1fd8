// The shape of a run's memory, from curves that are sampled at the receiver's pace.
const { memoryAtKill, peakOf } = require('../../dist/failures/evidence/memory');
const { addSample } = require('../../dist/failures/evidence/series');
const { range, seeded } = require('../support/numbers');

const [MIB, LIMIT, HOUR] = [2 ** 20, 96, 3600];
const START = 1.8e12;

/** `curve` gives MiB at a second. It is not sampled in `blind`. */
function killed(
  curve,
  seconds,
  {
    oom = { scope: 'container' },
    limit = LIMIT,
    wasFull,
    noticed = true,
    blind = [0, 0],
    earlier,
    isFatal = true,
  } = {},
) {
  const memory = { samples: [], peak: 0, wasFull };
  for (let at = 0.2; at < seconds; at += Math.min(8, 0.25 * 2 ** Math.floor(Math.log2(Math.max(1, at / 2)))))
    if (at < blind[0] || at > blind[1]) addSample(memory, [Math.round(at * 1000), Math.round(curve(at) * MIB)]);
  const killAt = (second, ordinal) => ({ ordinal, oom, noticed, time: BigInt(START + second * 1000) * 1_000_000n });
  const recent = [...(earlier ? [killAt(earlier, 1)] : []), killAt(seconds, 2)];
  const run = { startedAt: START, memory, kills: { recent } };
  return { run, ...memoryAtKill(run, recent.at(-1), limit && limit * MIB, isFatal) };
}

const line =
  (from, seconds, begin = 0) =>
  (at) =>
    from + ((LIMIT - from) * Math.max(0, at - begin)) / (seconds - begin);

test.each([
  ['1 MiB a second', (at) => at, 95, 'growth'],
  ['4 MiB a second', (at) => 4 * at, 23.5, 'growth'],
  ['a warm-up, and then an hour of leak', (at) => Math.min(at * 8, line(40, HOUR)(at)), HOUR, 'growth'],
  ['a long warm-up, and then a day of leak', (at) => Math.min(at / 2, line(56, 24 * HOUR)(at)), 24 * HOUR, 'growth'],
  ['three days of leak', line(30, 72 * HOUR), 72 * HOUR, 'growth'],
  ['a calm day, and then an hour of leak', line(30, 25 * HOUR, 24 * HOUR), 25 * HOUR, 'growth'],
  ['a leak under a collector of garbage', (at) => line(40, HOUR)(at) - 20 + (at % 100) / 5, HOUR, 'growth'],
  ['a leak in steps', (at) => 6 + 9 * Math.floor(at / 60), 600, 'growth'],
  ['a leap that no sample saw', () => 5, 90, 'spike'],
  ['a leap that some did', (at) => 5 + Math.max(0, at - 90) * 9, 100, 'spike'],
  ['a leap after three days', (at) => 30 + Math.max(0, at - 72 * HOUR) * 2, 72 * HOUR + 33, 'spike'],
  ['a leap after a slow leak', (at) => 10 + at / 100, HOUR, 'spike'],
  ['a leap after one that it survived', (at) => (at > 600 && at < 620 ? 90 : 20), HOUR, 'spike'],
  ['a leap after 12 s', () => 1, 12, 'spike'],
  ['no sample at all', () => 0, 0.1, 'startup'],
  ['loading for 10 s', (at) => 9.6 * at, 10, 'startup'],
  ['loading, and 30 s at the limit', (at) => Math.min(92, 10 * at), 40, 'startup'],
  ['an hour just below the limit', (at) => Math.min(92, 10 * at), HOUR, undefined],
  ['one step, long before', (at) => (at < 1000 ? 20 : 90), HOUR, undefined],
  ['two steps', (at) => (at < 1000 ? 20 : at < 2500 ? 50 : 90), HOUR, undefined],
  ['waves', (at) => 70 + 20 * Math.sin(at / 50), 3540, undefined],
])('%s', (_, curve, seconds, shape) => {
  const memory = killed(curve, seconds);
  expect([memory.shape, memory.peak, memory.samples.at(-1)]).toEqual([
    shape,
    LIMIT * MIB,
    [seconds * 1000, LIMIT * MIB],
  ]);
});

test('a noisy leak is growth, at about its rate, and noise alone is none', () => {
  const random = seeded(27);
  for (const _ of range(60)) {
    const [from, seconds] = [10 + 50 * random(), Math.round(100 + 20_000 * random())];
    const { shape, onset, samples } = killed((at) => line(from, seconds)(at) - 3 * random(), seconds);
    const rate = (LIMIT - onset?.[1] / MIB) / (seconds - onset?.[0] / 1000) / ((LIMIT - from) / seconds);
    expect([shape, Math.abs(rate - 1) < 0.2, samples.length <= 33, samples[0][0]]).toEqual(['growth', true, true, 200]);
    expect(killed(() => 80 + 14 * random(), seconds).shape).toBeUndefined();
  }
});

test("a kill for another's lack of memory shows no leap, and no peak at the limit", () => {
  for (const how of [
    { oom: { scope: 'node', rss: 20 * MIB } },
    { oom: { scope: 'parent' } },
    { oom: {}, wasFull: false },
    { oom: {}, wasFull: true, noticed: false },
  ])
    for (const seconds of [3, 300]) {
      const { shape, peak } = killed(() => 20, seconds, how);
      expect([shape, peak]).toEqual([undefined, 20 * MIB]);
    }
});

test('with no limit, the samples and the victim tell', () => {
  const node = (rss) => ({ oom: { scope: 'node', rss }, limit: null });
  expect([killed((at) => at, 900, node()).shape, killed(() => 20, 900, node(900 * MIB)).shape]).toEqual([
    'growth',
    'spike',
  ]);
});

test('what was not sampled is not said', () => {
  expect(killed(line(5, HOUR), HOUR, { blind: [600, HOUR] }).shape).toBeUndefined();
  expect(killed((at) => (at < 1800 ? 20 : 90), HOUR, { blind: [100, HOUR - 12] }).shape).toBeUndefined();
  const { run, shape } = killed(() => 0, 0.1, { oom: {} });
  expect([shape, peakOf(run, LIMIT * MIB)]).toEqual([undefined, undefined]);
});

test("a worker's leak is judged from the kill before it, and a sample from after the kill is left out", () => {
  expect(killed((at) => 6 + (at % 900) / 10, 1800, { earlier: 900, isFatal: false }).shape).toBe('growth');
  expect(killed((at) => (at > 23 ? 0.1 : 4 * at), 24.5).shape).toBe('growth');
});
