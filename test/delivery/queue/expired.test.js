const { uptime } = require('node:os');
const { ManagedQueue } = require('../../../dist/delivery/queue/managed-queue');
const { gapRecord } = require('../../../dist/model/gap');
const { later, tempDir } = require('../../support/cleanup');
const { numbered } = require('../../support/product/records');

const NODE = new Map([['host.name', 'node-1']]);

function queueWithExpiredRecord() {
  const managed = new ManagedQueue('clickhouse', tempDir());
  later(() => managed.close());
  managed.configure({ write_interval: 0, sync_interval: 1000 }, (gap) => gapRecord(NODE, gap));
  managed.discarded([{ ...numbered(1), time: 60_000_000_000n }], 1, 'expired');
  const read = () => managed.queue.read(10, 1e6);
  const answer = (accepted) => managed.ack(read(), accepted);
  return { managed, answer, waiting: () => [...read().records()] };
}

test('what expired is told once a request is accepted, at the present time, and only once', () => {
  const { managed, answer, waiting } = queueWithExpiredRecord();
  answer(false);
  expect(waiting()).toEqual([]);
  const before = Date.now();
  answer(true);
  const [gap] = waiting();
  const { from, to, ...rest } = JSON.parse(gap.attributes.get('containerd.event.payload'));
  expect(rest).toEqual({ reason: 'expired', dropped: 1 });
  expect(Math.min(Date.parse(to), Number(gap.time / 1_000_000n))).toBeGreaterThanOrEqual(before);
  expect(before - Date.parse(from)).toBeLessThan((uptime() + 3600) * 1000);
  managed.discarded([gap], 1, 'expired');
  answer(true);
  expect(waiting()).toEqual([]);
});

test('it is not told while the clock is at 1970, when the gap would expire too', () => {
  const { answer, waiting } = queueWithExpiredRecord();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(90_000);
  later(() => clock.mockRestore());
  answer(true);
  expect(waiting()).toEqual([]);
  clock.mockRestore();
  answer(true);
  expect(waiting()).toHaveLength(1);
});
