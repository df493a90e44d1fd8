/** Works out the span and the size of what a queue has lost. */
import type { LogRecord } from '../model/record';
import { earliest, latest, now, SECOND } from '../model/time';
import type { Loss } from './cursor';
import type { Frame } from './frames';
import type { Window } from './window';

/** Events reach the queue slightly out of time order, so a lost one may be older than the one before it. */
const DISORDER = 5n * SECOND;

export function merged(earlier: Loss | undefined, loss: Loss): Loss {
  if (!earlier) return loss;
  const [from, to] = [earliest(earlier.from, loss.from), latest(earlier.to, loss.to)];
  return { reason: loss.reason, from, to, dropped: earlier.dropped + loss.dropped };
}

/** A loss for each run of sequence numbers that has no record, and the window's last record. */
export function damageIn(window: Window, settledTime: bigint): { losses: Loss[]; last: LogRecord | undefined } {
  const losses: Loss[] = [];
  function count(dropped: number, before: LogRecord | undefined, after: LogRecord | undefined): void {
    const to = after ? latest(after.time, after.observedTime) : now();
    const from = earliest(before?.time ?? settledTime, after?.time ?? to) - DISORDER;
    losses.push({ reason: 'queue_corrupt', from: latest(from, 0n), to, dropped });
  }
  let expected = window.start;
  let before: Frame | undefined;
  for (const frame of window.frames) {
    if (window.undecodable.size > 0 && window.undecodable.has(frame)) continue;
    if (frame.seq > expected) count(frame.seq - expected, window.record(before), window.record(frame));
    expected = frame.seq + 1;
    before = frame;
  }
  const last = window.record(before);
  if (window.end.seq > expected) count(window.end.seq - expected, last, undefined);
  return { losses, last };
}
