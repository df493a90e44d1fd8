import type { LogRecord } from '../../model/record';
import { ByteReader, type ByteWriter } from '../../storage/bytes';
import type { Frame } from './frames';
import { readRecord } from './record-codec';
import type { Position, Segments } from './segments';

/** Records from the head of a queue, still as bytes. It is valid until that queue is read again. */
export class Batch {
  /** Frames whose checksum held but which are no record. */
  readonly undecodable = new Set<Frame>();

  constructor(
    private readonly buffer: Buffer,
    readonly frames: readonly Frame[],
    /** The sequence numbers from `start` up to `end.seq` that have no frame were lost to damage. */
    readonly start: number,
    readonly end: Position,
  ) {}

  /** Decodes afresh on every iteration, so that each record is garbage before V8 would have to move it. */
  records(frames: readonly Frame[] = this.frames): Iterable<LogRecord> {
    return { [Symbol.iterator]: () => this.decode(frames) };
  }

  record(frame: Frame | undefined): LogRecord | undefined {
    const [record] = this.decode(frame ? [frame] : []);
    return record;
  }

  private *decode(frames: readonly Frame[]): Generator<LogRecord> {
    const reader = new ByteReader(this.buffer);
    for (const frame of frames) {
      reader.offset = frame.start;
      reader.end = frame.end;
      let record: LogRecord;
      try {
        record = readRecord(reader);
      } catch {
        this.undecodable.add(frame);
        continue;
      }
      yield record;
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
    total += frame.end - frame.start;
    if (frames.length >= size.minRecords && (frames.length >= size.maxRecords || total > size.maxBytes)) return false;
    frames.push(frame);
    return true;
  });
  return new Batch(bytes.buffer, frames, from.seq, declined ?? segments.endAt(end));
}
