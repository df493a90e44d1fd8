const path = require('node:path');
const { Teller } = require('../../dist/receivers/common/teller');
const { later, tempDir } = require('../support/cleanup');

test('a teller that is woken in the middle of a round still has one round a second', async () => {
  jest.useFakeTimers();
  later(() => jest.useRealTimers());
  const teller = new Teller({
    id: 'test',
    node: 'node-1',
    path: path.join(tempDir(), 'spells'),
    stuckAfterMs: 120_000,
    send: async () => {},
    warn() {},
  });
  later(() => teller.stop());
  // A round lasts as long as its writes do.
  const rounds = jest.spyOn(teller, 'flush').mockImplementation(() => new Promise((done) => setTimeout(done, 20)));
  teller.update('web', {}, [{ cause: 'not_ready', since: Date.now() }], false);
  for (let wakes = 0; wakes < 10; wakes++) {
    teller.resume(0);
    await jest.advanceTimersByTimeAsync(5);
  }
  await jest.advanceTimersByTimeAsync(500);

  rounds.mockReset().mockResolvedValue();
  await jest.advanceTimersByTimeAsync(10_000);
  expect(rounds).toHaveBeenCalledTimes(10);
});
