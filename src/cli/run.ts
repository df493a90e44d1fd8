import { setFlagsFromString } from 'node:v8';
import { parseDuration } from '../config/duration';
import { messageOf, UsageError } from '../model/errors';
import { PRODUCT } from '../model/product';
import { Service } from '../service/service';
import { createLog } from '../telemetry/log';
import type { Flags } from './arguments';
import { dataDirFor, planFor } from './config-flags';

/** For the receiver's last words and the final syncs, on top of the time for sending. */
const STOP_ALLOWANCE_MS = 5000;

const log = createLog('service');

function deadlineOf({ 'shutdown-timeout': text = '5s' }: Flags): number {
  const ms = Number(parseDuration(text)) / 1e6;
  if (!(ms >= 0 && ms <= 3_600_000))
    throw new UsageError('--shutdown-timeout must be a duration of at most 1h, such as 10s');
  return ms;
}

/** After the start, since changing a flag makes V8 compile Node's own modules afresh. */
function tuneHeap(): void {
  // A few events held for a look-up would teach V8 to put all later ones straight into the old generation.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // On a large host V8 lets the old generation grow fourfold between collections.
  setFlagsFromString('--heap-growing-percent=30');
  // Up to Node 22 the young generation stops growing at 32 MiB. Later ones would double it twice more in a burst.
  if (Number.parseInt(process.versions.node, 10) > 22) setFlagsFromString('--semi-space-growth-factor=1');
}

/** Runs until SIGTERM or SIGINT. */
export async function run(flags: Flags): Promise<void> {
  const deadlineMs = deadlineOf(flags);
  const dataDir = dataDirFor(flags);
  const service = new Service(dataDir, deadlineMs);
  const stopAsked = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  // The start, each reload and the stop take turns.
  let turn: Promise<unknown> = Promise.resolve().then(() => service.apply(planFor(flags)));
  let stopping = false;
  process.on('SIGHUP', () => {
    const reload = async (): Promise<void> => {
      try {
        if (stopping) return;
        await service.apply(planFor(flags));
        log.info('reloaded the config');
      } catch (error) {
        for (const line of messageOf(error).split('\n'))
          log.error(`the reload failed, so the old config stays: ${line}`);
      }
    };
    turn = turn.then(reload, () => {});
  });
  // Nothing else need be waiting while containerd is down.
  const alive = setInterval(() => {}, 2 ** 30);
  try {
    await turn;
    tuneHeap();
    log.info(`${PRODUCT.name} ${PRODUCT.version} started, with its data in ${dataDir}`);
    log.info(`stopping on ${await stopAsked}`);
  } finally {
    stopping = true;
    const stopped = turn.catch(() => {}).then(() => service.stop());
    const late = new Promise((resolve) => setTimeout(resolve, deadlineMs + STOP_ALLOWANCE_MS, 'late'));
    if ((await Promise.race([stopped, late])) === 'late')
      log.warn('the stop ran out of time; what was not sent stays on disk');
    clearInterval(alive);
  }
}
