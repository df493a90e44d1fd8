const fs = require('node:fs');
const { ManagedQueue } = require('../../../dist/delivery/queue/managed-queue');
const { Queue } = require('../../../dist/delivery/queue/queue');
const { backoff } = require('../../../dist/network/backoff');
const { Batcher, combineBatching, jittered } = require('../../../dist/delivery/sending/batching');
const { RequestLimit } = require('../../../dist/delivery/sending/request-limit');
const { sendWithRetries } = require('../../../dist/delivery/sending/retry');
const { Suspicion } = require('../../../dist/delivery/sending/suspicion');
const { later, tempDir } = require('../../support/cleanup');
const { range, seeded } = require('../../support/numbers');
const { numbered, planOf } = require('../../support/product/records');

const NONE = Number.POSITIVE_INFINITY;
const sending = (yaml = '{}') => planOf(`exporters: {debug: ${yaml}}`).exporters.get('debug').config;
const batch = (settings) => ({
  size: 8192,
  bytes: NONE,
  maxSize: NONE,
  maxBytes: NONE,
  timeoutMs: 1000,
  flushSeverity: NONE,
  ...settings,
});

function fakeClock() {
  jest.useFakeTimers();
  later(() => jest.useRealTimers());
}

describe('backoff', () => {
  test("follows the Collector's defaults, but never gives up", () => {
    fakeClock();
    const next = backoff(sending().retry_on_failure, () => 0.5);
    expect(range(7).map(() => next())).toEqual([5000, 7500, 11250, 16875, 25312.5, 30000, 30000]);
    jest.advanceTimersByTime(30 * 86_400_000);
    expect(next()).toBe(30000);
  });

  test("is spread by the randomization factor, and yields to a server's longer hint", () => {
    const first = (random, hint) => backoff(sending().retry_on_failure, () => random)(hint);
    expect([first(0), first(1), first(0.5, 60_000), first(0.5, 10)]).toEqual([2500, 7500, 60_000, 5000]);
  });

  test('gives up when the next try would fall after max_elapsed_time, or at once if disabled', () => {
    fakeClock();
    const next = backoff(sending('{retry_on_failure: {max_elapsed_time: 30s}}').retry_on_failure, () => 0.5);
    expect(next()).toBe(5000);
    jest.advanceTimersByTime(25_000);
    expect([next(), backoff(sending('{retry_on_failure: {enabled: false}}').retry_on_failure)()]).toEqual([
      undefined,
      undefined,
    ]);
  });
});

describe('batching', () => {
  function batcher(settings) {
    fakeClock();
    const queue = { next: 0, acked: 0, waitingBytes: 0, depth: 0 };
    const it = new Batcher(queue, batch(settings), () => {});
    const add = (severity = 9) => {
      queue.next++;
      queue.depth++;
      it.appended(severity);
      return it.due;
    };
    return { it, add };
  }

  test('size, severity and time each start a send', () => {
    const bySize = batcher({ size: 3 });
    expect([bySize.add(), bySize.add(), bySize.add()]).toEqual([false, false, true]);
    const bySeverity = batcher({ flushSeverity: 17 });
    expect([bySeverity.add(13), bySeverity.add(17)]).toEqual([false, true]);
    const byTime = batcher({});
    byTime.add();
    jest.advanceTimersByTime(799);
    expect(byTime.it.due).toBe(false);
    jest.advanceTimersByTime(201);
    expect(byTime.it.due).toBe(true);
  });

  test('the timer is periodic: it does not start at the first record, and an idle one costs nothing', () => {
    const { it, add } = batcher({});
    jest.advanceTimersByTime(700);
    expect(jest.getTimerCount()).toBe(0);
    add();
    jest.advanceTimersByTime(300);
    expect(it.due).toBe(true);
  });

  test('periods differ, and never pass the timeout', () => {
    expect([jittered(1000, () => 0), jittered(1000, () => 1)]).toEqual([1000, 800]);
    expect(new Set(range(20).map(() => jittered(1000))).size).toBeGreaterThan(15);
  });

  test('the smallest settings win among pipelines, and one with no batch sends at once', () => {
    const { sending_queue: queue } = sending();
    const [a, b] = [batch({ size: 10, timeoutMs: 5000 }), batch({ size: 500, maxSize: 500, flushSeverity: 17 })];
    expect(combineBatching([[a], [b]], queue)).toMatchObject({
      size: 10,
      maxSize: 500,
      timeoutMs: 1000,
      flushSeverity: 17,
    });
    expect(combineBatching([[a], []], queue)).toMatchObject({ size: 1, timeoutMs: 0 });
  });

  test('sending_queue.batch counts items or bytes', () => {
    const combined = (yaml) => combineBatching([[]], sending(`{sending_queue: ${yaml}}`).sending_queue);
    expect(combined('{batch: {}}')).toMatchObject({ size: 8192, timeoutMs: 200 });
    expect(combined('{batch: }')).toMatchObject({ size: 8192, timeoutMs: 200 });
    expect(combined('{sizer: bytes, batch: {min_size: 1000, max_size: 5000}}')).toMatchObject({
      size: NONE,
      bytes: 1000,
      maxBytes: 5000,
    });
  });
});

