const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves with the first truthy result. The limit only ends a test that would hang; it measures nothing. */
async function until(check, what = () => check.toString(), limitMs = 100_000) {
  const started = Date.now();
  let error;
  while (Date.now() - started < limitMs) {
    try {
      const result = await check();
      if (result) return result;
    } catch (thrown) {
      error = thrown;
    }
    // Asking often would take a core from whatever is being waited for.
    await sleep(Math.min(25 + (Date.now() - started) / 10, 200));
  }
  throw new Error(`gave up waiting for: ${typeof what === 'function' ? what() : what}\n${error?.message ?? ''}`);
}

module.exports = { until, sleep };
