/**
 * ClickHouse inside this process, through chdb. One process at a time can have the store open, so whoever does holds
 * a lock, and answers other processes' read-only queries on the lock's socket.
 */
import { join } from 'node:path';
import { codeOf, messageOf } from '../../model/errors';
import { packageFile } from '../../model/product';
import { makePrivateDir, NewerFormatError, syncDir } from '../../storage/files';
import { type Lock, tryLock } from '../../storage/lock';
import { SlotFile } from '../../storage/slot-file';
import { ClickHouseError, shortMessage } from '../errors';
import { identifier } from '../sql';
import type { Params } from './connection';

export const STORE_LOCK = 'embedded';
const STORE_VERSION = 1;
const FORMAT = { format: 'JSONCompact' };

/** Declared here, so that we build without the package. */
interface Session {
  queryBindAsync(sql: string, params: Params, options: { format: string }): Promise<{ text(): string }>;
  close(): void;
}
type Chdb = { Session: new (path: string, options: { connectionArgs: string[] }) => Session };

export interface Query {
  readonly sql: string;
  readonly params: Params;
  /** For names in the statement that have none. */
  readonly database?: string;
}

export interface Engine {
  run(query: Query, readOnly: boolean): Promise<string>;
  release(): Promise<void>;
}

export function storeDir(dataDir: string): string {
  return join(dataDir, 'embedded');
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

/** Throws if a newer release made the store. */
export function versionFile(dataDir: string): SlotFile<object> {
  return new SlotFile(join(dataDir, 'embedded.version'), STORE_VERSION);
}

function markVersion(dataDir: string): void {
  const file = versionFile(dataDir);
  if (file.saved) return;
  file.save({});
  file.close();
  syncDir(dataDir);
}

async function start(dataDir: string): Promise<(Omit<Engine, 'release'> & { stop(): Promise<void> }) | undefined> {
  const { Session } = loadChdb();
  const sessions = new Map<boolean, Session>();
  /** One statement at a time for each session. So an id check also waits for the insert whose answer we missed. */
  const turns = new Map<boolean, Promise<unknown>>();

  async function execute({ sql, params, database }: Query, readOnly: boolean): Promise<string> {
    // The engine's read-only mode lets this through, since it is the client that writes the file.
    if (readOnly && /\bOUTFILE\b/i.test(sql))
      throw new Error('a read-only query cannot use INTO OUTFILE; redirect its output instead');
    try {
      const connectionArgs = ['--async_load_databases=0', ...(readOnly ? ['--readonly=1'] : [])];
      const session = sessions.get(readOnly) ?? new Session(storeDir(dataDir), { connectionArgs });
      sessions.set(readOnly, session);
      if (database) await session.queryBindAsync(`USE ${identifier(database)}`, {}, FORMAT);
      return (await session.queryBindAsync(sql, params, FORMAT)).text();
    } catch (error) {
      // A statement that fails part-way leaves its output in the session, where the next result would pick it up.
      sessions.get(readOnly)?.close();
      sessions.delete(readOnly);

      throw new ClickHouseError(`embedded: ${shortMessage(messageOf(error))}`, {
        code: (error as { clickhouseCode?: number }).clickhouseCode,
      });
    }
  }

  function run(query: Query, readOnly: boolean): Promise<string> {
    const result = Promise.resolve(turns.get(readOnly)).then(() => execute(query, readOnly));
    turns.set(
      readOnly,
      result.catch(() => {}),
    );
    return result;
  }

  makePrivateDir(storeDir(dataDir));
  const lock: Lock | undefined = await tryLock(dataDir, STORE_LOCK, (query) => run(query as Query, true));
  if (!lock) return undefined;
  try {
    markVersion(dataDir);
  } catch (error) {
    lock.release();
    throw new ClickHouseError(messageOf(error), { needsOperator: error instanceof NewerFormatError });
  }
  return {
    run,
    async stop() {
      lock.stopAnswering();
      await Promise.all(turns.values());
      for (const session of sessions.values()) session.close();
      lock.release();
    },
  };
}

/** chdb opens one folder for each process, so all of our exporters share it. */
let shared: { engine: ReturnType<typeof start>; users: number } | undefined;

/** Undefined if another process has the store open. */
export async function openEngine(dataDir: string): Promise<Engine | undefined> {
  shared ??= { engine: start(dataDir), users: 0 };
  const use = shared;
  use.users++;
  const leave = (): boolean => {
    if (--use.users === 0) shared = undefined;
    return use.users === 0;
  };
  const engine = await use.engine.catch((error) => {
    leave();
    throw error;
  });
  if (!engine) return void leave();
  return { run: engine.run, release: async () => (leave() ? engine.stop() : undefined) };
}
