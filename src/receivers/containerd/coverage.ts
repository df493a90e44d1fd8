import type { Gap, GapReason } from '../../model/gap';
import { earliest, latest, now } from '../../model/time';
import { SlotFile } from '../../storage/slot-file';
import { STATE_VERSION } from './journal';

interface Saved {
  readonly until: string;
  readonly reconcileFrom?: string;
  /** Why the next gap will have begun. */
  readonly reason: GapReason;
}

/** Up to when this node's events are accounted for, as records or by a gap record. Kept across restarts. */
export class Coverage {
  /** Undefined until the first subscription ever. */
  until: bigint | undefined;
  /** The start of the oldest gap whose missed events have not been inferred yet. */
  reconcileFrom: bigint | undefined;
  private reason: GapReason;
  private readonly file: SlotFile<Saved>;

  /** Only reads. */
  constructor(path: string) {
    this.file = new SlotFile(path, STATE_VERSION);
    const { saved } = this.file;
    this.until = saved && BigInt(saved.until);
    this.reconcileFrom = saved?.reconcileFrom ? BigInt(saved.reconcileFrom) : undefined;
    this.reason = saved?.reason ?? 'collector_crash';
  }

  get wasLost(): boolean {
    return this.file.damaged && !this.file.saved;
  }

  /** Returns the gap that this subscription ends, if there was one before it. */
  subscribed(at: bigint): Gap | undefined {
    // A clock that was set back must not give a gap that ends before it begins.
    const gap = this.until === undefined ? undefined : { from: earliest(this.until, at), to: at, reason: this.reason };
    this.reconcileFrom ??= gap?.from;
    this.until = at;
    // That is what it will have been, unless we live to say otherwise.
    this.reason = 'collector_crash';
    return gap;
  }

  extend(until: bigint): void {
    // A subscription that brought no event proves nothing.
    if (until <= 0n) return;
    // After the clock is set back, the old time would lie in the future, and hide the next gap.
    this.until = this.until === undefined || this.until > now() ? until : latest(this.until, until);
  }

  ended(reason: GapReason): void {
    this.reason = reason;
  }

  /** Saves the state as it is now, once `durable` has put on disk the records that it vouches for. */
  async save(durable: () => Promise<unknown>, sync: boolean): Promise<void> {
    if (this.until === undefined) return;
    const saved = { until: `${this.until}`, reconcileFrom: this.reconcileFrom?.toString(), reason: this.reason };
    await durable();
    this.file.save(saved);
    // A lost save only makes the next gap wider, so routine ones are left to the kernel.
    if (sync) await this.file.sync();
  }

  close(): void {
    this.file.close();
  }
}
