/** Enough turns of the event loop to send a call and to read its answer. */
const STEPS = 20;

/**
 * Like `setTimeout`, but a time in which we did not run counts as one step at most. A busy node starves us just when
 * its containers fail, and the answer is then often waiting to be read. Returns the function that cancels it.
 */
export function onDeadline(ms: number, expire: () => void): () => void {
  let left = STEPS;
  const timer = setInterval(() => {
    if (--left > 0) return;
    clearInterval(timer);
    expire();
  }, ms / STEPS).unref();
  return () => clearInterval(timer);
}
