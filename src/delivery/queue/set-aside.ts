/** Records that a back end refused wait in a second queue, inside the first one's folder, until `queue retry`. */
import { join } from 'node:path';
import { startOf } from '../../model/gap';
import type { LogRecord } from '../../model/record';
import { MAX_REQUEST_BYTES } from './limits';
import { Queue } from './queue';

export function openSetAside(queueDir: string): Queue {
  return new Queue(join(queueDir, 'set-aside'));
}

/** Returns the records that could not be kept. */
export async function appendSetAside(aside: Queue, records: readonly LogRecord[]): Promise<LogRecord[]> {
  try {
    aside.openForWriting();
  } catch {
    return [...records];
  }
  for (const record of records) aside.holdsFrom(startOf(record));
  const lost = records.filter((record) => !(aside.offer(record) && aside.flush()));
  // The caller reports these in the main queue.
  aside.losses.clear();
  await aside.sync();
  return lost;
}

/** Only the main queue's losses become gap records. */
export function passOnLosses(aside: Queue, queue: Queue): void {
  for (const loss of aside.takeLosses()) queue.addLoss(loss, `damage in ${aside.dir}`);
}

/** Moves what was set aside to the end of the queue, as far as there is room. Returns how many records moved. */
export async function requeue(aside: Queue, queue: Queue): Promise<number> {
  const end = aside.next;
  let moved = 0;
  while (aside.acked < end) {
    const room = Math.min(MAX_REQUEST_BYTES, (queue.limits.bytes - queue.bytes) / 2);
    const batch = aside.read(Math.min(end - aside.acked, queue.limits.records - queue.depth), room);
    const before = queue.next;
    for (const record of batch.records()) if (queue.offer(record)) queue.holdsFrom(startOf(record));
    queue.markAllSent();
    const stored = queue.next - before;
    await queue.sync();
    // With no room they stay where they are; any that did get through are found by their ids.
    if (stored < batch.frames.length - batch.undecodable.size) break;
    aside.ack(batch);
    passOnLosses(aside, queue);
    moved += stored;
  }
  return moved;
}
