/** Our own log's way out. Nothing waits for it, so what the stream does not take is dropped, counted and told later. */
import { type StreamName, type Unwritten, writeTo } from './output';

const MAX_WAITING_CHARACTERS = 256 * 1024;
const RETRY_MS = 5000;

export interface LogWriter {
  write(line: string): void;
}

let droppedInAll = 0;

export function droppedLogLines(): number {
  return droppedInAll;
}

/** `tellOfDropped` makes the line that stands in the place of those dropped. */
export function logWriter(name: StreamName, tellOfDropped: (count: number) => string): LogWriter {
  const unwritten: Unwritten = { bytes: Buffer.alloc(0) };
  let waiting = '';
  let dropped = 0;
  let writing = false;
  let retry: NodeJS.Timeout | undefined;

  async function drain(): Promise<void> {
    if (writing) return;
    writing = true;
    clearTimeout(retry);
    try {
      while (unwritten.bytes.length > 0 || waiting !== '' || dropped > 0) {
        if (unwritten.bytes.length === 0) {
          unwritten.bytes = Buffer.from(waiting + (dropped > 0 ? tellOfDropped(dropped) : ''));
          waiting = '';
          dropped = 0;
        }
        await writeTo(name, unwritten);
      }
    } catch {
      // A full disk can get room, and a FIFO a new reader.
      retry = setTimeout(drain, RETRY_MS).unref();
    }
    writing = false;
  }

  return {
    write(line) {
      if (waiting.length < MAX_WAITING_CHARACTERS) waiting += line;
      else {
        dropped++;
        droppedInAll++;
      }
      void drain();
    },
  };
}
