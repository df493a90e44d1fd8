import type { LogRecord } from '../../model/record';
import { ByteReader, type ByteWriter } from '../../storage/bytes';
import type { Frame, StoredFrame } from './frames';
import { readRecord } from './record-codec';
import type { Position, Segments } from './segments';

/** Gives a frame's record, or undefined if there is none to be had. */
type Decode = (frame: Frame) => LogRecord | undefined;

/** Records from the head of a queue, still as bytes. It is valid until that queue is read again. */
export class Batch {
  /** Frames that proved to hold no record. */
  readonly undecodable = new Set<Frame>();

  constructor(
    readonly frames: readonly Frame[],
    /** The sequence numbers from `start` up to `end.seq` that have no frame were lost to damage. */
    readonly start: number,
    readonly end: Position,
    private readonly decode: Decode = () => undefined,
  ) {}

  /** Decodes afresh on every iteration, so that each record is garbage before V8 would have to move it. */
  records(frames: readonly Frame[] = this.frames): Iterable<LogRecord> {
    return { [Symbol.iterator]: () => this.each(frames) };
  }

  record(frame: Frame | undefined): LogRecord | undefined {
    const record = frame && this.decode(frame);
    if (frame && !record) this.undecodable.add(frame);
    return record;
  }

  private *each(frames: readonly Frame[]): Generator<LogRecord> {
    for (const frame of frames) {
      const record = this.record(frame);
      if (record) yield record;
    }
  }
}

export interface BatchSize {
  readonly maxRecords: number;
  readonly maxBytes: number;
  /** Outranks the other two. */
  readonly minRecords: number;
}

/** Reads into `bytes`, from `from` up to the sequence number `end` at most. */
export function readBatch(segments: Segments, from: Position, end: number, size: BatchSize, bytes: ByteWriter): Batch {
  const frames: Frame[] = [];
  let total = 0;
  bytes.length = 0;
  const declined = segments.read(from, bytes, (frame) => {
    total += frame.size;
    if (frames.length >= size.minRecords && (frames.length >= size.maxRecords || total > size.maxBytes)) return false;
    frames.push(frame);
    return true;
  });
  const reader = new ByteReader(bytes.buffer);
  return new Batch(frames, from.seq, declined ?? segments.endAt(end), (frame) =>
    readRecord(reader, frame as StoredFrame),
  );
}
