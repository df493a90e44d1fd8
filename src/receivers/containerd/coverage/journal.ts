/**
 * What we know of containers, on disk: a line with the version and the clock, then a line of JSON for each change. The last line
 * about a container wins. The file is rewritten from memory when it has grown.
 *
 * A change is written before its record is queued. So after a crash the journal may know of an event that the queue
 * lacks, which the gap covers, but never the reverse, which would make us infer an event that was seen.
 *
 * A file that cannot be written would mislead, so it is renamed to `.stale`. That is read only for the verdicts that wait.
 *
 * What follows a line's seventh field, or a run's sixth, is optional, since the first release did not write it.
 */
import { closeSync, existsSync, fdatasyncSync, openSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Kills, Run } from '../../../failures/runs';
import { bootId, type ClockReading } from '../../../model/clock';
import { now } from '../../../model/time';
import {
  identityOf,
  NewerFormatError,
  PRIVATE_FILE,
  readIfPresent,
  syncDir,
  syncFile,
  writeAll,
} from '../../../storage/files';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';

export const STATE_VERSION = 1;
const SYNC_AFTER_MS = 25;
const SLACK_BYTES = 4 * 1024 * 1024;

/** How version 1 spells a run's `exit`. */
const STORED_EXITS = { none: 'none', reported: 'told', unreported: 'over' } as const;
const EXITS = { none: 'none', told: 'reported', over: 'unreported' } as const;

type RunLine = [
  pid: number,
  since: number,
  started: boolean,
  startedAt: number,
  oom: boolean,
  exit: keyof typeof EXITS,
  evidence?: Partial<Pick<Run, 'counter' | 'kills' | 'end' | 'memory'>>,
];
/** The identity is left out if an earlier line has it. */
type Line = [
  namespace: string,
  id: string,
  createdAt: string,
  creationKnown: boolean,
  deleted: boolean,
  runs: RunLine[],
  identity?: Identity | null,
  evidence?: Pick<Container, 'starting' | 'podCounters'>,
];

/** The keys whose values are nanoseconds, which JSON holds as text. */
const TIMES: readonly string[] = ['time', 'notBefore', 'removedAt'];

function toRunLine({ pid, since, started, startedAt, exit, counter, kills, end, memory }: Run): RunLine {
  return [pid, since, started, startedAt, Boolean(kills?.count), STORED_EXITS[exit], { counter, kills, end, memory }];
}

/** All that is known of it is that it came before this start, and has its record. */
function killOfUnknownTime(): Kills {
  const kill = { ordinal: 1, time: now(), seenAt: Date.now(), recorded: true, noticed: true, open: false };
  return { count: 1, uncounted: 0, recent: [{ ...kill, untimed: true, sources: ['events'] }] };
}

function fromRunLine([pid, since, started, startedAt, oom, exit, { counter, kills, end, memory } = {}]: RunLine): Run {
  return {
    pid,
    since,
    started,
    startedAt,
    exit: EXITS[exit],
    counter,
    kills: kills ?? (oom ? killOfUnknownTime() : undefined),
    end,
    memory,
  };
}

function restore(cache: ContainerCache, text: string): void {
  const line: Line = JSON.parse(text, (key, value) => (TIMES.includes(key) ? BigInt(value) : value));
  const [namespace, id, createdAt, creationKnown, deleted, runs, identity, evidence] = line;
  const container = cache.get(namespace, id);
  if (identity) container.identity = identity;
  container.runs = runs.map(fromRunLine);
  container.starting = evidence?.starting;
  container.podCounters = evidence?.podCounters;
  cache.update(Object.assign(container, { createdAt: BigInt(createdAt), creationKnown, deleted }));
}

/** Undefined if it was that of another boot, or is not known. */
function clockIn(header: string): ClockReading | undefined {
  try {
    const { clock } = JSON.parse(header);
    return clock.boot === bootId() ? clock : undefined;
  } catch {
    return undefined;
  }
}

export class Journal {
  /** Whether the file was complete when it was opened. If not, nothing may be inferred from it. */
  readonly state: 'whole' | 'missing' | 'damaged';
  private fd: number | undefined;
  private identity: string | undefined;
  private clock: ClockReading | undefined;
  private size = 0;
  private limit = 0;
  private unsynced = false;
  private failed = false;
  private written = new WeakSet<Identity>();
  private syncing: Promise<unknown> = Promise.resolve();

