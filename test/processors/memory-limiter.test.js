const { memoryCheck } = require('../../dist/processors/memory-limiter');
const { later } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { planOf } = require('../support/product/records');

/** The seconds at which it collects, when memory is as `mibAt` says and no collection frees any. */
function collections(settings, mibAt = () => 200) {
  jest.useFakeTimers();
  later(() => jest.useRealTimers());
  const plan = planOf(
    JSON.stringify({ processors: { memory_limiter: { check_interval: '1s', limit_mib: 100, ...settings } } }),
  );
  const times = [];
  let now;
  const isOver = memoryCheck(
    plan.processors.get('memory_limiter').config,
    () => mibAt(now) * 2 ** 20,
    () => times.push(now),
  );
  for (now of range(100)) {
    expect(isOver()).toBe(mibAt(now) >= 80);
    jest.advanceTimersByTime(1000);
  }
  return times;
}

test.each([
  ['over the hard limit', {}, undefined, [0, 2, 6, 14, 30, 60, 90]],
  ['over the soft limit', {}, () => 90, [0, 20, 50, 80]],
  ['until memory falls', {}, (second) => (second === 40 || second > 44 ? 10 : 200), [0, 2, 6, 14, 30, 41, 43]],
  ['with a maximum of 0', { max_gc_interval_when_hard_limited: '0s' }, undefined, range(100)],
  ['with the collector off', { garbage_collector: { enabled: false } }, undefined, []],
  ['with an empty garbage_collector', { garbage_collector: null }, () => 90, [0, 20, 50, 80]],
])('collections in vain back off as in the Collector: %s', (_, settings, mibAt, times) => {
  expect(collections(settings, mibAt)).toEqual(times);
});
