/** Sends records as text to something that cannot take a write back, so that a retry goes on where the last try ended. */
import type { Exporter, SendResult } from '../../model/components';
import { asError, codeOf } from '../../model/errors';
import type { LogRecord } from '../../model/record';
import { createLog, throttled } from '../../telemetry/log';
import type { Unwritten } from '../../telemetry/output';

const STALLED_MS = 10_000;

export interface TextTarget {
  /** For messages. */
  readonly name: string;
  render(records: LogRecord[]): string;
  write(text: Unwritten): Promise<void>;
}

/** How far the batch with this key has come. */
interface Progress extends Unwritten {
  readonly key: string;
  readonly rendered: Set<string>;
  writing: boolean;
}

/** By exporter and target. A write outlives its attempt's deadline, and so a reload too. */
const progressOf = new Map<string, Progress>();

export function writeFailure(name: string, error: unknown): SendResult {
  if (codeOf(error) === 'EPIPE' || codeOf(error) === 'ENXIO')
    return { outcome: 'retry', cause: new Error(`nothing reads ${name}`) };
  return { outcome: 'blocked', cause: new Error(`cannot write to ${name}: ${asError(error).message}`) };
}

export function textSender(id: string, { name, render, write }: TextTarget): Exporter['send'] {
  const warn = throttled(createLog(id).warn);
  const stalled = `${name} is not taking what we write`;
  return async (records, { key }) => {
    const last = progressOf.get(`${id} ${name}`);
    if (last?.writing) return { outcome: 'retry', cause: new Error(stalled) };
    const progress: Progress =
      last?.key === key ? last : { key, rendered: new Set(), bytes: Buffer.alloc(0), writing: false };
    progressOf.set(`${id} ${name}`, progress);
    const fresh = [...records].filter((record) => !progress.rendered.has(record.id));
    if (fresh.length > 0) progress.bytes = Buffer.concat([progress.bytes, Buffer.from(render(fresh))]);
    for (const record of fresh) progress.rendered.add(record.id);

    progress.writing = true;
    const timer = setTimeout(warn, STALLED_MS, `${stalled} (records are kept on disk meanwhile)`);
    try {
      await write(progress);
      // An empty view would still hold the whole text in memory.
      progress.bytes = Buffer.alloc(0);
      return { outcome: 'delivered' };
    } catch (error) {
      return writeFailure(name, error);
    } finally {
      clearTimeout(timer);
      progress.writing = false;
    }
  };
}
