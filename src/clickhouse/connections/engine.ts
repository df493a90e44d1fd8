/**
 * The embedded store, open in this process. One process at a time can have it open, so whoever does holds a lock, and
 * answers other processes' read-only queries on the lock's socket.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { inTurn } from '../../model/blocking';
import { messageOf } from '../../model/errors';
import { makePrivateDir } from '../../storage/files';
import { type Lock, tryLock } from '../../storage/lock';
import { keepChecking } from '../../storage/recovery/upkeep';
import { createLog, throttled } from '../../telemetry/log';
import { ClickHouseError } from '../errors';
import { type Query, Sessions } from './sessions';
import { detachIfDamaged, type EventsTable, partIn, tellOfDetachedParts, tellOfMissingTables } from './store-damage';
import {
  inUseSince,
  markVersion,
  removeOthersStatus,
  repairMetadata,
  storeDir,
  wasRemoved,
  watchStore,
} from './store-files';

export const STORE_LOCK = 'embedded';
/** Writes take turns, so an id check also waits for the insert whose answer we missed. */
const WRITER = 'embedded store';
const READ_GRACE_MS = 1000;
/** The engine does not look for a cancellation in the middle of some functions. */
const CLOSE_MS = 3000;

const log = createLog('embedded');
const warn = throttled(log.warn);

/** Those of the collector's exporters. A process with none only reads, and repairs nothing. */
export const eventsTables = new Set<EventsTable>();

export const storeIsBusy = (): Error =>
  new ClickHouseError('another process has the embedded store open', { errno: 'EBUSY' });

/** A reader is leaving, so whoever asked it should open the store for themselves. */
class Leaving extends Error {}

export class Engine {
  private open: { readonly sessions: Sessions; readonly files: ReturnType<typeof watchStore> } | undefined;
  private lock: Lock | undefined;
  private stopChecking: (() => void) | undefined;
  private stopped = false;
  private readonly isCollector = eventsTables.size > 0;
  private readonly since: bigint;
  /** Until the loss is told. */
  private hasLostFiles = false;

  constructor(private readonly dataDir: string) {
    this.since = inUseSince(dataDir);
  }

  /** False if another process has the store open. */
  async start(): Promise<boolean> {
    makePrivateDir(this.dataDir);
    this.lock = await tryLock(this.dataDir, STORE_LOCK, (query, asker) =>
      this.read(query as Query, asker).catch((error) => (error instanceof Leaving ? null : Promise.reject(error))),
    );
    if (!this.lock) return false;
    // On a quiet node no insert would notice a removal, and reports would find no store.
    const check = (): unknown => this.open && !this.isSound() && this.ready().catch((error) => warn(messageOf(error)));
    if (this.isCollector) this.stopChecking = keepChecking(check);
    return true;
  }

  /** Opens the store, or opens it again if its files were removed. */
  ready(): Promise<Sessions> {
    return inTurn(WRITER, () => this.sessions());
  }

  write(query: Query): Promise<string> {
    return inTurn(WRITER, async () => {
      const sessions = await this.sessions();
      const result = await sessions.write(query).catch(async (error) => {
        await this.detachPartIn(error, sessions);
        throw error;
      });
      // Rows that went to files that are no longer in the store are not delivered.
      if (!this.open?.files.isIntact()) throw new ClickHouseError('the embedded store was removed during a statement');
      return result;
    });
  }

  async read(query: Query, asker?: AbortSignal): Promise<string> {
    const sessions = this.open && this.isSound() ? this.open.sessions : await this.ready();
    try {
      return await sessions.read(query, asker);
    } catch (error) {
      const detach = async (): Promise<boolean> => this.detachPartIn(error, await this.sessions());
      if (!partIn(error) || !(await inTurn(WRITER, detach))) throw error;
      // An answer without those rows must not pass for a whole one.
      throw new Error(
        'the query met a damaged part, which is now detached, and its rows are lost; run the query again',
      );
    }
  }

  async stop(): Promise<void> {
    this.stopChecking?.();
    this.lock?.stopAnswering();
    await inTurn(WRITER, async () => {
      this.stopped = true;
    });
    const closed = this.close(this.whyStopped(), READ_GRACE_MS).then(() => this.lock?.release());
    await Promise.race([closed, sleep(CLOSE_MS, undefined, { ref: false })]);
  }

