/** A queue that came with a copy of another node's data directory. */
import { startOf } from '../../model/gap';
import { MAX_REQUEST_BYTES } from './limits';
import type { Queue } from './queue';

/**
 * Every clone has these records, so none may send them unasked. Moves them to what is set aside, and returns how many
 * moved. Any that the disk will not take stay, in doubt, so that the back end is asked before it gets them.
 */
function setAsideAll(queue: Queue, aside: Queue): number {
  const { limits } = aside;
  const before = aside.next;
  queue.markAllSent();
  aside.limits = { bytes: Number.POSITIVE_INFINITY, records: Number.POSITIVE_INFINITY };
  try {
    while (queue.depth > 0) {
      aside.openForWriting();
      const batch = queue.read(Number.POSITIVE_INFINITY, MAX_REQUEST_BYTES);
      for (const record of batch.records()) {
        aside.holdsFrom(startOf(record));
        aside.offer(record);
      }
      if (!aside.flush() || aside.losses.size > 0) break;
      queue.ack(batch);
    }
  } finally {
    aside.limits = limits;
    aside.losses.clear();
  }
  return aside.next - before;
}

/** Leaves the queue with nothing of the node `other`, and says what it had. */
export function disown(queue: Queue, aside: Queue, other: string, warn: (message: string) => void): void {
  const moved = setAsideAll(queue, aside);
  // A gap record would be this node's, which lost nothing.
  const dropped = queue.takeLosses().reduce((sum, loss) => sum + loss.dropped, 0);
  if (dropped > 0) warn(`the queue in ${queue.dir} is that of the node ${other}, which lost ${dropped} record(s)`);
  if (moved > 0)
    warn(
      `set aside ${moved} record(s) that the node ${other} had queued, since each of its clones has them; ` +
        '`containerd-collector queue retry` sends them',
    );
}
