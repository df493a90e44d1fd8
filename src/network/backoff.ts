import type { RetryConfig } from '../config/sending';

/** A server's hint is obeyed up to here, so that a wrong one cannot silence a node for days. */
export const MAX_HINT_MS = 3_600_000;

/** The waits between tries at one request, as in the Collector. Each call gives the next, or undefined to give up. */
export function backoff(
  config: RetryConfig,
  random: () => number = Math.random,
): (hintMs?: number) => number | undefined {
  const started = performance.now();
  let interval = config.initial_interval;
  return (hintMs = 0) => {
    if (!config.enabled) return undefined;
    const spread = 1 + config.randomization_factor * (2 * random() - 1);
    const wait = Math.max(interval * spread, Math.min(hintMs, MAX_HINT_MS));
    interval = Math.min(interval * config.multiplier, config.max_interval);
    const late = config.max_elapsed_time > 0 && performance.now() + wait - started > config.max_elapsed_time;
    return late ? undefined : wait;
  };
}
