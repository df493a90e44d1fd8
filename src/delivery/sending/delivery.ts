/** The records at a queue's head on their way, over however many requests and readings that takes. */
import type { Attempt } from '../../model/components';
import type { Batch } from '../queue/batch';
import type { Frame } from '../queue/frames';
import { MAX_REQUEST_BYTES } from '../queue/limits';
import type { ManagedQueue } from '../queue/managed-queue';
import { Suspicion } from './suspicion';

/** However large they are, so that records which never get through cannot fill a batch by themselves. */
const MIN_NEIGHBOURS = 16;
const NO_LIMIT = Number.POSITIVE_INFINITY;

export interface Delivery extends Pick<Attempt, 'key'> {
  /** The sequence numbers of those that are delivered or set aside, but lie behind one that is not. */
  readonly handled: Set<number>;
  readonly suspicion: Suspicion;
  /** An earlier request may have stored some of them. */
  inDoubt: boolean;
  /** The back end has taken some of them. */
  accepted: boolean;
}

/** By queue and not by sender, so that a reload does not send again what has been handled. */
const unfinished = new WeakMap<ManagedQueue, { delivery: Delivery; minRecords: number }>();

export const hasUnfinished = (managed: ManagedQueue): boolean => unfinished.has(managed);

/** By queue too: the sequence numbers of records beyond the head's batch that were delivered as neighbours. */
const deliveredEarly = new WeakMap<ManagedQueue, Set<number>>();

/** The newest record beyond the batch that is still to be sent, and the function to call once it is delivered. */
export function farNeighbour(
  managed: ManagedQueue,
  { end }: Batch,
): { batch: Batch; frame: Frame; delivered(): void } | undefined {
  const early = deliveredEarly.get(managed) ?? new Set();
  deliveredEarly.set(managed, early);
  managed.queue.flush();
  const batch = managed.queue.newest(end.seq);
  const frame = batch.frames.findLast(({ seq }) => !early.has(seq));
  return frame && { batch, frame, delivered: () => void early.add(frame.seq) };
}

/** `left` are the frames of the batch that are still to be sent. `read` gives the batch of a new delivery. */
export function nextDelivery(
  managed: ManagedQueue,
  read: () => Batch,
): { delivery: Delivery; batch: Batch; left: readonly Frame[] } {
  const { queue } = managed;
  const earlier = unfinished.get(managed);
  unfinished.delete(managed);
  const isResumed = earlier?.delivery.key === queue.headKey;
  const delivery = isResumed
    ? earlier.delivery
    : { key: queue.headKey, handled: new Set<number>(), suspicion: new Suspicion(), inDoubt: false, accepted: false };
  // A second reading is as large as it can be, to find a record that gets through.
  const batch = isResumed ? queue.read(NO_LIMIT, MAX_REQUEST_BYTES, earlier.minRecords) : read();
  const [{ handled }, early] = [delivery, deliveredEarly.get(managed)];
  for (const seq of early ?? []) {
    if (seq < queue.acked) early?.delete(seq);
    else if (seq < batch.end.seq) handled.add(seq);
  }
  return {
    delivery,
    batch,
    left: handled.size > 0 ? batch.frames.filter(({ seq }) => !handled.has(seq)) : batch.frames,
  };
}

/**
 * In a full queue no neighbour can arrive to decide on the records that others have got past. So they are given up on,
 * which frees the room of those others too.
 */
export function blockingRoom({ queue }: ManagedQueue, { handled }: Delivery, { frames, end }: Batch): Frame[] {
  const hasNeighbours = end.seq < queue.next || handled.size < frames.length / 2;
  if (hasNeighbours || !queue.losses.has('queue_full')) return [];
  const last = frames.findLastIndex(({ seq }) => handled.has(seq));
  return frames.slice(0, last + 1).filter(({ seq }) => !handled.has(seq));
}

/** Keeps a delivery for the next reading, and frees the room of the records before the first that is left. */
export function suspend(managed: ManagedQueue, delivery: Delivery, batch: Batch): void {
  const { queue } = managed;
  const { handled, suspicion } = delivery;
  const firstLeft = batch.frames.findIndex(({ seq }) => !handled.has(seq));
  const done = firstLeft < 0 ? batch.frames.length : firstLeft;
  const front = done > 0 ? queue.read(done, NO_LIMIT) : undefined;
  // Damage since the first reading would make this one reach further.
  if (front?.frames.every(({ seq }) => handled.has(seq))) {
    managed.ack(front, delivery.accepted, true);
    for (const { seq } of front.frames) handled.delete(seq);
    suspicion.forgetBefore(queue.acked);
  }
  if (queue.depth === 0) return;
  const minRecords = handled.size + batch.frames.filter((frame) => suspicion.isIsolated(frame)).length + MIN_NEIGHBOURS;
  unfinished.set(managed, { delivery, minRecords });
}
