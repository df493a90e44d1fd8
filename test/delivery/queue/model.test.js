// The queue against a plain list, under random appends, reads, acknowledgements, crashes and truncations.
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { Queue } = require('../../../dist/delivery/queue/queue');
const { tempDir } = require('../../support/cleanup');
const { numbered, numbersIn } = require('../../support/product/records');

const LIMITS = { bytes: 24 * 1024, records: Number.POSITIVE_INFINITY };

const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ do: fc.constant('append'), count: fc.integer({ min: 1, max: 40 }), padding: fc.nat(300) }),
  },
  { weight: 4, arbitrary: fc.record({ do: fc.constantFrom('read', 'ack'), count: fc.integer({ min: 1, max: 60 }) }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constantFrom('flush', 'crash', 'close') }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant('truncate'), bytes: fc.integer({ min: 1, max: 900 }) }) },
);

function open(dir) {
  const queue = new Queue(dir);
  queue.limits = LIMITS;
  queue.openForWriting();
  return queue;
}

const segments = (dir) =>
  fs
    .readdirSync(dir)
    .filter((name) => name.endsWith('.seg'))
    .sort()
    .map((name) => path.join(dir, name));
/** Found without the queue's own reader: a record's last bytes are its number, as an int. */
function onDisk(dir, numbers) {
  const files = segments(dir).map((file) => fs.readFileSync(file));
  return numbers.filter((number) => {
    const varint = number < 128 ? [number] : [128 + (number % 128), number >> 7];
    const ending = Buffer.from([...Buffer.from('\x01n\x09'), ...varint]);
    return files.some((bytes) => bytes.includes(ending));
  });
}

async function play(steps) {
  let dir = path.join(tempDir(), 'queue');
  let queue = open(dir);
  /** Accepted and not yet acknowledged; the first `safe` of them have been written. */
  let waiting = [];
  let safe = 0;
  const everSent = new Set();
  let next = 1;

  /** A copy of the files as they are is what a kill -9 leaves. */
  async function crash(damage) {
    const copy = path.join(tempDir(), 'queue');
    fs.cpSync(dir, copy, { recursive: true });
    await queue.close();
    dir = copy;
    expect(onDisk(dir, waiting.slice(0, safe))).toEqual(waiting.slice(0, safe));
    damage?.();
    waiting = onDisk(dir, waiting);
    safe = waiting.length;
    queue = open(dir);
  }

  for (const { do: action, count, padding, bytes } of steps) {
    if (action === 'append') {
      for (const end = next + count; next < end; next++) {
        if (queue.offer(numbered(next, ' '.repeat(padding)))) waiting.push(next);
        // There must be room for it, and for the spare copy of its base.
        else expect(queue.bytes).toBeGreaterThan(LIMITS.bytes - 1000);
      }
    } else if (action === 'crash') await crash();
    else if (action === 'truncate') {
      await crash(() => {
        const last = segments(dir).at(-1);
        if (last) fs.truncateSync(last, Math.max(0, fs.statSync(last).size - bytes));
      });
    } else {
      safe = waiting.length;
      if (action === 'flush') queue.flush();
      else if (action === 'close') {
        await queue.close();
        queue = open(dir);
      } else {
        const batch = queue.read(count, 1e6);
        const numbers = numbersIn(batch);
        expect(numbers).toEqual(waiting.slice(0, count));
        const inDoubt = await queue.markSent(batch);
        if (numbers.some((number) => everSent.has(number))) expect(inDoubt).toBe(true);
        for (const number of numbers) everSent.add(number);
        if (action === 'ack') {
          queue.ack(batch);
          waiting = waiting.slice(count);
          safe = waiting.length;
        }
      }
    }
    expect(queue.depth).toBeGreaterThanOrEqual(waiting.length);
    const files = fs.readdirSync(dir).filter((name) => name !== 'cursor');
    const size = files.reduce((sum, name) => sum + fs.statSync(path.join(dir, name)).size, 0);
    expect(size).toBeLessThanOrEqual(LIMITS.bytes);
  }

  const rest = queue.read(1e6, 1e9);
  expect(numbersIn(rest)).toEqual(waiting);
  queue.ack(rest);
  expect(queue.depth).toBe(0);
  expect(queue.bytes).toBeLessThan(LIMITS.bytes / 8);
  if (!steps.some((each) => each.do === 'truncate')) expect(queue.losses.size).toBe(0);
  await queue.close();
}

test('the queue gives back what the model says, once, in order', async () => {
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 40, size: 'max' }), play), {
    numRuns: 100,
  });
});
