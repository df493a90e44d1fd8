import { type ClockReading, corrected, readClock, shifted, stepSince } from '../../../model/clock';
import type { Gap, GapReason } from '../../../model/gap';
import { earliest, latest, now, SECOND } from '../../../model/time';
import type { Container } from '../containers/container';
import type { SavedState } from './state';

/** A clock that is behind by less is taken to be right. */
const FAR_BEHIND = 5n * SECOND;

/**
 * Up to when this node's events are accounted for, as records or by a gap record, which the saved state carries across
 * a restart. It is told what has happened, and asks nothing of the event path.
 */
export class Coverage {
  /** Undefined until the first subscription ever. */
  private until: bigint | undefined;
  /** `until` as the clock gave it, before any step since. */
  private untilAsRead: bigint | undefined;
  /** The start of the oldest gap whose missed events have not been inferred yet. */
  private reconcileFrom: bigint | undefined;
  private reason: GapReason;
  /** A gap that ended while the clock stood before its start, as at 1970 after a boot. */
  private deferred: Gap | undefined;
  private clock: ClockReading;
  /** False until we have a whole picture of the containers to compare with. */
  private mayInfer: boolean;

  constructor(private readonly state: SavedState) {
    const saved = state.checkpoint;
    const clock = readClock();
    this.until = saved && BigInt(saved.until);
    this.untilAsRead = this.until;
    this.reconcileFrom = saved?.reconcileFrom ? BigInt(saved.reconcileFrom) : undefined;
    this.reason = saved?.reason ?? 'collector_crash';
    const deferred = saved?.deferred;
    this.deferred = deferred && { from: BigInt(deferred[0]), to: BigInt(deferred[1]), reason: deferred[2] };
    this.clock = saved?.clock?.boot === clock.boot ? saved.clock : clock;
    this.mayInfer = state.isWhole;
  }

  start(): void {
    this.state.start();
  }

  /** Call before each subscription. Returns the time from which missed events are to be inferred, if any are. */
  subscribing(): bigint | undefined {
    // The file must be ready for the first event's change.
    this.state.openJournal();
    this.followClock();
    const since = this.mayInfer ? (this.reconcileFrom ?? this.until) : undefined;
    return since === undefined ? undefined : corrected(since);
  }

  /** Call before `subscribed`. False if the saved state proves to be another node's, which then counts for nothing. */
  async confirmOwner(anyStillRuns: (containers: readonly Container[]) => Promise<boolean>): Promise<boolean> {
    const { doubted } = this.state;
    if (!doubted) return true;
    const isOurs = await anyStillRuns(doubted);
    this.state.settleDoubt(isOurs);
    if (isOurs) return true;
    this.until = undefined;
    this.untilAsRead = undefined;
    this.reconcileFrom = undefined;
    this.deferred = undefined;
    return false;
  }

  /** Returns the gap that this subscription ends, if there was one before it. */
  subscribed(at: bigint): Gap | undefined {
    this.followClock();
    const { until, untilAsRead, reason } = this;
    if (untilAsRead !== undefined && untilAsRead > at + FAR_BEHIND)
      this.deferred ??= { from: untilAsRead, to: at, reason };
    this.deferred &&= { ...this.deferred, to: at };
    // A clock that was set back must not give a gap that ends before it begins.
    const start = earliest(this.takeDeferredGap()?.from ?? at, at);
    const gap = until === undefined ? undefined : { from: earliest(corrected(until), start), to: at, reason };
    this.reconcileFrom = this.mayInfer ? (this.reconcileFrom ?? gap?.from) : undefined;
    this.until = at;
    this.untilAsRead = at;
    // That is what it will have been, unless we live to say otherwise.
    this.reason = 'collector_crash';
    return gap;
  }

  /** Once the clock is set, returns the gap that it could not tell. What was missed in it is then still to be inferred. */
  takeDeferredGap(): Gap | undefined {
    this.followClock();
    const gap = this.deferred;
    if (!gap || now() < gap.from) return undefined;
    this.deferred = undefined;
    // The clock has only run on to there, so it was the earlier one that was wrong.
    if (gap.to <= gap.from) return undefined;
    this.reconcileFrom = earliest(this.reconcileFrom ?? gap.from, gap.from);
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
    this.state.saveContainers();
  }

  /** Saves the state as it is now, once `recordsSynced` has put on disk the records that it vouches for. */
  save(recordsSynced: Promise<void>, sync: boolean): Promise<void> {
    const { until, reconcileFrom, reason, deferred, clock } = this;
    const checkpoint = {
      until: `${until}`,
      reconcileFrom: reconcileFrom?.toString(),
      reason,
      deferred: deferred && ([`${deferred.from}`, `${deferred.to}`, deferred.reason] as const),
      clock,
    };
    return this.state.save(until === undefined ? undefined : checkpoint, recordsSynced, sync);
  }

  close(): void {
    this.state.close();
  }

  private extend(until: bigint): void {
    // A subscription that brought no event proves nothing.
    if (until <= 0n) return;
    this.followClock();
    // After the clock is set back, the old time would lie in the future, and hide the next gap.
    const known = this.until === undefined || this.until > now() ? undefined : this.until;
    // So would a time that was read just before that.
    if (known !== undefined && until > now() + FAR_BEHIND) return;
    this.until = latest(known ?? until, until);
    this.untilAsRead = this.until;
  }

  /** A step of the clock is not time that has passed. */
  private followClock(): void {
    const stepMs = stepSince(this.clock);
    if (stepMs === 0) return;
    this.clock = readClock();
    if (this.until !== undefined) this.until = shifted(this.until, stepMs);
    if (this.reconcileFrom !== undefined) this.reconcileFrom = shifted(this.reconcileFrom, stepMs);
    this.deferred &&= { ...this.deferred, to: shifted(this.deferred.to, stepMs) };
  }
}
