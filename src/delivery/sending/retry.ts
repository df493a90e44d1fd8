import type { SendError } from '../../model/components';
import { type Frame, totalSize } from '../queue/frames';
import { blame, type Rejected } from './blame';
import { RequestLimit } from './request-limit';
import type { Request, RetryHooks } from './retry-hooks';
import { Suspicion } from './suspicion';

/** Records tried alone, in search of one that the back end takes, before a refusal is blamed on its set-up. */
const NEIGHBOUR_TRIES = 4;
/** A back end that refuses this many requests in a row would refuse every record alone too. */
const REFUSALS_WORTH_SPLITTING = 64;
const SMALL_RECORD_BYTES = 4096;

function halves(frames: Request): Request[] {
  const middle = frames.length >> 1;
  return [frames.slice(0, middle), frames.slice(middle)];
}

function cut(frames: Request, maxSize: number, maxBytes: number): Request[] {
  const requests: Request[] = [];
  let [first, bytes] = [0, 0];
  frames.forEach(({ size }, index) => {
    bytes += size;
    if (index === first || !(index - first >= maxSize || bytes > maxBytes)) return;
    requests.push(frames.slice(first, index));
    [first, bytes] = [index, size];
  });
  return frames.length > 0 ? [...requests, frames.slice(first)] : [];
}

/** A wrong table or a broken gateway looks just like a bad record. Only a neighbour that gets through tells them apart. */
async function deliverOneAlone(frames: Request, tries: number, hooks: RetryHooks): Promise<Frame | undefined> {
  const untried = [...frames];
  for (let tried = 0; tried < tries && untried.length > 0; tried++) {
    // The newest first, then at random, so that no run of bad records can hide the good ones for ever.
    const one = untried.splice(tried === 0 ? -1 : Math.floor(Math.random() * untried.length), 1);
    const result = await hooks.send(one);
    if (result.outcome === 'delivered') return one[0];
    if (result.outcome !== 'bad_record' && result.outcome !== 'rejected' && !result.suspect) break;
  }
  return undefined;
}

/**
 * Delivers or sets aside every frame, in requests of at most `maxSize`. Returns false if the back end takes none of
 * those that are left: the caller should come again with them, and with any records that have arrived since.
 */
export async function sendWithRetries(
  frames: Request,
  maxSize: number,
  hooks: RetryHooks,
  { maxBytes = Number.POSITIVE_INFINITY, suspicion = new Suspicion(), limit = new RequestLimit() } = {},
): Promise<boolean> {
  const isolated = frames.filter((frame) => suspicion.isIsolated(frame));
  const others = isolated.length > 0 ? frames.filter((frame) => !suspicion.isIsolated(frame)) : frames;
  let requests = [...isolated.map((frame): Request => [frame]), ...cut(others, maxSize, maxBytes)];
  let anyAccepted = false;
  let refusals = 0;
  const rejected: Rejected[] = [];

  function accepted(): void {
    [anyAccepted, refusals] = [true, 0];
    suspicion.gotThrough();
  }

  function narrow(request: Request, cause: Error): void {
    if (request.length > 1) requests.unshift(...halves(request));
    else hooks.setAside(request, cause);
  }

  /** If a neighbour gets through, the request is tried again at once. False if we are to come again. */
  async function tryNeighbour(request: Request, tries: number, error: SendError): Promise<boolean> {
    // One neighbour tells against every record that is waiting for one.
    const isDue = ([first]: Request): boolean =>
      first !== undefined && suspicion.isIsolated(first) && suspicion.isDue(first);
    if (requests.some(isDue)) {
      requests = [...requests.filter(isDue), request, ...requests.filter((part) => !isDue(part))];
      return true;
    }
    const around = [...(request.length > 1 ? request : []), ...requests.flat()];
    const neighbour = await deliverOneAlone(
      around.filter((frame) => !suspicion.isIsolated(frame)),
      tries,
      hooks,
    );
    // A whole batch may be too old for the back end.
    const gotThrough = neighbour || (error.outcome === 'rejected' && (await hooks.sendNewest()));
    if (!gotThrough && (await hooks.pause(error))) return false;
    if (gotThrough) {
      accepted();
      requests = [request, ...requests]
        .map((part) => part.filter((frame) => frame !== neighbour))
        .filter((part) => part.length > 0);
    } else hooks.setAside(request, error.cause);
    return true;
  }

  for (let request = requests.shift(); request; request = requests.shift()) {
    const size = totalSize(request);
    if (size > limit.bytes && request.length > 1) {
      requests.unshift(...halves(request));
      continue;
    }
    const result = await hooks.send(request);
    if (result.outcome === 'delivered') {
      accepted();
      limit.gotThrough(size);
      continue;
    }
    const { outcome, cause } = result;
    // A limit that refuses one small record refuses them all, so it is the limit that is wrong.
    const isSmall = request.length === 1 && size < SMALL_RECORD_BYTES;
    const mayBeOverBurst = outcome === 'throttled' && request.length === 1 && !isSmall;
    const step = suspicion.failed(request, mayBeOverBurst ? { ...result, suspect: true } : result);
    const isBadRecord = outcome === 'bad_record' || (outcome === 'too_large' && isSmall);
    if (outcome === 'throttled') limit.throttled(size);
    if ((outcome === 'too_large' && !isSmall) || (isBadRecord && anyAccepted) || step === 'narrow') {
      narrow(request, cause);
    } else if (outcome === 'rejected') {
      if (request.length > 1 && !anyAccepted) {
        if (!(await tryNeighbour(request, NEIGHBOUR_TRIES, result))) return false;
      } else if (++refusals < REFUSALS_WORTH_SPLITTING && request.length > 1) narrow(request, cause);
      else rejected.push({ request, error: result });
      // Next time it goes first and alone, so that any record that gets through comes after it.
      if (request.length === 1) suspicion.isolate(request[0] as Frame);
    } else if (isBadRecord) {
      if (!(await tryNeighbour(request, NEIGHBOUR_TRIES, { outcome: 'blocked', cause }))) return false;
    } else if (step === 'try a neighbour') {
      if (!(await tryNeighbour(request, NEIGHBOUR_TRIES / 2, result))) return false;
    } else if (step === 'try again' || (await hooks.pause(result))) {
      // A request that keeps running out of memory or time on the server may be too large to finish.
      const isStuck = outcome === 'unknown' && step === 'wait' && suspicion.isPersistent && request.length > 1;
      requests.unshift(...(isStuck ? halves(request) : [request]));
    } else {
      hooks.setAside(request, cause);
    }
  }
  return rejected.length === 0 || blame(rejected, !anyAccepted ? 'none' : refusals > 0 ? 'before' : 'after', hooks);
}
