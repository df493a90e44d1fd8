import { join } from 'node:path';
import type { Gap, GapReason } from '../model/gap';
import { SlotFile } from '../storage/slot-file';
import { QUEUE_VERSION } from './frames';

export type Loss = Required<Gap>;

/** How far a queue has got. */
export interface Progress {
  /** Random, and so unique among all nodes' queues. */
  readonly id: string;
  readonly acked: number;
  readonly sent: number;
  readonly next: number;
  /** The time of the last record settled, which bounds the time of a lost one after it. */
  readonly settledTime: bigint;
  readonly losses: readonly Loss[];
}

/** As stored: JSON has no 64-bit ints, and one loss for each reason must fit a slot. */
export interface Cursor extends Omit<Progress, 'settledTime' | 'losses'> {
  readonly settledTime: string;
  readonly losses: readonly (readonly [reason: GapReason, from: string, to: string, dropped: number])[];
}

export function openCursor(queueDir: string): SlotFile<Cursor> {
  return new SlotFile(join(queueDir, 'cursor'), QUEUE_VERSION);
}

export function toCursor(progress: Progress): Cursor {
  const losses = progress.losses.map(({ reason, from, to, dropped }) => [reason, `${from}`, `${to}`, dropped] as const);
  return { ...progress, settledTime: `${progress.settledTime}`, losses };
}

export function fromCursor(cursor: Cursor): Progress {
  const losses = cursor.losses.map(([reason, from, to, dropped]) => ({
    reason,
    from: BigInt(from),
    to: BigInt(to),
    dropped,
  }));
  return { ...cursor, settledTime: BigInt(cursor.settledTime), losses };
}
