/** ClickHouse inside this process, through chdb: its sessions on one folder, and the statements that run in them. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { holdingThread } from '../../model/blocking';
import { codeOf, messageOf } from '../../model/errors';
import { packageFile } from '../../model/product';
import { ClickHouseError, Code, hasCode, shortMessage } from '../errors';
import { identifier, literal } from '../sql';
import type { Params } from './connection';
import { LIMITS, READER_SETTINGS, tooLarge } from './read-limits';

const FORMAT = { format: 'JSONCompact' };
/** Each holds a thread of the pool. The writer and the queues' syncs need the other two. */
const MAX_READERS = 2;
const WATCH_MS = 25;

/** Declared here, so that we build without the package. */
interface Output {
  bytes(): Uint8Array;
  text(): string;
}
interface Session {
  queryAsync(sql: string, options: { format: string }): Promise<Output>;
  queryBindAsync(sql: string, params: Params, options: { format: string }): Promise<Output>;
  close(): void;
}
interface Chdb {
  Session: new (path: string, options: { connectionArgs: string[] }) => Session;
  drainPending(): Promise<void>;
}

export interface Query {
  readonly sql: string;
  readonly params: Params;
  /** For names in the statement that have none. */
  readonly database?: string;
}

/** Keeps the engine's whole message, which may name a file. */
export class EngineError extends ClickHouseError {
  readonly full: string;

  constructor(thrown: unknown) {
    const code = (thrown as { clickhouseCode?: number }).clickhouseCode;
    super(`embedded: ${shortMessage(messageOf(thrown))}`, { code });
    this.full = messageOf(thrown);
  }
}

export function loadChdb(): Chdb {
  try {
    return require('chdb');
  } catch (error) {
    const why =
      codeOf(error) === 'MODULE_NOT_FOUND'
        ? 'is not installed'
        : `cannot be loaded (${shortMessage(messageOf(error))})`;
    throw new ClickHouseError(
      `the embedded store needs the optional package chdb, which ${why}. Run "npm install chdb" in ${packageFile()} ` +
        "(540 MB; glibc Linux or macOS), or set the exporter's endpoint to a ClickHouse server",
      { needsOperator: true },
    );
  }
}

/** The engine has the usual zones built in, and reads others from files. It knows no POSIX rule, such as CST-8. */
function mayBeZone(tz: string): boolean {
  const name = tz.replace(/^:/, '');
  return /^[A-Z]\w+(\/[\w+-]+)+$/.test(name) || existsSync(resolve(process.env.TZDIR ?? '/usr/share/zoneinfo', name));
}

/** The engine will not start in a time zone that it cannot load. Our columns name theirs, so UTC does as well. */
function inKnownZone(start: () => Session): Session {
  if (!mayBeZone(process.env.TZ ?? '')) process.env.TZ = 'UTC';
  try {
    return start();
  } catch (error) {
    if (process.env.TZ === 'UTC') throw error;
    process.env.TZ = 'UTC';
    return start();
  }
}

async function execute(session: Session, { sql, params, database }: Query): Promise<Output> {
  try {
    if (database) await holdingThread(session.queryAsync(`USE ${identifier(database)}`, FORMAT));
    // chdb runs one statement with parameters at a time in the whole process, so a slow query would hold up the inserts.
    const bound = Object.keys(params).length > 0;
    const result = bound ? session.queryBindAsync(sql, params, FORMAT) : session.queryAsync(sql, FORMAT);
    return await holdingThread(result);
  } catch (error) {
    throw new EngineError(error);
  }
}

export class Sessions {
  /** The engine runs for as long as one session is open. This one also cancels the others' statements. */
  private readonly keeper: Session;
  private writer: Session | undefined;
  private readonly reads = new Set<Promise<unknown>>();
  private readonly closing = new AbortController();
  private killing: Promise<unknown> = Promise.resolve();
  private readsBegun = 0;

  /** Loads the folder, and throws if the engine cannot. Reads are `isLimited` in a process that has other work. */
  constructor(
    private readonly dir: string,
    private readonly isLimited: boolean,
  ) {
    this.keeper = inKnownZone(() => this.connect());
  }

  /** One at a time. */
  async write(query: Query): Promise<string> {
    this.writer ??= this.connect();
    try {
      return (await execute(this.writer, query)).text();
    } catch (error) {
      // A statement that fails part-way leaves its output in the session, where the next result would pick it up.
      this.writer.close();
      this.writer = undefined;
      throw error;
    }
  }

  /** Changes nothing. `asker` cancels it. */
  async read(query: Query, asker?: AbortSignal): Promise<string> {
    // The engine's read-only mode lets this through, since it is the client that writes the file.
    if (/\bOUTFILE\b/i.test(query.sql))
      throw new Error('a read-only query cannot use INTO OUTFILE; redirect its output instead');
    let refusal: Error | undefined;
    const cancelled = (): unknown => this.closing.signal.reason ?? asker?.reason ?? refusal;
    while (this.reads.size >= MAX_READERS && !cancelled()) await Promise.race(this.reads);
    if (cancelled()) throw cancelled();
    const mark = `read-${this.readsBegun++}`;
    const session = this.connect('--readonly=1', `--log_comment=${mark}`, ...(this.isLimited ? READER_SETTINGS : []));
    const result = execute(session, query);
    // A statement can be killed only once the engine has begun it, so this goes on until it ends.
    const watch = setInterval(() => {
      // The engine counts neither a constant column nor the text that it has made of a result.
      if (this.isLimited && process.memoryUsage.rss() > LIMITS.processMemory) refusal = tooLarge();
      if (cancelled()) this.kill(mark);
    }, WATCH_MS);
    const ended: Promise<unknown> = result
      .catch(() => {})
      .then(() => {
        clearInterval(watch);
        session.close();
        this.reads.delete(ended);
      });
    this.reads.add(ended);
    const output = await result.catch((error) => {
      throw cancelled() ?? (this.isLimited && hasCode(error, Code.memory, Code.resultTooLarge) ? tooLarge() : error);
    });
    if (this.isLimited && output.bytes().length > LIMITS.resultBytes) throw tooLarge();
    return output.text();
  }

  /** Reads that have not ended after `graceMs` fail with `reason`. No write may be under way. */
  async close(reason: Error, graceMs: number): Promise<void> {
    await Promise.race([Promise.all(this.reads), sleep(graceMs, undefined, { ref: false })]);
    this.closing.abort(reason);
    await Promise.all(this.reads);
    await this.killing;
    this.writer?.close();
    this.keeper.close();
    await loadChdb().drainPending();
  }

  private connect(...args: string[]): Session {
    return new (loadChdb().Session)(this.dir, { connectionArgs: ['--async_load_databases=0', ...args] });
  }

  private kill(mark: string): void {
    const sql = `KILL QUERY WHERE Settings['log_comment'] = ${literal(mark)} ASYNC`;
    this.killing = this.killing.then(() => execute(this.keeper, { sql, params: {} })).catch(() => {});
  }
}
