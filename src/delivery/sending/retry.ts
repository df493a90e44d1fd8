import type { SendResult } from '../../model/components';
import type { Frame } from '../queue/frames';

/** Records tried alone, in search of one that the back end takes, before a refusal is blamed on its set-up. */
const NEIGHBOUR_TRIES = 4;
const UNKNOWNS_BEFORE_SPLIT = 4;

export type SendError = Exclude<SendResult, { outcome: 'delivered' }>;

/** What the retry loop needs from the sender. */
export interface RetryHooks {
  send(frames: readonly Frame[]): Promise<SendResult>;
  /** Waits before the next try. False if it is time to give up. */
  pause(error: SendError): Promise<boolean>;
  setAside(frames: readonly Frame[], cause: Error): void;
}

function halves(frames: readonly Frame[]): (readonly Frame[])[] {
  const middle = frames.length >> 1;
  return [frames.slice(0, middle), frames.slice(middle)];
}

function cut(frames: readonly Frame[], size: number): (readonly Frame[])[] {
  if (frames.length <= size) return frames.length > 0 ? [frames] : [];
  return Array.from({ length: Math.ceil(frames.length / size) }, (_, i) => frames.slice(i * size, (i + 1) * size));
}

/** A wrong table looks just like a bad record. Only a neighbour that gets through tells them apart. */
async function deliverOneAlone(frames: readonly Frame[], hooks: RetryHooks): Promise<Frame | undefined> {
  const untried = [...frames];
  for (let tries = 0; tries < NEIGHBOUR_TRIES && untried.length > 0; tries++) {
    // The newest first, then at random, so that no run of bad records can hide the good ones for ever.
    const one = untried.splice(tries === 0 ? -1 : Math.floor(Math.random() * untried.length), 1);
    const { outcome } = await hooks.send(one);
    if (outcome === 'delivered') return one[0];
    if (outcome !== 'bad_record') break;
  }
  return undefined;
}

/**
 * Delivers or sets aside every frame, in requests of at most `maxSize`. Returns false, with nothing done, if the
 * back end refuses all that it is shown: the caller should come again, with any records that have arrived since.
 */
export async function sendWithRetries(frames: readonly Frame[], maxSize: number, hooks: RetryHooks): Promise<boolean> {
  let requests = cut(frames, maxSize);
  let anyAccepted = false;
  let untouched = true;
  let unknowns = 0;
  for (let request = requests.shift(); request; request = requests.shift()) {
    const result = await hooks.send(request);
    unknowns = result.outcome === 'unknown' ? unknowns + 1 : 0;
    if (result.outcome === 'delivered') {
      anyAccepted = true;
    } else if (result.outcome === 'bad_record' && !anyAccepted) {
      const remaining = [request, ...requests];
      const accepted = remaining.flat().length > 1 ? await deliverOneAlone(remaining.flat(), hooks) : undefined;
      if (accepted) {
        anyAccepted = true;
        requests = remaining
          .map((part) => part.filter((frame) => frame !== accepted))
          .filter((part) => part.length > 0);
      } else if (!(await hooks.pause({ outcome: 'blocked', cause: result.cause }))) {
        hooks.setAside(request, result.cause);
      } else if (untouched) {
        return false;
      } else {
        // Coming again would set aside a second time what we already have. This is kept too, for `queue retry`.
        hooks.setAside(request, result.cause);
      }
    } else if ((result.outcome === 'bad_record' || result.outcome === 'too_large') && request.length > 1) {
      requests.unshift(...halves(request));
      continue;
    } else if (['retry', 'unknown', 'blocked'].includes(result.outcome) && (await hooks.pause(result))) {
      // A request that keeps running out of time may be too large to finish within it.
      const stuck = unknowns > 0 && unknowns % UNKNOWNS_BEFORE_SPLIT === 0 && request.length > 1;
      requests.unshift(...(stuck ? halves(request) : [request]));
      continue;
    } else {
      hooks.setAside(request, result.cause);
    }
    untouched = false;
  }
  return true;
}
