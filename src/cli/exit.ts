import { closeSync, fstatSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { isThreadHeld } from '../model/blocking';
import { flushed } from '../telemetry/output';

const LAST_WRITES_MS = 1000;

/** On its way out Node restores each terminal's settings, and aborts if that one has hung up. */
function closeHungUpTerminals(): void {
  for (const fd of [0, 1, 2]) if (fstatSync(fd).isCharacterDevice() && !isatty(fd)) closeSync(fd);
}

async function threadsFreed(): Promise<void> {
  while (isThreadHeld()) await sleep(10);
}

/** Ends the process with `process.exitCode`. */
export async function exit(): Promise<never> {
  // A pipe takes output bit by bit, and exiting would cut it short. A collector, though, must not hang on its reader.
  const isCollector = process.listenerCount('SIGTERM') > 0;
  await (isCollector ? Promise.race([flushed().then(threadsFreed), sleep(LAST_WRITES_MS)]) : flushed());
  if (isThreadHeld()) {
    // Only a signal ends a process without waiting for its threads. systemd takes this one as a clean end.
    process.removeAllListeners('SIGTERM');
    process.kill(process.pid, 'SIGTERM');
  }
  closeHungUpTerminals();
  process.exit();
}
