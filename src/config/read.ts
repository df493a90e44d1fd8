import { closeSync, openSync, readSync } from 'node:fs';
import { fail } from './tree';

export const MAX_FILE_BYTES = 1024 * 1024;

const READ_ADVICE: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'this user may not read it',
  EISDIR: 'it is a folder',
};

/** Stops just past the limit, so a huge file or an endless device is refused at once. */
function readLimited(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  const fd = openSync(path, 'r');
  try {
    let size = 0;
    for (let got = 1; got > 0 && size < bytes.length; size += got)
      got = readSync(fd, bytes, size, bytes.length - size, null);
    return bytes.subarray(0, size);
  } finally {
    closeSync(fd);
  }
}

/** By the byte-order mark or, as YAML specifies, by the zero bytes around the first character. */
function encodingOf([a, b, c, d]: Buffer): string {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return 'utf-32';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  return 'utf-8';
}

/** Reads a text file however an editor saved it. `at` is the place that asked for it. */
export function readText(path: string, at: string = path): string {
  let bytes: Buffer;
  const subject = at === path ? 'the file' : path;
  try {
    bytes = readLimited(path);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    fail(at, `cannot read ${subject}: ${READ_ADVICE[code] ?? message}`);
  }
  if (bytes.length > MAX_FILE_BYTES) fail(at, `${subject} is larger than the limit of 1 MiB`);
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') fail(at, `${subject} is UTF-32 or binary; save it as UTF-8`);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0]?.split('\n').length;
    return fail(
      at === path ? `${path}:${line}` : at,
      `${subject} is not valid ${encoding.toUpperCase()}; save it as UTF-8`,
    );
  }
}
