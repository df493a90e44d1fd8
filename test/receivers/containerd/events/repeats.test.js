const { eventIdsFor } = require('../../../../dist/model/event-id');
const { repeatDetector } = require('../../../../dist/receivers/containerd/events/repeats');
const { range } = require('../../../support/numbers');

test('an event is a repeat for exactly the next 4,096, in whatever order their times are', () => {
  const [isRepeat, idOf] = [repeatDetector(), eventIdsFor('node-1')];
  const see = (number) => isRepeat(idOf(Buffer.from(`${number}`)), BigInt(1 + ((number * 7919) % 10_007)));
  expect(range(20_000).filter(see)).toEqual([]);
  expect(range(4096, 20_000 - 4096).every(see)).toBe(true);
  expect(see(20_000 - 4097)).toBe(false);
});
