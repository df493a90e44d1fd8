import { join } from 'node:path';
import { messageOf } from '../../../model/errors';
import type { Gap, GapReason } from '../../../model/gap';
import { earliest, latest, now } from '../../../model/time';
import { makePrivateDir } from '../../../storage/files';
import { SlotFile } from '../../../storage/slot-file';
import { type Log, throttled } from '../../../telemetry/log';
import type { ContainerCache } from '../containers/cache';
import { Journal, STATE_VERSION } from './journal';

interface Checkpoint {
  readonly until: string;
  readonly reconcileFrom?: string;
  /** Why the next gap will have begun. */
  readonly reason: GapReason;
}

/**
 * Up to when this node's events are accounted for, as records or by a gap record, and the state on disk that carries
 * this across a restart. It is told what has happened, and asks nothing of the event path.
 */
export class Coverage {
  /** Undefined until the first subscription ever. */
  private until: bigint | undefined;
  /** The start of the oldest gap whose missed events have not been inferred yet. */
  private reconcileFrom: bigint | undefined;
  private reason: GapReason;
  /** False until we have a whole picture of the containers to compare with. */
  private mayInfer: boolean;
  private readonly file: SlotFile<Checkpoint>;
  private readonly journal: Journal;
  private readonly warn: (message: string) => void;

  /** Fills the cache from the journal, and changes no file. */
  constructor(
    private readonly dir: string,
    cache: ContainerCache,
    log: Log,
  ) {
    this.file = new SlotFile(join(dir, 'coverage'), STATE_VERSION);
    this.journal = new Journal(join(dir, 'containers'), cache);
    const { saved, damaged } = this.file;
    this.until = saved && BigInt(saved.until);
    this.reconcileFrom = saved?.reconcileFrom ? BigInt(saved.reconcileFrom) : undefined;
    this.reason = saved?.reason ?? 'collector_crash';
    this.mayInfer = this.journal.state === 'whole';
    this.warn = throttled(log.warn);
    if (damaged && !saved)
      log.warn(`the state in ${dir} is damaged, so the time before this start is not reported as a gap`);
    else if (this.journal.state === 'damaged')
      log.warn(`the state in ${dir} is damaged, so no events are inferred this time`);
    makePrivateDir(dir);
  }

  /** Call before each subscription. Returns the time from which missed events are to be inferred, if any are. */
  subscribing(): bigint | undefined {
    // The file must be ready for the first event's change.
    this.openJournal();
    return this.mayInfer ? (this.reconcileFrom ?? this.until) : undefined;
  }

  /** Returns the gap that this subscription ends, if there was one before it. */
  subscribed(at: bigint): Gap | undefined {
    // A clock that was set back must not give a gap that ends before it begins.
    const gap = this.until === undefined ? undefined : { from: earliest(this.until, at), to: at, reason: this.reason };
    this.reconcileFrom = this.mayInfer ? (this.reconcileFrom ?? gap?.from) : undefined;
    this.until = at;
    // That is what it will have been, unless we live to say otherwise.
    this.reason = 'collector_crash';
    return gap;
  }

  /** Every event up to this time has become a record. */
  handled(until: bigint): void {
    this.mayInfer = true;
    this.extend(until);
  }

  /** What was missed before this subscription has been inferred. */
  reconciled(): void {
    this.reconcileFrom = undefined;
  }

  unsubscribed(handledUntil: bigint, reason: GapReason): void {
    this.extend(handledUntil);
    this.reason = reason;
  }

  /** Call before records are queued: see journal.ts. */
  saveContainers(): void {
    this.writeJournal(() => this.journal.append());
  }

  /** Saves the state as it is now, once `recordsSynced` has put on disk the records that it vouches for. */
  async save(recordsSynced: Promise<void>, sync: boolean): Promise<void> {
    const { until, reconcileFrom, reason } = this;
    this.openJournal();
    try {
      await Promise.all([this.journal.sync(), recordsSynced]);
      if (until !== undefined) this.file.save({ until: `${until}`, reconcileFrom: reconcileFrom?.toString(), reason });
      // A lost save only makes the next gap wider, so routine ones are left to the kernel.
      if (sync) await this.file.sync();
    } catch (error) {
      this.warn(`cannot save the state in ${this.dir}: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.journal.close();
    this.file.close();
  }

  private extend(until: bigint): void {
    // A subscription that brought no event proves nothing.
    if (until <= 0n) return;
    // After the clock is set back, the old time would lie in the future, and hide the next gap.
    this.until = this.until === undefined || this.until > now() ? until : latest(this.until, until);
  }

  private openJournal(): void {
    if (!this.journal.isOpen) this.writeJournal(() => this.journal.rewrite());
  }

  private writeJournal(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.warn(`cannot save what is known of containers, so a restart now would infer nothing: ${messageOf(error)}`);
    }
  }
}
