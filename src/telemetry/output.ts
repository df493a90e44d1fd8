/** Writes that never stop the event loop. Node's own stdout and stderr do, on a terminal or a file. */
import { fstatSync, type Stats, write, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { holdingThread, inTurn } from '../model/blocking';
import { codeOf } from '../model/errors';

export type StreamName = 'stdout' | 'stderr';

/** A write takes from it as it goes, so that after an error another can go on without repeating a byte. */
export interface Unwritten {
  bytes: Buffer;
}

const DESCRIPTORS = { stdout: 1, stderr: 2 } as const;
const MAX_PAUSE_MS = 1000;

const underWay = new Set<Promise<unknown>>();

/** Files take turns with all others on their disk, since they stall together. */
export function resourceOf(stats: Stats): string {
  return stats.isFile() ? `disk ${stats.dev}` : `stream ${stats.dev} ${stats.ino}`;
}

/** For a descriptor that does not block. Node cannot wait until a bare one has room, so this tries again. */
export async function writeWhenReady(fd: number, text: Unwritten, beforeEach?: () => void): Promise<void> {
  for (let pause = 1; text.bytes.length > 0; ) {
    try {
      beforeEach?.();
      text.bytes = text.bytes.subarray(writeSync(fd, text.bytes));
      pause = 1;
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      await sleep(pause);
      pause = Math.min(pause * 2, MAX_PAUSE_MS);
    }
  }
}

async function writeInPool(fd: number, text: Unwritten): Promise<void> {
  while (text.bytes.length > 0)
    text.bytes = text.bytes.subarray((await holdingThread(promisify(write)(fd, text.bytes))).bytesWritten);
}

/** Resolves once the stream has taken all of it. Writes keep their order, also where stdout and stderr are one. */
export function writeTo(name: StreamName, text: Unwritten): Promise<void> {
  const fd = DESCRIPTORS[name];
  // Terminals, pipes and sockets have one. Another process that shares the descriptor can make it block again.
  const handle = (process[name] as { _handle?: { setBlocking(blocking: boolean): void } })._handle;
  const result = inTurn(resourceOf(fstatSync(fd)), () =>
    handle ? writeWhenReady(fd, text, () => handle.setBlocking(false)) : writeInPool(fd, text),
  );
  const ended: Promise<unknown> = result.catch(() => {}).then(() => underWay.delete(ended));
  underWay.add(ended);
  return result;
}

/** Resolves once every write to stdout and stderr has succeeded or failed. */
export async function flushed(): Promise<void> {
  while (underWay.size > 0) await Promise.all(underWay);
}
