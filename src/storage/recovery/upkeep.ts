/** The one timer that looks for removed files. */

const CHECK_EVERY_MS = 3000;
/** Lets an `rm -rf` finish, which would fail on a file that we made meanwhile. */
const SETTLE_MS = 250;

const checks = new Set<() => void>();
let timer: NodeJS.Timeout | undefined;
let soon: NodeJS.Timeout | undefined;

function checkAll(): void {
  for (const check of checks) check();
}

/** `check` must not throw. Returns the function that ends the checks. */
export function keepChecking(check: () => void): () => void {
  checks.add(check);
  timer ??= setInterval(checkAll, CHECK_EVERY_MS).unref();
  return () => {
    checks.delete(check);
    if (checks.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  };
}

/** Files seldom go alone, so call this on finding that one has. */
export function checkSoon(): void {
  if (soon) return;
  soon = setTimeout(() => {
    soon = undefined;
    checkAll();
  }, SETTLE_MS).unref();
}
