const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves with the first truthy result. The limit only ends a test that would hang; it measures nothing. */
async function until(check, what = () => check.toString(), limitMs = 100_000) {
  const deadline = Date.now() + limitMs;
  let error;
  while (Date.now() < deadline) {
    try {
      const result = await check();
      if (result) return result;
    } catch (thrown) {
      error = thrown;
    }
    await sleep(25);
  }
  throw new Error(`gave up waiting for: ${typeof what === 'function' ? what() : what}\n${error?.message ?? ''}`);
}

module.exports = { until, sleep };
