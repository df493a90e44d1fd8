/** The files of one queue: a run of append-only segments, each named after the sequence number of its first frame. */
import {
  closeSync,
  existsSync,
  ftruncateSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../model/errors';
import { ByteWriter } from '../../storage/bytes';
import { identityOf, isGone, NewerFormatError, PRIVATE_FILE, syncDir, syncFile, writeAll } from '../../storage/files';
import { type Frame, HEADER_BYTES, nextFrame, QUEUE_VERSION, segmentHeader, versionIn } from './frames';

interface Segment {
  readonly first: number;
  readonly path: string;
  size: number;
}

/** The next frame to read. The offset only saves a search, and counts only in the segment that begins at `first`. */
export interface Position {
  readonly seq: number;
  readonly first?: number;
  readonly offset?: number;
}

/** Appends the segment from `offset` on. What cannot be read is left out, and shows as missing sequence numbers. */
function load(segment: Segment, offset: number, size: number, into: ByteWriter, open?: number): void {
  let fd: number | undefined;
  try {
    fd = open ?? openSync(segment.path, 'r');
    into.reserve(size);
    into.length += readSync(fd, into.buffer, into.length, size, offset);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EIO') throw error;
  } finally {
    if (fd !== undefined && fd !== open) closeSync(fd);
  }
}

export class Segments {
  bytes = 0;
  private readonly list: Segment[] = [];
  /** The last segment's, if this process made it. We never append to an older one, whose tail may be torn. */
  private fd: number | undefined;
  private identity: string | undefined;
  private unsynced = false;
  private created = false;
  /** Syncs and closes run in turn, so that no descriptor is closed under a sync. */
  private work: Promise<unknown> = Promise.resolve();
  private syncError: unknown;

  /** Only reads. */
  constructor(private readonly dir: string) {
    const header = new ByteWriter();
    const names = existsSync(dir) ? readdirSync(dir).filter((name) => /^\d{15}\.seg$/.test(name)) : [];
    for (const name of names.sort()) {
      const path = join(dir, name);
      const segment = {
        first: Number.parseInt(name, 10),
        path,
        size: statSync(path, { throwIfNoEntry: false })?.size ?? 0,
      };
      header.length = 0;
      load(segment, 0, HEADER_BYTES, header);
      const version = versionIn(header.written()) ?? QUEUE_VERSION;
      if (version > QUEUE_VERSION) throw new NewerFormatError(path, version, QUEUE_VERSION);
      this.list.push(segment);
      this.bytes += segment.size;
    }
  }

  get firstSeq(): number | undefined {
    return this.list[0]?.first;
  }

  /** The first sequence number of the last two segments. */
  get recentSeq(): number {
    return (this.list.at(-2) ?? this.list[0])?.first ?? 0;
  }

  /** Looks at the two ends only. One that is missing between them shows when it is read. */
  get areInPlace(): boolean {
    const [oldest] = this.list;
    return !this.displaced && (!oldest || oldest === this.open || !isGone(oldest.path));
  }

  /** Forgets the closed segments that are gone, or all of them. They then show as missing sequence numbers. */
  forgetMissing(all: boolean): void {
    for (const segment of this.list.filter((each) => each !== this.open && (all || isGone(each.path)))) {
      this.list.splice(this.list.indexOf(segment), 1);
      this.bytes -= segment.size;
    }
  }

  /** The open segment outlives its name, so it can be copied back. */
  restoreOpen(): void {
    const segment = this.displaced;
    if (!segment) return;
    const [bytes, copy] = [new ByteWriter(), `${segment.path}.new`];
    load(segment, 0, segment.size, bytes, this.fd);
    const fd = openSync(copy, 'w+', PRIVATE_FILE);
    try {
      writeAll(fd, bytes.written(), 0);
      renameSync(copy, segment.path);
    } catch (error) {
      closeSync(fd);
      rmSync(copy, { force: true });
      throw error;
    }
    this.seal();
    this.use(fd);
    this.unsynced = true;
  }

  /** Whether the next append begins a segment. */
  isFull(segmentBytes: number): boolean {
    return (this.open?.size ?? segmentBytes) >= segmentBytes;
  }

  /** The sequence number after the last one stored. A torn tail takes one, so that the reader reports it as lost. */
  findEnd(): number {
    const last = this.list.at(-1);
    if (!last) return 0;
    const bytes = new ByteWriter();
    load(last, 0, last.size, bytes);
    let seq = last.first;
    let end = HEADER_BYTES;
    for (let frame = nextFrame(bytes, end); frame; frame = nextFrame(bytes, end)) {
      seq = Math.max(seq, frame.seq + 1);
      end = frame.end;
    }
    return end < bytes.length || seq === last.first ? seq + 1 : seq;
  }

  /** Writes whole frames, of which the first is `seq`, or throws and leaves none of them. */
  append(frames: Uint8Array, seq: number, segmentBytes: number): void {
    let last = this.open;
    if (!last || this.isFull(segmentBytes)) {
      this.seal();
      last = { first: seq, path: join(this.dir, `${String(seq).padStart(15, '0')}.seg`), size: 0 };
      this.use(openSync(last.path, 'w+', PRIVATE_FILE));
      this.list.push(last);
    }
    const fd = this.fd as number;
    const bytes = last.size === 0 ? Buffer.concat([segmentHeader(), frames]) : frames;
    try {
      writeAll(fd, bytes, last.size);
    } catch (error) {
      if (last.size > 0) ftruncateSync(fd, last.size);
      else this.remove(this.list.length - 1);
      throw error;
    }
    last.size += bytes.length;
    this.bytes += bytes.length;
    this.unsynced = true;
  }

  /**
   * Hands `take` each sound frame from `from` on, in order, until it returns false. The frames lie in `into`.
   * Returns the position of the frame that was declined, or undefined at the end of the log.
   */
  read(from: Position, into: ByteWriter, take: (frame: Frame) => boolean): Position | undefined {
    let expected = from.seq;
    for (const [index, segment] of this.list.entries()) {
      const limit = this.list[index + 1]?.first ?? Number.POSITIVE_INFINITY;
      if (limit <= expected) continue;
      const offset = (segment.first === from.first && from.offset) || HEADER_BYTES;
      const base = into.length;
      load(segment, offset, Math.max(0, segment.size - offset), into, segment === this.open ? this.fd : undefined);
      let at = base;
      for (let frame = nextFrame(into, at); frame; frame = nextFrame(into, at)) {
        if (frame.seq >= expected && frame.seq < limit) {
          if (!take(frame)) return { seq: expected, first: segment.first, offset: offset + at - base };
          expected = frame.seq + 1;
        }
        at = frame.end;
      }
    }
    return undefined;
  }

  /** The position of the end of the log, whose next frame will be `seq`. */
  endAt(seq: number): Position {
    const last = this.list.at(-1);
    return { seq, first: last?.first, offset: last?.size };
  }

  /** Deletes the segments that hold nothing from `seq` on. `end` is the sequence number after the last one stored. */
  trim(seq: number, end: number, keepOpenBelow: number, beforeDeleting: () => void): void {
    // A small open segment stays, so that a quiet node does not make and delete a file for every event.
    const lastIsSpent = (): boolean => seq >= end && (this.fd === undefined || this.bytes >= keepOpenBelow);
    while (this.list[1] ? this.list[1].first <= seq : this.list[0] && lastIsSpent()) {
      beforeDeleting();
      this.remove(0);
    }
  }

  async sync(): Promise<void> {
    this.syncOpenSegment();
    await this.work;
    const error = this.syncError;
    this.syncError = undefined;
    if (error) throw error;
    if (this.created && !isGone(this.dir)) syncDir(this.dir);
    this.created = false;
  }

  async close(): Promise<void> {
    this.seal();
    await this.sync();
  }

  private get open(): Segment | undefined {
    return this.fd === undefined ? undefined : this.list.at(-1);
  }

  /** The open segment, if its name is no longer its own. */
  private get displaced(): Segment | undefined {
    const { open } = this;
    return open && identityOf(open.path) !== this.identity ? open : undefined;
  }

  private use(fd: number): void {
    this.fd = fd;
    this.identity = identityOf(fd);
    this.created = true;
  }

  private later(step: () => unknown): void {
    this.work = this.work.then(step).catch((error) => {
      this.syncError = error;
    });
  }

  private syncOpenSegment(): void {
    const { fd } = this;
    if (fd !== undefined && this.unsynced) this.later(() => syncFile(fd));
    this.unsynced = false;
  }

  private seal(): void {
    const { fd } = this;
    this.syncOpenSegment();
    if (fd !== undefined) this.later(() => closeSync(fd));
    this.fd = undefined;
  }

  private remove(index: number): void {
    const { displaced } = this;
    if (index === this.list.length - 1) {
      this.unsynced = false;
      this.seal();
    }
    for (const segment of this.list.splice(index, 1)) {
      this.bytes -= segment.size;
      try {
        if (segment !== displaced) rmSync(segment.path, { force: true });
      } catch {
        // A folder that cannot be written must not stop delivery. The next start deletes what is spent.
      }
    }
  }
}