  /** A query that took the store over from the collector would keep the next one from writing. */
  private whyStopped(): Error {
    return this.isCollector ? new Error('the collector is stopping, so the query was cancelled') : new Leaving();
  }

  private isSound(): boolean {
    return Boolean(this.open?.files.isIntact() && this.lock?.isHeld());
  }

  private async close(reason: Error, graceMs: number): Promise<void> {
    const { open } = this;
    this.open = undefined;
    open?.files.close();
    await open?.sessions.close(reason, graceMs);
  }

  /** Only in the writer's turn. */
  private async sessions(): Promise<Sessions> {
    if (this.stopped) throw this.whyStopped();
    if (this.open && this.isSound()) return this.open.sessions;
    const dir = storeDir(this.dataDir);
    if (this.open && !this.open.files.isIntact()) {
      const removed = new Error(`the files of the embedded store in ${dir} were removed while it was open`);
      if (!this.isCollector) throw removed;
      log.warn(`${removed.message}; opening it anew`);
      this.hasLostFiles = true;
      await this.close(removed, 0);
    }
    this.hasLostFiles ||= wasRemoved(this.dataDir);
    makePrivateDir(dir);
    if (!(await this.lock?.retake())) throw storeIsBusy();
    markVersion(this.dataDir);
    if (this.open) return this.open.sessions;
    removeOthersStatus(dir);
    const sessions = this.load(dir);
    this.open = { sessions, files: watchStore(dir) };
    await this.tellOfLosses(sessions);
    return sessions;
  }

  private load(dir: string): Sessions {
    try {
      return new Sessions(dir, this.isCollector);
    } catch {
      const repairs = this.isCollector ? repairMetadata(this.dataDir) : [];
      for (const repair of repairs) log.warn(repair);
      this.hasLostFiles ||= repairs.length > 0;
      if (repairs.length > 0) return this.load(dir);
      const advice = this.isCollector
        ? 'if the store is damaged, move that folder away, and a new one is made'
        : 'if the store is damaged, start the collector, which repairs what it can';
      // chdb keeps the cause from us.
      throw new ClickHouseError(`the engine cannot open ${dir}, and has said why on stderr; ${advice}`, {
        needsOperator: true,
      });
    }
  }

  private async tellOfLosses(sessions: Sessions): Promise<void> {
    // During a reload, an exporter and its successor are both there.
    const tables = [...new Map([...eventsTables].map((table) => [table.exporterId, table])).values()];
    try {
      if (this.hasLostFiles) await tellOfMissingTables(sessions, tables, this.since);
      this.hasLostFiles = false;
      await tellOfDetachedParts(sessions, tables, this.since);
    } catch (error) {
      warn(`cannot look for damage in the embedded store: ${messageOf(error)}`);
    }
  }

  private async detachPartIn(error: unknown, sessions: Sessions): Promise<boolean> {
    const part = this.isCollector && partIn(error);
    if (!part || !(await detachIfDamaged(sessions, part).catch(() => false))) return false;
    await this.tellOfLosses(sessions);
    return true;
  }
}

/** chdb opens one folder for each process, so all of our exporters share it. */
let shared: { readonly engine: Engine; readonly started: Promise<boolean>; users: number } | undefined;

export interface EngineUse {
  readonly engine: Engine;
  release(): Promise<void>;
}

export function isEngineInUse(): boolean {
  return shared !== undefined;
}

/** Undefined if another process has the store open. */
export async function useEngine(dataDir: string): Promise<EngineUse | undefined> {
  if (!shared) {
    const engine = new Engine(dataDir);
    shared = { engine, started: engine.start(), users: 0 };
  }
  const use = shared;
  use.users++;
  const leave = (): boolean => {
    if (--use.users === 0) shared = undefined;
    return use.users === 0;
  };
  const started = await use.started.catch((error) => {
    leave();
    throw error;
  });
  if (!started) return void leave();
  return { engine: use.engine, release: async () => (leave() ? use.engine.stop() : undefined) };
}
