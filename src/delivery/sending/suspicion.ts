/**
 * Tells a record that can never pass from a gateway that fails, when the answer looks the same for both. A request gets
 * a strike when it keeps failing just after another has got through. It is then split, down to one record.
 */
import type { SendError } from '../../model/components';
import type { Frame } from '../queue/frames';

/** Failures in a row, of a kind that tends to pass, before we wonder whether the request is the cause. */
const FAILURES_BEFORE_DOUBT = 4;
/** However often a gateway fails at random, a sound record has less than 1 chance in 2^8 of getting this many. */
const STRIKES = 8;

export type Step = 'wait' | 'try again' | 'try a neighbour' | 'narrow';

/** It lasts until the records at the queue's head are all delivered or set aside. */
export class Suspicion {
  /** By sequence number. */
  private readonly strikes = new Map<number, number>();
  private readonly isolated = new Set<number>();
  private failuresInARow = 0;
  /** How often a suspect must still fail for a strike. At 0, another request must get through first. */
  private triesLeft = 0;

  /** True at every few failures in a row. */
  get isPersistent(): boolean {
    return this.failuresInARow % FAILURES_BEFORE_DOUBT === 0;
  }

  /** It has failed by itself, and so is sent by itself. */
  isIsolated({ seq }: Frame): boolean {
    return this.isolated.has(seq);
  }

  gotThrough(): void {
    this.failuresInARow = 0;
    // A fixed number could fall in step with a load balancer that goes round some servers that are broken.
    this.triesLeft = 2 + Math.floor(Math.random() * 3);
  }

  failed(request: readonly Frame[], { outcome, suspect }: SendError): Step {
    const { strikes, triesLeft } = this;
    const isSuspected = strikes.size > 0 && request.some(({ seq }) => strikes.has(seq));
    this.failuresInARow++;
    this.triesLeft = suspect && isSuspected ? Math.max(0, triesLeft - 1) : 0;
    if (!suspect || !(isSuspected || outcome === 'blocked' || this.failuresInARow >= FAILURES_BEFORE_DOUBT))
      return 'wait';
    if (this.triesLeft > 0) return 'try again';
    const isStrike = isSuspected && triesLeft === 1;
    for (const { seq } of request) strikes.set(seq, (strikes.get(seq) ?? 0) + Number(isStrike));
    if (request.length > 1) return isStrike ? 'narrow' : 'try a neighbour';
    const [{ seq }] = request as [Frame];
    this.isolated.add(seq);
    return isStrike && (strikes.get(seq) ?? 0) >= STRIKES ? 'narrow' : 'try a neighbour';
  }
}