describe('retrying a batch', () => {
  beforeEach(() => {
    const random = jest.spyOn(Math, 'random').mockImplementation(seeded(2));
    later(() => random.mockRestore());
  });

  async function sent(count, judge, maxSize = NONE, hasNewer = false) {
    const result = { delivered: [], aside: [], sizes: [] };
    result.done = await sendWithRetries(
      range(count).map((seq) => ({ seq, size: 5000 })),
      maxSize,
      {
        async send(frames) {
          const numbers = frames.map(({ seq }) => seq);
          const outcome = judge(numbers) || 'delivered';
          if (outcome === 'delivered') result.delivered.push(...numbers);
          result.sizes.push(numbers.length);
          return { outcome, cause: new Error(outcome) };
        },
        sendNewest: async () => hasNewer,
        pause: async () => true,
        setAside: (frames) => result.aside.push(...frames.map(({ seq }) => seq)),
      },
    );
    result.delivered.sort((a, b) => a - b);
    return result;
  }

  test.each([[[0]], [[63]], [[5, 6, 40]]])('sets aside just the bad records %j', async (bad) => {
    const result = await sent(64, (numbers) => numbers.some((number) => bad.includes(number)) && 'bad_record');
    expect(result).toMatchObject({
      done: true,
      aside: bad,
      delivered: range(64).filter((number) => !bad.includes(number)),
    });
  });

  test.each([1, 1000])('sets nothing aside when all %i are refused, and soon stops asking', async (count) => {
    const result = await sent(count, () => 'bad_record');
    expect(result).toMatchObject({ done: false, aside: [] });
    expect(result.sizes.length).toBeLessThanOrEqual(5);
  });

  test('splits what is too large, and sets aside only a record that is too large alone', async () => {
    const result = await sent(10, (numbers) => (numbers.length > 3 || numbers.includes(7)) && 'too_large');
    expect(result).toMatchObject({ aside: [7], delivered: [0, 1, 2, 3, 4, 5, 6, 8, 9] });
  });

  test('a request that never finishes in time is split in the end', async () => {
    expect(await sent(8, (numbers) => numbers.length > 4 && 'unknown')).toMatchObject({
      sizes: [8, 8, 8, 8, 4, 4],
      delivered: range(8),
    });
  });

  test('splits what the back end rejects, and keeps to the largest size', async () => {
    expect(await sent(7, (numbers) => numbers.includes(4) && 'rejected', 3)).toMatchObject({
      sizes: [3, 3, 1, 2, 1, 1, 1, ...Array(24).fill(1)],
      aside: [4],
    });
  });

  test('sets none of 8,192 rejected records aside unless a newer one gets through, and does not ask about each', async () => {
    expect(await sent(8192, () => 'rejected')).toMatchObject({ done: false, aside: [], sizes: [8192, 1, 1, 1, 1] });
    const { aside, sizes } = await sent(8192, () => 'rejected', NONE, true);
    expect([aside, sizes.length < 250]).toEqual([range(8192), true]);
  });

  /** As the sender does it. A new record comes after each pause. */
  async function underSuspicion(count, fails, outcome = 'retry') {
    const [delivered, aside, suspicion] = [[], [], new Suspicion()];
    const hooks = {
      async send(frames) {
        const numbers = frames.map(({ seq }) => seq);
        if (fails(numbers)) return { outcome, cause: new Error(), suspect: outcome !== 'rejected' };
        delivered.push(...numbers);
        return { outcome: 'delivered' };
      },
      sendNewest: async () => false,
      pause: async () => count < 1000 || Promise.reject(new Error('this would never end')),
      setAside: (frames) => aside.push(...frames.map(({ seq }) => seq)),
    };
    const left = () => range(count).filter((seq) => !delivered.includes(seq) && !aside.includes(seq));
    while (
      !(await sendWithRetries(
        left().map((seq) => ({ seq, size: 100 })),
        NONE,
        hooks,
        { suspicion },
      ))
    )
      count++;
    expect([...delivered, ...aside].sort((a, b) => a - b)).toEqual(range(count));
    return aside.sort((a, b) => a - b);
  }

  test.each([
    [1, [0]],
    [64, [63]],
    [64, [0, 1, 40]],
    [2, [0, 1]],
  ])('of %i, sets aside just %j if they fail whenever others get through', async (count, bad) => {
    const fails = (numbers) => numbers.some((number) => bad.includes(number));
    for (const outcome of ['retry', 'rejected']) expect(await underSuspicion(count, fails, outcome)).toEqual(bad);
  });

  test.each(['retry', 'rejected'])(
    '%s sets nothing aside in an outage, nor when one server in two or three works',
    async (outcome) => {
      for (const length of range(60)) {
        let requests = 0;
        expect(await underSuspicion(9, () => requests++ < length, outcome)).toEqual([]);
        for (const servers of [2, 3]) {
          requests = 0;
          expect(await underSuspicion(9, () => requests++ < length || requests % servers > 0, outcome)).toEqual([]);
        }
      }
    },
  );

  test('a quota that runs out in the middle of a backlog, at any point and for any time, sets nothing aside', async () => {
    for (const [before, length] of range(6).flatMap((first) => range(40).map((tens) => [first, 7 * tens]))) {
      let requests = 0;
      const fails = (numbers) => numbers.length > 50 || (++requests > before && requests <= before + length);
      expect([before, length, await underSuspicion(200, fails, 'rejected')]).toEqual([before, length, []]);
    }
  });

  test.each(['retry', 'blocked', 'rejected'])(
    'does not blame a record for a gateway that gives %s at random',
    async (outcome) => {
      const random = seeded(1);
      let blamed = 0;
      for (const round of range(300))
        blamed += (await underSuspicion(1 + (round % 20), () => random() < 0.5, outcome)).length;
      expect(blamed).toBe(0);
    },
  );
});

