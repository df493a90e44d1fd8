import { parseDuration } from '../config/duration';
import { UsageError } from '../model/errors';
import { PRODUCT } from '../model/product';
import { Service } from '../service/service';
import { createLog } from '../telemetry/log';
import type { Flags } from './arguments';
import { dataDirFor, sourcesFor } from './config-flags';
import { tuneHeap } from './heap';
import { startReloading } from './reloading';

/** For the receiver's last records and the final syncs, on top of the time for sending. */
const STOP_ALLOWANCE_MS = 5000;

const log = createLog('service');

function deadlineOf({ 'shutdown-timeout': text = '5s' }: Flags): number {
  const ms = Number(parseDuration(text)) / 1e6;
  if (!(ms >= 0 && ms <= 3_600_000))
    throw new UsageError('--shutdown-timeout must be a duration of at most 1h, such as 10s');
  return ms;
}

/** Runs until SIGTERM or SIGINT. */
export async function run(flags: Flags): Promise<void> {
  const deadlineMs = deadlineOf(flags);
  const dataDir = dataDirFor(flags);
  const service = new Service(dataDir, deadlineMs);
  const stopAsked = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  const reloading = startReloading(service, sourcesFor(flags));
  process.on('SIGHUP', reloading.reload);
  // Nothing else need be waiting while containerd is down.
  const alive = setInterval(() => {}, 2 ** 30);
  try {
    await reloading.started;
    tuneHeap();
    log.info(`${PRODUCT.name} ${PRODUCT.version} started, with its data in ${dataDir}`);
    log.info(`stopping on ${await stopAsked}`);
  } finally {
    const stopped = reloading.stop().then(() => service.stop());
    const late = new Promise((resolve) => setTimeout(resolve, deadlineMs + STOP_ALLOWANCE_MS, 'late'));
    if ((await Promise.race([stopped, late])) === 'late')
      log.warn('the stop ran out of time; what was not sent stays on disk');
    clearInterval(alive);
  }
}
