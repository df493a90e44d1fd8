/** Reads files that we do not own, and that may be huge, a pipe, a link, or on a disk that hangs. */
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';

const FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW | constants.O_NOCTTY;
const MAX_WAITING = 1000;

export interface Part {
  readonly text: string;
  /** There was more before it. */
  readonly cut: boolean;
}

/** At most `maxBytes` from one end of a regular file. */
export async function readPart(path: string, end: 'start' | 'end', maxBytes: number): Promise<Part> {
  const file = await open(path, FLAGS);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new Error(`${path} is not a regular file`);
    const position = end === 'end' ? Math.max(0, stats.size - maxBytes) : 0;
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(maxBytes), 0, maxBytes, position);
    return { text: buffer.toString('utf8', 0, bytesRead), cut: position > 0 };
  } finally {
    await file.close();
  }
}

/** Runs tasks one after another. A disk that hangs then holds one of Node's four threads, and the queues keep the rest. */
export function oneAtATime(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  let waiting = 0;
  return (task) => {
    if (waiting >= MAX_WAITING) return Promise.reject(new Error('reading does not keep up'));
    waiting++;
    const result = last.then(task).finally(() => waiting--);
    last = result.catch(() => {});
    return result;
  };
}
