// Distinct bugs, what came with a revision, the shape of memory, and who is nearest its limit.
const { ago, beats, container, DAY, failure, loop, row, start, store } = require('../support/clickhouse/rows');
const { range } = require('../support/numbers');
const { emptyTables } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const [MIB, HOUR_MS] = [2 ** 20, 3_600_000];
const utc = (minutes) => ago(minutes).slice(0, 19).replace('T', ' ');
const bug = (fingerprint, message, type) => ({ exception: { fingerprint, message, type }, log: 'frames' });
const sized = (peak, limit) => ({
  attributes: { 'containerd.memory.peak': `${peak * MIB}`, 'containerd.memory.limit': `${limit * MIB}` },
});
const exit = (of, minutes, ...sizes) => row(minutes, 'TaskExit', { ...of, exit_code: 0, ...sized(...sizes) });
const running = (of, minutes, ...sizes) => row(minutes, 'ContainerMemory', { ...of, ...sized(...sizes) });
const oom = (shape, onset, end, more) => ({
  ...{ cause: 'oom_killed', exit_code: 137, memory_limit: 256 * MIB, oom: { scope: 'container' } },
  memory: { peak: 256 * MIB, shape, onset, samples: [...(onset ? [[0, onset[1]], onset] : []), [end, 256 * MIB]] },
  ...more,
});

function revisions(name, more) {
  const [v1, v2] = [1, 2].map((n) =>
    container(name, { revision: `v${n}`, image_name: `shop/${name}:${n}`, ...(n === 2 && more) }),
  );
  return [v1, v2, [start(v1, 9 * DAY), start(v2, 120)]];
}

const ROWS = {
  cart: (v1, v2) => [exit(v1, 119, 140, 256), failure(v2, 60, oom('growth', [0, 16 * MIB], HOUR_MS))],
  // The rollout is stuck, so the old pods have never ended.
  shrunk: (v1, v2) => [running(v1, 300, 400, 512), loop(v2, 119, 110, 3, oom('startup', undefined, 2400))],
  leaps: (_, v2) => [failure(v2, 60, oom('spike', [90_000, 12 * MIB], 93_000))],
  unclear: (_, v2) => [failure(v2, 60, oom(undefined, [5000, 250 * MIB], HOUR_MS))],
  pay: (v1, v2) => [
    loop(v1, 3 * DAY, 200, 100, bug('aa', 'FATAL ledger 7f3a91 has a bad checksum')),
    failure(v2, 100, bug('aa', 'FATAL ledger 0c44d2 has a bad checksum')),
    loop(v2, 110, 20, 30, bug('bb', 'no table of orders', 'LookupError')),
    failure(v2, 10, { no_log: true }),
  ],
  later: (v1) => [loop(v1, 3 * DAY, 0, 100, bug('aa', 'old')), failure(v1, 30, bug('bb', 'fresh'))],
  // It has failed for days, and log lines were turned on an hour ago.
  'logs-just-on': (v1, v2) => [loop(v1, 3 * DAY, 121, 30), loop(v2, 110, 0, 30, bug('aa', 'as ever'))],
  many: (_, v2) =>
    range(13).map((n) => loop(v2, 100 - n, 100 - n - Number(n < 2), 1, bug(`f${n}`, `error ${'x'.repeat(n)}`))),
  quiet: (_, v2) => [failure(v2, 5)],
  // As a back end's own pipeline might leave it: in the attributes alone.
  attributed: (_, v2) => [
    failure(
      { ...v2, attributes: { 'exception.message': 'out of <b>luck', 'containerd.failure.fingerprint': 'cc' } },
      5,
    ),
  ],
  near: (v1) => [running(v1, 50, 200, 256), running(v1, 20, 243, 256)],
};

let here;
const why = async (...words) => (await here.cli('report', 'why', ...words)).stdout;
const lead = async (name) => (await why(name)).split('\n\n')[0].split('\n');

beforeAll(async () => {
  const tables = await emptyTables();
  ({ here } = tables);
  const rows = Object.entries(ROWS).map(([name, make]) => {
    const [v1, v2, starts] = revisions(name, name === 'shrunk' && { image_name: 'shop/shrunk:1' });
    return [starts, make(v1, v2)];
  });
  await store(tables.server, [beats('node-1', 20 * DAY), ...rows]);
});

