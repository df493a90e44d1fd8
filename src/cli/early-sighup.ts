/**
 * Import this first. SIGHUP ends a process that has no handler, and a collector sets its own only once its code has
 * loaded. It reads its config after that, so a SIGHUP that comes before needs no reload.
 */
const ignore = (): void => {};
process.on('SIGHUP', ignore);

/** For every command but the collector, which should end with its terminal. */
export function stopIgnoringSighup(): void {
  process.off('SIGHUP', ignore);
}
