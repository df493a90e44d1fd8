/** Finds the size of request that a throttling back end takes. One with a burst size refuses a larger one for ever. */
import { MAX_REQUEST_BYTES } from '../queue/limits';

const MAX_PATIENCE = 256;

export class RequestLimit {
  bytes = Number.POSITIVE_INFINITY;
  private throttledInARow = 0;
  /** Full requests that are still to get through before we try larger ones, and their number after the next try. */
  private untilGrowth = 0;
  private patience = 1;
  private hasGrown = false;

  throttled(bytes: number): void {
    // The first may be for the rate alone, which a wait cures, and which more requests would make worse.
    if (++this.throttledInARow < 2) return;
    if (this.hasGrown) this.patience = Math.min(2 * this.patience, MAX_PATIENCE);
    [this.bytes, this.untilGrowth, this.hasGrown] = [bytes / 2, this.patience, false];
  }

  gotThrough(bytes: number): void {
    this.throttledInARow = 0;
    if (bytes < this.bytes / 2 || --this.untilGrowth > 0) return;
    [this.bytes, this.untilGrowth, this.hasGrown] = [2 * this.bytes, this.patience, true];
    if (this.bytes >= MAX_REQUEST_BYTES) [this.bytes, this.patience] = [Number.POSITIVE_INFINITY, 1];
  }
}
