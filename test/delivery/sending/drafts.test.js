// A draft is only a short cut: it must hold just what reading the queue would give.
const fc = require('fast-check');
const { ManagedQueue } = require('../../../dist/delivery/queue/managed-queue');
const { Sender } = require('../../../dist/delivery/sending/sender');
const { later, tempDir } = require('../../support/cleanup');
const { range } = require('../../support/numbers');
const { numbered, planOf } = require('../../support/product/records');
const { until } = require('../../support/waiting');

const NONE = Number.POSITIVE_INFINITY;
const YAML = 'exporters: {debug: {timeout: 1m, retry_on_failure: {initial_interval: 1ms, max_interval: 1ms}}}';
const { config } = planOf(YAML).exporters.get('debug');
const numberOf = ({ attributes }) => Number(attributes.get('n'));
const turn = () => new Promise((resolve) => setImmediate(resolve));

/** `answer` gives each request's result. */
function setUp({ maxSize = 50, answer = () => ({ outcome: 'delivered' }), check = () => {} } = {}) {
  const managed = new ManagedQueue('debug', tempDir());
  managed.configure(config.sending_queue, () => numbered(-1));
  const requests = [];
  let isSending = false;
  const exporter = {
    encoder() {
      const numbers = [];
      function add(record) {
        if (!isSending) check(record);
        numbers.push(numberOf(record));
      }
      return { numbers, add, isDraft: !isSending };
    },
    async send(records, { encode }) {
      isSending = true;
      const body = encode(exporter.encoder);
      isSending = false;
      const request = { numbers: Array.from(records, numberOf), drafted: body.isDraft ? body.numbers : undefined };
      requests.push(request);
      const result = await answer();
      request.isDelivered = result.outcome === 'delivered';
      return result;
    },
  };
  const batching = { size: maxSize, bytes: NONE, maxSize, maxBytes: 6000, timeoutMs: 0, flushSeverity: NONE };
  const start = () => new Sender(managed, exporter, config, batching);
  let [sender, next] = [start(), 0];
  const close = () => sender.stop(1000, false).then(() => managed.close());
  return {
    requests,
    queue: managed.queue,
    close,
    append(count, padding = 0) {
      for (const end = next + count; next < end; next++) managed.append(numbered(next, ' '.repeat(padding)));
    },
    async reload() {
      await sender.stop(10_000, false);
      sender = start();
    },
    async drained() {
      await until(() => managed.queue.depth === 0);
      expect(requests.flatMap(({ isDelivered, numbers }) => (isDelivered ? numbers : []))).toEqual(range(next));
    },
  };
}

test('a sender that keeps up is given drafts, and so is one that has caught up after a failure', async () => {
  let failures = 1;
  const answer = () => (failures-- > 0 ? { outcome: 'retry', cause: new Error('down') } : { outcome: 'delivered' });
  const { append, drained, requests, close } = setUp({ answer });
  later(close);
  for (const count of [3, 70]) {
    append(count);
    await drained();
  }
  expect(requests.map(({ drafted }) => drafted?.length)).toEqual([3, undefined, 50, 20]);
});

test('a record that the exporter cannot draft is still queued and sent', async () => {
  const check = (record) => {
    if (numberOf(record) % 100 === 7) throw new Error('cannot encode');
  };
  const { append, drained, close } = setUp({ maxSize: 100, check });
  later(close);
  for (const count of [10, 2000]) {
    append(count);
    await drained();
  }
  expect.assertions(2);
});

test('a reload just before a request leaves no draft behind for the larger batch that follows', async () => {
  const { append, reload, drained, requests, queue, close } = setUp();
  later(close);
  const markSent = queue.markSent.bind(queue);
  const reloaded = new Promise((resolve) => {
    jest.spyOn(queue, 'markSent').mockImplementationOnce((batch) => {
      append(10);
      resolve(reload());
      return markSent(batch);
    });
  });
  append(3);
  await reloaded;
  await drained();
  expect(requests).toEqual([{ numbers: range(13), drafted: undefined, isDelivered: true }]);
});

test('whatever fails or reloads, a draft has the records of its request, and each is delivered once, in order', async () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ count: fc.integer({ min: 1, max: 300 }), padding: fc.nat(200) }) },
    { weight: 3, arbitrary: fc.constantFrom('turn', 'drain', 'fail', 'reload') },
    { weight: 2, arbitrary: fc.constant('busy reload') },
  );
  let drafts = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 3 }), async (steps) => {
    let failures = 0;
    async function answer() {
      await turn();
      return failures > 0 && failures-- ? { outcome: 'retry', cause: new Error('down') } : { outcome: 'delivered' };
    }
    const { append, reload, drained, requests, close } = setUp({ answer });
    async function busyReload() {
      append(2);
      await turn().then(turn);
      await Promise.all([reload(), append(2)]);
    }
    const actions = { turn, drain: drained, fail: () => failures++, reload, 'busy reload': busyReload };
    for (const each of steps) await (each.count ? append(each.count, each.padding) : actions[each]());
    await drained();
    await close();
    for (const { drafted, numbers } of requests.filter(({ drafted }) => drafted)) {
      expect(drafted).toEqual(numbers);
      drafts++;
    }
  });
  await fc.assert(property, { numRuns: 30 });
  expect(drafts).toBeGreaterThan(30);
});
