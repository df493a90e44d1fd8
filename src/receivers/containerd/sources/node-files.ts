/** Reads files that we do not own, and that may be huge, a pipe, a link, or on a disk that hangs. */
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';

const FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW | constants.O_NOCTTY;

export interface Part {
  readonly text: string;
  /** There was more before it. */
  readonly cut: boolean;
  readonly bytes: number;
  /** When the file was last written to, in milliseconds since the epoch. */
  readonly writtenAt: number;
}

/** At most `maxBytes` from one end of a regular file. */
export async function readPart(path: string, end: 'start' | 'end', maxBytes: number): Promise<Part> {
  const file = await open(path, FLAGS);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new Error(`${path} is not a regular file`);
    const position = end === 'end' ? Math.max(0, stats.size - maxBytes) : 0;
    // The kernel's own files give their size as 0.
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(maxBytes, stats.size || maxBytes)), {
      position,
    });
    return {
      text: buffer.toString('utf8', 0, bytesRead),
      cut: position > 0,
      bytes: bytesRead,
      writtenAt: stats.mtimeMs,
    };
  } finally {
    await file.close();
  }
}

const scratch = Buffer.allocUnsafe(8192);

/** A file that the kernel makes up, and no disk can hold up. It lasts until the next call. Undefined if it cannot be read. */
export function readNow(path: string): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, FLAGS);
    return scratch.subarray(0, readSync(fd, scratch, 0, scratch.length, null));
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