test.each(
  [
    [
      'cart',
      'app grew by 4 MiB a minute for an hour, up to its 256 MiB limit. The revision before peaked at 140 MiB.',
      'It was OOM-killed once; this is new with revision v2.',
      'Revision v2 changed the image from shop/cart:1 to shop/cart:2, and kept the memory limit.',
    ],
    [
      'shrunk',
      'app never fitted in its 256 MiB limit: it was killed within 3 seconds of its start. The revision before peaked at 400 MiB.',
      'It was OOM-killed 4 times; this is new with revision v2.',
      'Revision v2 kept the image, and changed the memory limit from 512 MiB to 256 MiB.',
    ],
    [
      'leaps',
      'app ran for 90 seconds, and then leapt from 12 MiB to its 256 MiB limit within 3 seconds.',
      'It was OOM-killed once; this is new with revision v2.',
      'Revision v2 changed the image from shop/leaps:1 to shop/leaps:2.',
    ],
    [
      'unclear',
      'app was OOM-killed once, at its 256 MiB limit; this is new with revision v2.',
      'Revision v2 changed the image from shop/unclear:1 to shop/unclear:2.',
    ],
    ['later', 'app crashed 16 times, 15 times with “old”.', 'The error “fresh” is new.'],
  ].map(([name, ...lines]) => [name, lines]),
)('why %s leads with what to act on, and so does its view', async (name, lines) => {
  const { story } = await (await ui(here)).api('workload', { name });
  expect([await lead(name), [story.sentence, ...story.notes]]).toEqual([lines, lines]);
});

test('each bug has its count, its first sighting, its revisions and its last words', async () => {
  const [{ bugs, failures, distinct_bugs }] = await here.json('report', 'why', 'pay');
  expect([failures, distinct_bugs, bugs]).toMatchObject([
    19,
    3,
    [
      {
        failures: 14,
        first_seen: utc(3 * DAY),
        last_seen: utc(100),
        revisions: ['v1', 'v2'],
        new: '',
        error: 'FATAL ledger 0c44d2 has a bad checksum',
      },
      {
        failures: 4,
        first_seen: utc(110),
        revisions: ['v2'],
        new: 'new with v2',
        error: 'LookupError: no table of orders',
      },
      { failures: 1, first_seen: utc(10), fingerprint: '', error: '', new: '' },
    ],
  ]);
  expect(await why('pay')).toContain(
    `  bug 2      | LookupError: no table of orders\n             4 times, first seen ${utc(110)} UTC, revision v2, new with v2\n`,
  );
});

test('a bug is new only if it could have been seen before', async () => {
  const marks = async (name) =>
    (await here.json('report', 'why', name))[0].bugs.filter((each) => each.fingerprint).map((each) => each.new);
  expect([await marks('later'), await marks('logs-just-on'), await marks('attributed')]).toEqual([
    ['', 'new'],
    [''],
    ['new'],
  ]);
});

test('the commonest ten are listed, the rest are counted, and the last failure shows its own error', async () => {
  const text = await why('many');
  expect([
    text.match(/^ {2}bug \d+/gm).length,
    /and +3 rarer bugs/.test(text),
    /error +\| (.*)/.exec(text.split('The last')[1])[1],
  ]).toEqual([10, true, `error ${'x'.repeat(12)}`]);
});

test.each([
  ['LookupError: no table of orders', 'pay', 4],
  ['0c44d2', 'pay', 1],
  ['out of <b>luck', 'attributed', 1],
  ['f12', 'many', 1],
])('a search for %s finds its failures, though their logs lack it', async (search, workload, failures) => {
  expect(await here.json('report', 'failures', '--search', search)).toMatchObject([{ workload, failures }]);
});

test('the curve is drawn against the limit', async () => {
  expect(await why('leaps')).toMatch(
    / {2}memory {5}╌{48} 256 MiB limit\n( {59,60}[▁-█]{1,2}\n){3} {13}▂{46}██\n {13}0 +1.6 min\n/,
  );
});

test('why says how to get log lines only if they are off', async () => {
  const hints = async (name) => (await why(name)).match(/.*failure_log_lines.*/g)?.length ?? 0;
  expect([await hints('quiet'), await hints('pay'), await hints('later')]).toEqual([1, 0, 0]);
});

test('report memory ranks those that run, and those that have ended, by their share of the limit', async () => {
  const rows = await here.json('report', 'memory');
  expect(rows.map(({ workload, percent, peak_mib, limit_mib }) => [workload, percent, peak_mib, limit_mib])).toEqual([
    ['near', 94, 243, 256],
    ['shrunk', 78, 400, 512],
    ['cart', 54, 140, 256],
  ]);
  expect(await here.json('report', 'memory', '--since', '1h', '--until', '30m')).toMatchObject([
    { percent: 78, pod: 'near-0' },
  ]);
});
