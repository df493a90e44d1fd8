import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../model/errors';
import { type Gap, gapRecord } from '../../model/gap';
import { now } from '../../model/time';
import type { Log } from '../../telemetry/log';
import { counter } from '../../telemetry/metrics';
import type { Coverage } from './coverage/coverage';
import { type Inferred, reconcile, reconcileReplaced, toEvent } from './coverage/reconcile';
import { lateEventsMs, type Missed, type Snapshot, takeSnapshot } from './coverage/snapshot';
import { unlessAborted } from './daemon/abort';
import type { Connection } from './daemon/connection';
import { type Disconnect, PROBE_DEADLINE_MS, Subscription } from './daemon/subscription';
import type { EventPath, PathParts } from './event-path';

const PROBE_EVERY_MS = 5000;
/** While reconciling waits for the stream to catch up. */
const CATCH_UP_PROBE_MS = 500;
const STOP_WAIT_MS = 1000;

/** What outlives any one subscription. */
export interface SessionParts extends PathParts {
  readonly path: EventPath;
  readonly coverage: Coverage;
  readonly log: Log;
  /** For faults that recur. */
  readonly warn: (message: string) => void;
  readonly stopping: AbortSignal;
  /** Resolves once every record emitted so far is on disk. */
  syncRecords(): Promise<void>;
}

/** The life of one subscription: it feeds the event path, and tells coverage how far that has got. */
export class Session {
  private readonly missed: Missed;
  private readonly subscription: Subscription;
  private gap: Gap | undefined;

  /** Events flow from here on. */
  constructor(
    private readonly parts: SessionParts,
    private readonly connection: Connection,
  ) {
    const { path, cache, coverage, filter, resources } = parts;
    this.missed = { since: coverage.subscribing(), until: now(), hasNamespace: filter.hasNamespace };
    cache.subscribing(this.missed.until);
    resources.setRuntimeVersion(connection.version);
    path.identify.lookups.client = connection.client;
    this.subscription = new Subscription(connection.client, filter.expressions, path.receive);
  }

  /** Makes sure that the subscription is in place, and records the gap that it ends. Throws if it is not. */
  async confirm(): Promise<void> {
    const { subscription, connection } = this;
    const { coverage, buffer, resources, log } = this.parts;
    try {
      // Subscribe sends nothing until there is an event, so a later call's answer is our evidence.
      await connection.client.version(PROBE_DEADLINE_MS);
      if (subscription.disconnect && !subscription.hasReceived) throw new Error(subscription.disconnect.detail);
    } catch (error) {
      subscription.end({ reason: 'daemon_unavailable', detail: messageOf(error) });
      this.releaseHeldEvents();
      throw new Error(`cannot subscribe at ${connection.socket.path}: ${messageOf(error)}`);
    }
    this.gap = coverage.subscribed(now());
    if (this.gap) {
      const record = gapRecord(resources.node, this.gap);
      buffer.add(record);
      counter('containerd_collector_gaps_total', { reason: this.gap.reason }).value++;
      log.warn(record.body);
    }
    await this.checkpoint(true);
  }

  /** Resolves when the daemon goes away, or we are told to stop. */
  async run(): Promise<void> {
    await Promise.all([this.catchUp(), this.keepProbing()]);
  }

  /** Ends the subscription. `onEnded` is called as soon as it has, and the promise then waits for the state to be saved. */
  async close(onEnded: (disconnect: Disconnect) => void): Promise<void> {
    const { subscription } = this;
    const { path, coverage, stopping } = this.parts;
    const readUntil = subscription.disconnect ? subscription.readUntil : await subscription.probe(STOP_WAIT_MS, 1);
    const disconnect = subscription.end({ reason: 'collector_restart', detail: '' });
    onEnded(disconnect);
    const deadline = performance.now() + STOP_WAIT_MS;
    const isWaiting = (): boolean => !path.identify.hold.isEmpty || !path.judge.hold.isEmpty;
    while (stopping.aborted && isWaiting() && performance.now() < deadline) await sleep(10);
    this.releaseHeldEvents();
    coverage.unsubscribed(readUntil, disconnect.reason);
    await this.checkpoint(stopping.aborted);
  }

  /** A probe shows a hung daemon, and moves coverage on. */
  private async keepProbing(): Promise<void> {
    while (await this.pause(PROBE_EVERY_MS)) if ((await this.probe()) !== undefined) await this.checkpoint(false);
  }

  /** Lists the containers, waits until the stream has caught up with that list, and infers what we missed. */
  private async catchUp(): Promise<void> {
    const { cache, coverage, filter, log } = this.parts;
    if (!filter.followsContainers) return coverage.reconciled();
    const snapshot = await this.listContainers();
    if (!snapshot) return;
    await this.checkpoint(false);
    for (let ms = lateEventsMs(this.gap, this.connection.socket.path); await this.pause(ms); ms = CATCH_UP_PROBE_MS) {
      const handledUntil = await this.probe();
      if (handledUntil === undefined || handledUntil < snapshot.takenAt) continue;
      this.addInferred(reconcile(cache, snapshot, this.missed));
      coverage.reconciled();
      log.debug(`compared the saved state with the daemon's ${snapshot.containers.size} container(s)`);
      return this.checkpoint(false);
    }
  }

  private async listContainers(): Promise<Snapshot | undefined> {
    const { cache, warn } = this.parts;
    do {
      try {
        return await this.unlessOver(takeSnapshot(this.connection.client, cache, this.missed));
      } catch (error) {
        warn(`cannot list containers, and will try again: ${messageOf(error)}`);
      }
    } while (await this.pause(PROBE_EVERY_MS));
    return undefined;
  }

  /** Tells coverage, and returns, the time up to which every event has become a record. */
  private async probe(): Promise<bigint | undefined> {
    const { path, coverage } = this.parts;
    const readUntil = await this.unlessOver(this.subscription.probe());
    if (readUntil === undefined) return undefined;
    const handledUntil = path.judge.hold.watermark(path.identify.hold.watermark(readUntil));
    coverage.handled(handledUntil);
    return handledUntil;
  }

  /** Inferred events know their container, so they join the path at the judge. */
  private addInferred(events: readonly Inferred[]): void {
    const { id, idOf, path } = this.parts;
    counter('containerd_collector_inferred_events_total', { receiver: id }).value += events.length;
    for (const inferred of events) path.judge.add(toEvent(inferred, idOf));
  }

  private releaseHeldEvents(): void {
    const { identify, judge } = this.parts.path;
    identify.hold.releaseAll();
    judge.hold.releaseAll();
  }

  private checkpoint(sync: boolean): Promise<void> {
    const { cache, buffer, coverage, syncRecords } = this.parts;
    // The saved state no longer has the replaced, so their end cannot wait for the rest of reconciling.
    this.addInferred(reconcileReplaced(cache, this.missed));
    buffer.flush();
    return coverage.save(syncRecords(), sync);
  }

  /** Undefined as soon as the subscription ends, or we are told to stop. */
  private unlessOver<T>(work: Promise<T>): Promise<T | undefined> {
    return unlessAborted(work, [this.parts.stopping, this.subscription.signal]);
  }

  /** False if the session is over. */
  private async pause(ms: number): Promise<boolean> {
    return (await this.unlessOver(sleep(ms, true, { ref: false }))) ?? false;
  }
}
