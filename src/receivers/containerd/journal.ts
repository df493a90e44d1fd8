/**
 * What we know of containers, on disk: a line with the version, then a line of JSON for each change. The last line
 * about a container wins. The file is rewritten from memory when it has grown.
 *
 * A change is written before its record is queued. So after a crash the journal may know of an event that the queue
 * lacks, which the gap covers, but never the reverse, which would make us infer an event that was seen.
 */
import { closeSync, openSync, renameSync, rmSync } from 'node:fs';
import { NewerFormatError, PRIVATE_FILE, readIfPresent, syncFile, writeAll } from '../../storage/files';
import { type Container, type Containers, setIdentity } from './containers';
import type { Identity } from './identity';
import type { Run } from './runs';

export const STATE_VERSION = 1;
const SYNC_AFTER_MS = 25;
const SLACK_BYTES = 4 * 1024 * 1024;

type RunLine = [pid: number, since: number, started: boolean, startedAt: number, oom: boolean, exit: Run['exit']];
/** The identity is left out if an earlier line has it. */
type Line = [
  namespace: string,
  id: string,
  createdAt: string,
  announced: boolean,
  deleted: boolean,
  runs: RunLine[],
  identity?: Identity,
];

function restore(containers: Containers, [namespace, id, createdAt, announced, deleted, runs, identity]: Line): void {
  const container = containers.get(namespace, id);
  if (identity) setIdentity(container, identity);
  container.runs = runs.map(([pid, since, started, startedAt, oom, exit]) => ({
    pid,
    since,
    started,
    startedAt,
    oom,
    exit,
  }));
  containers.update(Object.assign(container, { createdAt: BigInt(createdAt), announced, deleted }));
}

export class Journal {
  /** Whether the file told the whole story when it was opened. If not, nothing may be inferred from it. */
  readonly state: 'whole' | 'missing' | 'damaged';
  private fd: number | undefined;
  private size = 0;
  private limit = 0;
  private unsynced = false;
  private written = new WeakSet<Identity>();
  private syncing: Promise<unknown> = Promise.resolve();

  /** Only reads. */
  constructor(
    private readonly path: string,
    private readonly containers: Containers,
  ) {
    const text = readIfPresent(path)?.toString();
    // A last line with no newline was torn by a crash, before its record was queued.
    const [header = '', ...lines] = text?.split('\n').slice(0, -1) ?? [];
    const version = Number(/^\{"version":(\d+)/.exec(header)?.[1]);
    if (version > STATE_VERSION) throw new NewerFormatError(path, version, STATE_VERSION);
    this.state = text === undefined ? 'missing' : version === STATE_VERSION ? 'whole' : 'damaged';
    for (const line of lines) {
      try {
        restore(containers, JSON.parse(line));
      } catch {
        this.state = 'damaged';
      }
    }
    containers.changed.clear();
  }

  /** Writes what has changed. If that fails the file is removed, since it would mislead, and `rewrite` must follow. */
  append(): void {
    const { changed } = this.containers;
    if (changed.size === 0) return;
    if (this.fd !== undefined && this.size > this.limit) this.rewrite();
    else if (this.fd !== undefined) this.guard(() => this.write(changed));
    changed.clear();
  }

  get isOpen(): boolean {
    return this.fd !== undefined;
  }

  rewrite(): void {
    this.guard(() => {
      this.close();
      this.fd = openSync(`${this.path}.new`, 'w', PRIVATE_FILE);
      this.size = 0;
      this.written = new WeakSet();
      this.write(
        this.containers.all().filter(({ identity }) => identity),
        `{"version":${STATE_VERSION}}\n`,
      );
      renameSync(`${this.path}.new`, this.path);
      this.limit = this.size * 2 + SLACK_BYTES;
      this.containers.changed.clear();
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
    if (fd !== undefined) void this.syncing.then(() => closeSync(fd));
  }

  private guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.close();
      for (const path of [this.path, `${this.path}.new`]) rmSync(path, { force: true });
      throw error;
    }
  }

  private write(containers: Iterable<Container>, header = ''): void {
    let text = header;
    for (const { namespace, id, createdAt, announced, deleted, runs, identity } of containers) {
      const runLines = runs.map((run): RunLine => [run.pid, run.since, run.started, run.startedAt, run.oom, run.exit]);
      const line: Line = [namespace, id, `${createdAt}`, announced, deleted, runLines];
      if (identity && !this.written.has(identity)) {
        line[6] = identity;
        this.written.add(identity);
      }
      text += `${JSON.stringify(line)}\n`;
    }
    const bytes = Buffer.from(text);
    writeAll(this.fd as number, bytes, this.size);
    this.size += bytes.length;
    // So that a power cut, too, leaves us knowing what the queue has.
    if (!this.unsynced) setTimeout(() => this.syncing.then(() => this.sync()).catch(() => {}), SYNC_AFTER_MS).unref();
    this.unsynced = true;
  }
}
