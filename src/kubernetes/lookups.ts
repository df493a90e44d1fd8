/** Single questions to the API server. They are read from etcd, so their rate is bounded, however much fails. */
import { API } from '../failures/timing';
import { backoff } from '../network/backoff';
import { type Api, ApiError, type Collection } from './client';
import { problemOf, RETRY } from './follow';

export interface Rate {
  readonly burst: number;
  /** After the burst, one is allowed in this time. */
  readonly everyMs: number;
}

/** A kubelet sends few Events for a pod, so more are of no use. */
const MAX_ITEMS = 500;

const pause = (ms: number): Promise<void> => new Promise((resolve) => void setTimeout(resolve, ms).unref());

export class Lookups {
  /** When the last one that was allowed will have been paid for, by the monotonic clock. */
  private paidUntil = Number.NEGATIVE_INFINITY;

  /** `onState` is told of each answer, and with its cause of each failure. */
  constructor(
    private readonly api: Api,
    private readonly rate: Rate,
    private readonly signal: AbortSignal,
    private readonly onState: (problem?: string) => void,
  ) {}

  /** Undefined if there was no turn, or no answer, in the time that a verdict may wait. */
  async list<T>(collection: Collection, cut: (json: unknown) => T | undefined): Promise<T[] | undefined> {
    const [deadline, nextWait] = [performance.now() + API.away, backoff(RETRY)];
    for (let waitMs = 0; await this.turn(waitMs, deadline); ) {
      try {
        const found: T[] = [];
        await this.api.list(collection, false, (piece) => {
          const item = 'json' in piece && found.length < MAX_ITEMS ? cut(piece.json) : undefined;
          if (item !== undefined) found.push(item);
        });
        this.onState();
        return found;
      } catch (error) {
        if (!this.signal.aborted) this.onState(problemOf(error, collection));
        waitMs = nextWait(error instanceof ApiError ? error.afterMs : undefined) ?? 0;
      }
    }
    return undefined;
  }

  /** Waits for at least this long, and until one is allowed. False if that would be after the deadline. */
  private async turn(leastMs: number, deadline: number): Promise<boolean> {
    const [{ burst, everyMs }, now] = [this.rate, performance.now()];
    const paidUntil = Math.max(this.paidUntil, now) + everyMs;
    const at = Math.max(now + leastMs, paidUntil - burst * everyMs);
    if (at > deadline) return false;
    this.paidUntil = paidUntil;
    if (at > now) await pause(at - now);
    return !this.signal.aborted;
  }
}
