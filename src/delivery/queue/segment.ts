/** A segment's two files, both named after the sequence number of its first frame. */
import {
  closeSync,
  existsSync,
  fdatasyncSync,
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
import { NewerFormatError, PRIVATE_FILE, writeAll } from '../../storage/files';
import { HEADER_BYTES, QUEUE_VERSION, versionIn } from './frames';

class FrameFile {
  /** Set while we append to it. Whoever takes it away closes it. */
  fd: number | undefined;
  size = 0;

  constructor(readonly path: string) {}

  create(): void {
    this.fd = openSync(this.path, 'w+', PRIVATE_FILE);
  }

  append(bytes: Uint8Array): void {
    writeAll(this.fd as number, bytes, this.size);
    this.size += bytes.length;
  }

  truncate(size: number): void {
    this.size = size;
    ftruncateSync(this.fd as number, size);
  }

  /** Adds the file to `into`. What cannot be read is left out, and shows as missing sequence numbers. */
  load(into: ByteWriter, from = 0, to: number = this.size): void {
    if (to <= from) return;
    let fd: number | undefined;
    try {
      fd = this.fd ?? openSync(this.path, 'r');
      into.reserve(to - from);
      into.length += readSync(fd, into.buffer, into.length, to - from, from);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EIO') throw error;
    } finally {
      if (fd !== undefined && fd !== this.fd) closeSync(fd);
    }
  }

  /** An open file outlives its name, so it can be copied back. Returns the descriptor that it had. */
  putBack(): number {
    const [bytes, copy, old] = [new ByteWriter(), `${this.path}.new`, this.fd as number];
    this.load(bytes);
    const fd = openSync(copy, 'w+', PRIVATE_FILE);
    try {
      writeAll(fd, bytes.written(), 0);
      fdatasyncSync(fd);
      renameSync(copy, this.path);
    } catch (error) {
      closeSync(fd);
      rmSync(copy, { force: true });
      throw error;
    }
    this.fd = fd;
    return old;
  }
}

export interface Segment {
  readonly first: number;
  readonly frames: FrameFile;
  /** A second copy of each base. It is not synced, and may be missing. */
  readonly spares: FrameFile;
}

export function segmentAt(dir: string, first: number): Segment {
  const path = join(dir, String(first).padStart(15, '0'));
  return { first, frames: new FrameFile(`${path}.seg`), spares: new FrameFile(`${path}.spare`) };
}

export const sizeOf = ({ frames, spares }: Segment): number => frames.size + spares.size;

/** Oldest first. Only reads, and throws if one is from a newer release. */
export function segmentsIn(dir: string): Segment[] {
  const names = existsSync(dir) ? readdirSync(dir).filter((name) => /^\d{15}\.seg$/.test(name)) : [];
  const header = new ByteWriter();
  return names.sort().map((name) => {
    const segment = segmentAt(dir, Number.parseInt(name, 10));
    const { frames, spares } = segment;
    for (const file of [frames, spares]) file.size = statSync(file.path, { throwIfNoEntry: false })?.size ?? 0;
    header.length = 0;
    frames.load(header, 0, HEADER_BYTES);
    const version = versionIn(header.written()) ?? QUEUE_VERSION;
    if (version > QUEUE_VERSION) throw new NewerFormatError(frames.path, version, QUEUE_VERSION);
    return segment;
  });
}

/** Those whose segment was deleted by another hand. */
export function removeStraySpares(dir: string): void {
  const names = new Set(readdirSync(dir));
  for (const name of names)
    if (/^\d{15}\.spare$/.test(name) && !names.has(name.replace('.spare', '.seg')))
      rmSync(join(dir, name), { force: true });
}
