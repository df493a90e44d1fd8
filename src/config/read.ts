import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { decode } from 'whatwg-encoding';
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

/** Reads UTF-8, or the UTF-16 that a byte-order mark names. `at` is the place that asked for it. */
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
  const text = decode(bytes, 'UTF-8').replace(/\r\n?/g, '\n');
  const undecoded = isUtf8(bytes) ? /\0/ : /[\0\ufffd]/;
  const line = text.split('\n').findIndex((each) => undecoded.test(each)) + 1;
  if (line > 0) fail(at === path ? `${path}:${line}` : at, `${subject} is not valid UTF-8; save it as UTF-8`);
  return text;
}
