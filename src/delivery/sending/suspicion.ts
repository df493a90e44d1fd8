/**
 * Tells a record that can never pass from a gateway that fails, when the answer looks the same for both. A request gets
 * a strike when it keeps failing after another has got through. It is then split, down to one record.
 */
import type { SendError } from '../../model/components';
import type { Frame } from '../queue/frames';

/** Failures in a row, of a kind that tends to pass, before we wonder whether the request is the cause. */
const FAILURES_BEFORE_DOUBT = 4;
/** Each takes two to four failures. */
const STRIKES = 8;

export type Step = 'wait' | 'try again' | 'try a neighbour' | 'narrow';

interface Suspect {
  readonly strikes: number;
  /** How many requests had got through when it last failed. */
  readonly successes: number;
  /** It has failed by itself, and so is sent by itself. */
  readonly isolated: boolean;
}

/** It lasts until the records at the queue's head are all delivered or set aside. */
export class Suspicion {
  /** By sequence number. */
  private readonly suspects = new Map<number, Suspect>();
  private successes = 0;
  private failuresInARow = 0;
  /** How often the request in hand must still fail for a strike. */
  private triesLeft = 0;

  /** True at every few failures in a row. */
  get isPersistent(): boolean {
    return this.failuresInARow % FAILURES_BEFORE_DOUBT === 0;
  }

  isIsolated({ seq }: Frame): boolean {
    return this.suspects.get(seq)?.isolated ?? false;
  }

  /** Something has got through since it last failed, so a failure now would tell against it. */
  isDue({ seq }: Frame): boolean {
    return (this.suspects.get(seq)?.successes ?? this.successes) < this.successes;
  }

  isolate({ seq }: Frame): void {
    this.suspects.set(seq, { strikes: 0, successes: this.successes, isolated: true });
  }

  forgetBefore(seq: number): void {
    for (const known of this.suspects.keys()) if (known < seq) this.suspects.delete(known);
  }

  gotThrough(): void {
    this.successes++;
    [this.failuresInARow, this.triesLeft] = [0, 0];
  }

  failed(request: readonly Frame[], { outcome, suspect }: SendError): Step {
    const { suspects, successes } = this;
    const tendsToPass = outcome === 'retry' || outcome === 'throttled' || outcome === 'unknown';
    const isEarly = ++this.failuresInARow < FAILURES_BEFORE_DOUBT && tendsToPass;
    const isStrike = Boolean(suspect) && request.some((frame) => this.isDue(frame));
    // A fixed number could fall in step with a load balancer that goes round some servers that are broken.
    this.triesLeft = isStrike ? (this.triesLeft || 2 + Math.floor(Math.random() * 3)) - 1 : 0;
    if (this.triesLeft > 0) return 'try again';
    if (!suspect || (isEarly && !request.some(({ seq }) => suspects.has(seq)))) return 'wait';
    const isolated = request.length === 1;
    let strikes = 0;
    for (const { seq } of request) {
      strikes = (suspects.get(seq)?.strikes ?? 0) + Number(isStrike);
      suspects.set(seq, { strikes, successes, isolated });
    }
    const isEnough = !isolated || strikes >= STRIKES;
    return isStrike && isEnough ? 'narrow' : 'try a neighbour';
  }
}
