/** Reads the kernel's log without ever waiting on it, and gives each kill its time by the wall clock. */
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { bootId } from '../../../model/clock';
import { codeOf, messageOf } from '../../../model/errors';
import { fromMillis } from '../../../model/time';
import { KeptFiles } from '../../../storage/recovery/kept-files';
import { SlotFile } from '../../../storage/slot-file';
import type { SourceHealth } from '../../../telemetry/health';
import { type KernelKill, killFinder, parseRecord } from './kernel-records';

const CURSOR_VERSION = 1;
/** The device gives one record at each read, and refuses a buffer that is too small for it. */
const RECORD_BYTES = 8192;
const READS_PER_TURN = 1000;
/** Even the largest log has fewer records. It stops a file that has no end. */
const MAX_BACKLOG_TURNS = 200;

export interface LoggedKill {
  readonly kill: KernelKill;
  readonly time: bigint;
  readonly seenAt: number;
  /** It was in the log when we opened it: from before we ever read the log, or from since we last did. */
  readonly backlog: 'old' | 'missed' | undefined;
}

export interface KernelLogSource {
  /** The kills since the last call. */
  read(): LoggedKill[];
  /** Call when every kill read so far is in the journal. */
  saveCursor(): void;
  close(): void;
}

/** Times are in milliseconds of the monotonic clock, which starts at the boot. */
interface Cursor {
  readonly boot: string;
  readonly node?: string;
  sequence: number;
  /** The log had no more records at this time. */
  readAt: number;
  /** What to add to the kernel's own clock, which nothing corrects, and which drifts by minutes in a year. */
  drift: number;
}

const monotonic = (): number => Number(process.hrtime.bigint() / 1000n) / 1000;

export class KernelLog implements KernelLogSource {
  private readonly file: SlotFile<Cursor>;
  private readonly cursor: Cursor;
  private readonly buffer = Buffer.allocUnsafeSlow(RECORD_BYTES);
  private readonly find = killFinder((kill) => this.take(kill));
  private found: LoggedKill[] = [];
  private fd: number | undefined;
  private state: 'new' | 'open' | 'closed' = 'new';
  private backlog: LoggedKill['backlog'];
  private savedSequence: number | undefined;
  private partial = '';
  private turns = 0;
  private readonly files: KeptFiles;

  /** Opens the log at the first read. */
  constructor(
    private readonly path: string,
    cursorPath: string,
    private readonly health: SourceHealth,
    node?: string,
  ) {
    this.file = new SlotFile(cursorPath, CURSOR_VERSION);
    const dir = dirname(cursorPath);
    this.files = new KeptFiles({ dir, areInPlace: () => this.file.isInPlace, putBack: () => this.file.restore() });
    const [{ saved }, boot] = [this.file, bootId()];
    this.cursor = { ...(saved?.boot === boot ? saved : { boot, sequence: -1, readAt: 0, drift: 0 }), node };
    // On the clone of another node, this is a first start.
    const isOurs = saved && (saved.boot === boot || (saved.node ?? node) === node);
    this.backlog = isOurs ? 'missed' : 'old';
  }

  read(): LoggedKill[] {
    if (this.state === 'new') this.files.watch();
    this.drain();
    const { found } = this;
    this.found = [];
    return found;
  }

  saveCursor(): void {
    const isSettled = this.state === 'open' && !this.backlog && this.found.length === 0;
    if (isSettled && this.cursor.sequence !== this.savedSequence) this.writeCursor();
  }

  close(): void {
    this.state = 'closed';
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
    this.files.close();
    this.file.close();
    this.health.close();
  }

  private writeCursor(): void {
    try {
      this.file.save(this.cursor);
      this.savedSequence = this.cursor.sequence;
    } catch {
      // An older cursor only makes us read more after a restart, and coverage tells of a disk that cannot be written.
    }
  }

  private drain(): void {
    if (this.state === 'closed') return;
    try {
      this.fd ??= openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
      this.state = 'open';
      for (let reads = 0; reads < READS_PER_TURN; reads++) {
        const before = monotonic();
        if (this.readOnce(this.fd)) continue;
        this.cursor.readAt = before;
        // What a log held before we ever read it is no loss, and without a cursor the next start would take all for that.
        if (this.backlog === 'old') this.writeCursor();
        this.backlog = undefined;
        this.turns = 0;
        this.health.ok();
        return;
      }
      if (++this.turns < MAX_BACKLOG_TURNS) setImmediate(() => this.drain());
    } catch (error) {
      // A right or a device does not appear while we run, but a file may.
      if (codeOf(error) !== 'ENOENT' || this.path.startsWith('/dev/')) this.state = 'closed';
      this.health.fail(`cannot read the kernel's log, so OOM kills have no victim and no scope: ${messageOf(error)}`);
    }
  }

  /** False if there is no more for now. */
  private readOnce(fd: number): boolean {
    let size: number;
    try {
      size = readSync(fd, this.buffer, 0, RECORD_BYTES, null);
    } catch (error) {
      // With EPIPE the kernel has overwritten what we had not read, and the next read goes on from there.
      if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EPIPE') return codeOf(error) === 'EPIPE';
      throw error;
    }
    const lines = (this.partial + this.buffer.toString('latin1', 0, size)).split('\n');
    this.partial = (lines.pop() as string).slice(0, RECORD_BYTES);
    for (const line of lines) this.takeLine(line);
    return size > 0;
  }

  private takeLine(line: string): void {
    const { cursor, backlog } = this;
    const record = parseRecord(line);
    if (!record || (backlog && record.sequence <= cursor.sequence)) return;
    cursor.sequence = record.sequence;
    // A record that is new was written since our last reading, which sets the kernel's clock against ours.
    if (!backlog) cursor.drift = this.timeOf(record.micros) - record.micros / 1000;
    this.find(record);
  }

  private timeOf(micros: number): number {
    const earliest = this.backlog === 'old' ? Number.NEGATIVE_INFINITY : this.cursor.readAt;
    return Math.min(Math.max(micros / 1000 + this.cursor.drift, earliest), monotonic());
  }

  private take(kill: KernelKill): void {
    const seenAt = Date.now();
    const time = fromMillis(seenAt - monotonic() + this.timeOf(kill.micros));
    this.found.push({ kill, time, seenAt, backlog: this.backlog });
  }
}
