/** What goes on beside a subscription: one comparison with the daemon's lists, and a probe every few seconds. */
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../model/errors';
import type { Gap } from '../../model/gap';
import { now } from '../../model/time';
import type { Log } from '../../telemetry/log';
import type { Daemon } from './daemon';
import type { Lookups } from './lookups';
import type { Reconciler, Snapshot } from './reconcile';
import type { Selection } from './selection';
import type { Subscription } from './subscription';

const PROBE_EVERY_MS = 5000;
/** After the daemon's restart, shims retry at up to 5 s. */
const SETTLE_MS = { usual: 500, afterDaemon: 5500 } as const;

/** How long events from before a snapshot may still come, after this gap. */
export function settleTime(gap: Gap | undefined, socket: string): number {
  if (!gap) return SETTLE_MS.usual;
  // The daemon makes its socket anew at each start, which shows a restart while we were down too.
  const madeAt = statSync(socket, { bigint: true, throwIfNoEntry: false })?.mtimeNs ?? 0n;
  return gap.reason.startsWith('daemon') || madeAt > gap.from ? SETTLE_MS.afterDaemon : SETTLE_MS.usual;
}

/** Stops waiting for `work`, with undefined, as soon as any of the signals is aborted. */
export function unlessAborted<T>(work: Promise<T>, signals: readonly AbortSignal[]): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const over = (): void => resolve(undefined);
    if (signals.some(({ aborted }) => aborted)) over();
    for (const signal of signals) signal.addEventListener('abort', over);
    work.then(resolve, reject).finally(() => {
      for (const signal of signals) signal.removeEventListener('abort', over);
    });
  });
}

export interface Watched {
  readonly daemon: Daemon;
  readonly subscription: Subscription;
  readonly reconciler: Reconciler;
  readonly selection: Selection;
  readonly lookups: Lookups;
  readonly settleMs: number;
  readonly stopping: AbortSignal;
  readonly log: Pick<Log, 'debug' | 'warn'>;
  /** Every event up to `until` has become a record. With `reconciled`, so have those missed before the subscription. */
  covered(until: bigint, reconciled: boolean): void;
  checkpoint(): Promise<void>;
}

/** Returns when the subscription ends, or we are told to stop. */
export async function watch(watched: Watched): Promise<void> {
  const { daemon, subscription, reconciler, selection, log } = watched;
  const signals = [watched.stopping, subscription.signal];
  const over = (): boolean => signals.some(({ aborted }) => aborted);
  const pause = (ms: number): Promise<unknown> => unlessAborted(sleep(ms, undefined, { ref: false }), signals);
  let reconciled = !selection.followsContainers;
  let listed: { snapshot: Snapshot; at: bigint } | undefined;
  let listing: Promise<unknown> | undefined;
  while (!over()) {
    if (!reconciled && !listed) {
      listing ??= reconciler.list(daemon, selection.hasNamespace).then(
        (snapshot) => (listed = { snapshot, at: now() }),
        (error) => {
          if (!over()) log.warn(`cannot list containers, and will try again: ${messageOf(error)}`);
          return pause(PROBE_EVERY_MS).then(() => (listing = undefined));
        },
      );
      // A slow list must not put off the probe that would show a hung daemon.
      await Promise.race([listing, pause(PROBE_EVERY_MS)]);
      if (listed) {
        await watched.checkpoint();
        await pause(watched.settleMs);
      }
    } else await pause(reconciled ? PROBE_EVERY_MS : SETTLE_MS.usual);
    const readUntil = over() ? undefined : await unlessAborted(subscription.probe(), signals);
    if (readUntil === undefined) return;
    const handledUntil = watched.lookups.heldSince(readUntil);
    if (!reconciled && listed && handledUntil >= listed.at) {
      reconciler.infer(listed.snapshot, selection.hasNamespace);
      log.debug(`compared the saved state with the daemon's ${listed.snapshot.size} container(s)`);
      reconciled = true;
      listed = undefined;
    }
    watched.covered(handledUntil, reconciled);
    await watched.checkpoint();
  }
}