test('a record is written within write_interval, and synced within sync_interval', async () => {
  fakeClock();
  const dir = tempDir();
  const managed = new ManagedQueue('debug', dir);
  managed.configure(sending().sending_queue, numbered);
  const sync = jest.spyOn(managed.queue, 'sync');
  managed.append(numbered(1));
  expect(fs.readdirSync(dir)).toEqual(['cursor']);
  jest.advanceTimersByTime(50);
  expect([new Queue(dir).depth, sync.mock.calls.length]).toEqual([1, 0]);
  jest.advanceTimersByTime(950);
  expect(sync).toHaveBeenCalledTimes(1);
  // After a pause the first goes at once, and those close behind it share a write.
  for (const number of [2, 3, 4]) managed.append(numbered(number));
  expect(new Queue(dir).depth).toBe(2);
  jest.advanceTimersByTime(50);
  expect(new Queue(dir).depth).toBe(4);
  await managed.close();
});

test('a rate limit leaves the size of requests alone, and after an outage of 429s they grow back', () => {
  const limit = new RequestLimit();
  for (const _ of range(10)) {
    limit.throttled(1e6);
    limit.gotThrough(1e6);
  }
  expect(limit.bytes).toBe(NONE);
  for (const _ of range(100)) limit.throttled(Math.max(300, Math.min(limit.bytes, 1e6)));
  expect(limit.bytes).toBe(150);
  for (const _ of range(15)) limit.gotThrough(limit.bytes);
  expect(limit.bytes).toBe(NONE);
});