  /** Only reads, and with `ignore` not even that. */
  constructor(
    private readonly path: string,
    private readonly cache: ContainerCache,
    ignore = false,
  ) {
    this.identity = identityOf(path);
    const current = ignore ? undefined : readIfPresent(path);
    const text = ignore ? undefined : (current ?? readIfPresent(`${path}.stale`))?.toString();
    // A last line with no newline was torn by a crash, before its record was queued.
    const [header = '', ...lines] = text?.split('\n').slice(0, -1) ?? [];
    const version = Number(/^\{"version":(\d+)/.exec(header)?.[1]);
    if (version > STATE_VERSION) throw new NewerFormatError(path, version, STATE_VERSION);
    this.state = current === undefined ? 'missing' : version === STATE_VERSION ? 'whole' : 'damaged';
    for (const line of lines) {
      try {
        restore(cache, line);
      } catch {
        this.state = 'damaged';
      }
    }
    cache.changed.clear();
    cache.clock = clockIn(header) ?? cache.clock;
    cache.followClock();
  }

  /** False if the file was removed or replaced. */
  get isInPlace(): boolean {
    return identityOf(this.path) === this.identity;
  }

  /** Writes what has changed, or everything if the last write failed. */
  append(): void {
    const { changed } = this.cache;
    if (changed.size === 0) return;
    try {
      if (this.failed || (this.isOpen && (this.size > this.limit || this.clock !== this.cache.clock))) this.rewrite();
      else if (this.isOpen) this.guard(() => this.write(changed));
    } finally {
      changed.clear();
    }
  }

  get isOpen(): boolean {
    return this.fd !== undefined;
  }

  rewrite(): void {
    this.guard(() => {
      this.close();
      this.fd = openSync(`${this.path}.new`, 'w', PRIVATE_FILE);
      this.identity = identityOf(this.fd);
      this.clock = this.cache.clock;
      this.size = 0;
      this.written = new WeakSet();
      this.write(
        this.cache.all().filter(({ identity }) => identity),
        `${JSON.stringify({ version: STATE_VERSION, clock: this.clock })}\n`,
      );
      // In this order, a power cut leaves the old file or the new one, whole.
      fdatasyncSync(this.fd);
      renameSync(`${this.path}.new`, this.path);
      syncDir(dirname(this.path));
      rmSync(`${this.path}.stale`, { force: true });
      this.limit = this.size * 2 + SLACK_BYTES;
      this.cache.changed.clear();
    });
  }

  async sync(): Promise<void> {
    const { fd } = this;
    if (fd === undefined || !this.unsynced) return;
    this.unsynced = false;
    const done = this.syncing.then(() => syncFile(fd));
    this.syncing = done.catch(() => {});
    await done;
  }

  close(): void {
    const { fd } = this;
    this.fd = undefined;
    this.failed = false;
    if (fd !== undefined) void this.syncing.then(() => closeSync(fd));
  }

  private guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.close();
      this.failed = true;
      this.identity = undefined;
      this.retire();
      throw error;
    }
  }

  private retire(): void {
    try {
      rmSync(`${this.path}.new`, { force: true });
      if (existsSync(this.path)) renameSync(this.path, `${this.path}.stale`);
    } finally {
      rmSync(this.path, { force: true });
    }
  }

  private write(containers: Iterable<Container>, header = ''): void {
    let text = header;
    for (const {
      namespace,
      id,
      createdAt,
      creationKnown,
      deleted,
      runs,
      identity,
      starting,
      podCounters,
    } of containers) {
      const line: Line = [namespace, id, `${createdAt}`, creationKnown, deleted, runs.map(toRunLine)];
      if (identity && !this.written.has(identity)) {
        line[6] = identity;
        this.written.add(identity);
      }
      if (starting || podCounters) line[7] = { starting, podCounters };
      text += `${JSON.stringify(line, (_, value) => (typeof value === 'bigint' ? `${value}` : value))}\n`;
    }
    const bytes = Buffer.from(text);
    writeAll(this.fd as number, bytes, this.size);
    this.size += bytes.length;
    // So that a power cut, too, leaves us knowing what the queue has.
    if (!this.unsynced) setTimeout(() => this.syncing.then(() => this.sync()).catch(() => {}), SYNC_AFTER_MS).unref();
    this.unsynced = true;
  }
}
