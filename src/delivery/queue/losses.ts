/** Works out the span and the size of what a queue has lost. */
import { corrected, isUnset } from '../../model/clock';
import type { LogRecord } from '../../model/record';
import { earliest, latest, now, SECOND } from '../../model/time';
import type { Batch } from './batch';
import type { Loss } from './cursor';
import type { Frame } from './frames';

/** Events reach the queue slightly out of time order, so a lost one may be older than the one before it. */
const DISORDER = 5n * SECOND;

export function merged(earlier: Loss | undefined, loss: Loss): Loss {
  if (!earlier) return loss;
  const [from, to] = [earliest(earlier.from, loss.from), latest(earlier.to, loss.to)];
  return { reason: loss.reason, from, to, dropped: earlier.dropped + loss.dropped };
}

/** A loss as its gap record tells it. A clock that was not yet set must not stretch it over decades. */
export function asReported(loss: Loss): Loss {
  const present = isUnset(now()) ? loss.to : now();
  const from = corrected(loss.from, present);
  // The TTL would delete a gap record that is as old as the records that it tells of.
  return { ...loss, from, to: latest(from, loss.reason === 'expired' || isUnset(loss.to) ? present : loss.to) };
}

/** A loss for each run of sequence numbers that has no record, and the batch's last record. */
export function damageIn(batch: Batch, ackedTime: bigint): { losses: Loss[]; last: LogRecord | undefined } {
  const losses: Loss[] = [];
  function count(dropped: number, before: LogRecord | undefined, after: LogRecord | undefined): void {
    const to = after ? latest(after.time, after.observedTime) : now();
    const from = earliest(before?.time ?? ackedTime, after?.time ?? to) - DISORDER;
    losses.push({ reason: 'queue_corrupt', from: latest(from, 0n), to, dropped });
  }
  let expected = batch.start;
  let before: Frame | undefined;
  for (const frame of batch.frames) {
    if (batch.undecodable.size > 0 && batch.undecodable.has(frame)) continue;
    if (frame.seq > expected) count(frame.seq - expected, batch.record(before), batch.record(frame));
    expected = frame.seq + 1;
    before = frame;
  }
  const last = batch.record(before);
  if (batch.end.seq > expected) count(batch.end.seq - expected, last, undefined);
  return { losses, last };
}
