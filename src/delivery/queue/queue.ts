/**
 * One exporter's records, on disk, in order.
 *
 * Invariants:
 * 1. Every stored record has the next sequence number. A number with no sound frame is a record lost to damage, so
 *    damage is counted, and costs only the records that it touches.
 * 2. acked <= sent <= next. Below `acked` all is delivered or set aside; below `sent` the back end may have it already.
 * 3. `sent` is on disk before the records go out. So after a crash, whatever might be doubled is known to be in doubt.
 * 4. Every record given to `append` is read back, or is counted in `losses`. After `sync` both are on disk.
 * 5. Acknowledging needs no free space: the cursor is rewritten in place, and whole segments are deleted.
 * 6. Opening changes nothing, and reads one segment at most. Memory does not depend on the number of records.
 * 7. Memory outranks the files. If they are removed, what we still hold is put back, and the rest is damage.
 */
import { codeOf, messageOf } from '../../model/errors';
import { type GapReason, startOf } from '../../model/gap';
import type { LogRecord } from '../../model/record';
import { earliest, now } from '../../model/time';
import { ByteWriter } from '../../storage/bytes';
import { makePrivateDir, syncDir } from '../../storage/files';
import { ownerOf } from '../../storage/owner';
import type { KeptFiles } from '../../storage/recovery/kept-files';
import type { SlotFile } from '../../storage/slot-file';
import { Batch, type BatchSize, readBatch } from './batch';
import { type Cursor, fromCursor, type Loss, openCursor, toCursor } from './cursor';
import { totalSize } from './frames';
import { foreignNode, type Identity, newId, passedTo } from './identity';
import { DEFAULT_LIMITS, type Limits } from './limits';
import { damageIn, merged } from './losses';
import { queueFiles } from './restore';
import { removeStraySpares } from './segment';
import { type Position, Segments } from './segments';
import { Writer, type Written } from './writer';

const MAX_SEGMENT_BYTES = 2 * 1024 * 1024;
const WRITE_BYTES = 64 * 1024;
const IDLE_SEGMENT_BYTES = 64 * 1024;
const NEWEST_RECORDS = 4096;
const ONE: BatchSize = { maxRecords: 1, maxBytes: 0, minRecords: 1 };
const ALL: BatchSize = { maxRecords: Number.POSITIVE_INFINITY, maxBytes: Number.POSITIVE_INFINITY, minRecords: 1 };

export class Queue {
  limits: Limits = DEFAULT_LIMITS;
  /** Told of each loss as it happens; `detail` is for the log. */
  onLoss: (reason: GapReason, dropped: number, detail?: string) => void = () => {};
  /** Told of the records of each write, so that they need not be read back. */
  onWritten: (written: Written) => void = () => {};
  /** The `size` of the waiting frames, but for those that were here before this process. */
  waitingSize = 0;
  /** Losses not yet written as gap records, merged by reason. */
  readonly losses = new Map<GapReason, Loss>();
  readonly files: KeptFiles;
  private identity: Identity;
  private readonly cursor: SlotFile<Cursor>;
  private readonly segments: Segments;
  private readonly writer: Writer;
  private head: Position;
  private sent: number;
  private begun: number | undefined;
  private ackedTime: bigint;
  private reading = new ByteWriter();
  private lossesSaved = true;

  constructor(readonly dir: string) {
    this.cursor = openCursor(dir);
    this.segments = new Segments(dir);
    const saved = this.cursor.saved && fromCursor(this.cursor.saved);
    this.identity = { id: saved?.id ?? newId(), owner: saved?.owner };
    this.head = { seq: saved?.acked ?? this.segments.firstSeq ?? 0 };
    this.writer = new Writer(this.segments, Math.max(this.segments.findEnd(), saved?.next ?? 0));
    // If a save was spoilt we are reading an older one, or none, and cannot know what was sent.
    this.sent = saved && !this.cursor.damaged ? saved.sent : this.written;
    this.begun = saved?.begun;
    this.ackedTime = saved?.ackedTime ?? now();
    for (const loss of saved?.losses ?? []) this.losses.set(loss.reason, loss);
    this.files = queueFiles(
      dir,
      this.cursor,
      this.segments,
      () => this.identity.id,
      () => this.moved(),
    );
  }

  get cursorWasDamaged(): boolean {
    return this.cursor.damaged;
  }

  /** Call once before writing. */
  openForWriting(): void {
    this.files.restore();
    makePrivateDir(this.dir);
    removeStraySpares(this.dir);
    this.saveCursor();
    syncDir(this.dir);
    this.trim();
  }

  foreignNode(node: string): string | undefined {
    return foreignNode(this.identity, this.dir, node);
  }

  /** Call before anything is sent. */
  passTo(node: string): void {
    if (this.foreignNode(node) !== undefined) this.ackedTime = now();
    this.identity = passedTo(this.identity, this.dir, node, this.sent !== this.acked);
    this.saveCursor();
  }

  /** For a record that may be older than the queue, so that the gap would cover it if it were lost. */
  holdsFrom(time: bigint): void {
    this.ackedTime = earliest(this.ackedTime, time);
  }

  /** Counts the records of missing segments at the head as lost, without waiting for a read. */
  skipMissing(): void {
    const seq = this.segments.firstSeq ?? this.written;
    if (seq > this.acked) this.ack(new Batch([], this.acked, { seq }));
  }

  /** The sequence number of the next record to come. */
  get next(): number {
    return this.writer.next;
  }

  get acked(): number {
    return this.head.seq;
  }

  get depth(): number {
    return this.next - this.head.seq;
  }

  get bytes(): number {
    return this.segments.bytes + this.writer.pendingBytes;
  }

  /** Leaves out what is acknowledged but shares a segment with what is not. */
  get waitingBytes(): number {
    return this.bytes - (this.head.first === this.segments.firstSeq ? (this.head.offset ?? 0) : 0);
  }

  /** Names the delivery at this queue's head, among those of all queues. */
  get headKey(): string {
    return `${this.identity.id}-${this.begun ?? this.head.seq}`;
  }

  /** False if the record does not fit; the caller says whether that is a loss. */
  offer(record: LogRecord): boolean {
    if (this.depth >= this.limits.records) return false;
    if (!this.frame(record, this.limits.bytes)) return false;
    if (this.writer.pendingBytes >= Math.min(WRITE_BYTES, this.segmentBytes)) this.flush();
    return true;
  }

  append(record: LogRecord): void {
    if (!this.offer(record)) this.lose('queue_full', record);
  }

  lose(reason: GapReason, record: LogRecord, detail?: string): void {
    this.addLoss({ reason, from: startOf(record), to: record.time, dropped: 1 }, detail);
  }

  addLoss(loss: Loss, detail?: string): void {
    this.losses.set(loss.reason, merged(this.losses.get(loss.reason), loss));
    this.lossesSaved = false;
    this.onLoss(loss.reason, loss.dropped, detail);
  }

  takeLosses(): Loss[] {
    const losses = [...this.losses.values()];
    this.losses.clear();
    if (losses.length > 0) this.saveCursor();
    return losses;
  }

  /** Replaces a loss by its gap record, which may pass the cap. False if the disk would not take it yet. */
  report(loss: Loss, gapOf: (loss: Loss) => LogRecord): boolean {
    this.flush();
    this.frame(gapOf(this.losses.get(loss.reason) ?? loss), Number.POSITIVE_INFINITY);
    if (this.write().error) return false;
    this.losses.delete(loss.reason);
    this.saveCursor();
    return true;
  }

  /** Hands what was appended to the kernel, where it survives a crash of this process. False if that lost records. */
  flush(): boolean {
    if (this.next === this.written) return true;
    const { records, error } = this.write();
    if (!error) return true;
    const reason = codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT' ? 'disk_full' : 'disk_error';
    for (const record of records) this.lose(reason, record, messageOf(error));
    return false;
  }

  /** After this, what was appended survives a power cut too. */
  async sync(): Promise<void> {
    this.flush();
    this.files.tryRestore();
    const saveLosses = !this.lossesSaved;
    if (saveLosses) this.saveCursor();
    await Promise.all([this.segments.sync(), saveLosses && this.cursor.sync()]);
  }

  /** The oldest records, at least `minRecords` of them if there are so many, which stay in the queue until `ack`. */
  read(maxRecords: number, maxBytes: number, minRecords = 1): Batch {
    this.flush();
    this.files.tryRestore();
    // One outsize event should not keep its memory for ever.
    if (this.reading.buffer.length > 8 * MAX_SEGMENT_BYTES) this.reading = new ByteWriter();
    return readBatch(this.segments, this.head, this.written, { maxRecords, maxBytes, minRecords }, this.reading);
  }

  /** When the oldest waiting record was received. */
  oldest(): bigint | undefined {
    if (this.depth === 0) return undefined;
    this.flush();
    const batch = readBatch(this.segments, this.head, this.written, ONE, new ByteWriter());
    return batch.record(batch.frames[0])?.observedTime;
  }

  /** The newest of the waiting records, from the sequence number `first` on at most. */
  newest(first: number = this.acked): Batch {
    const from = { seq: Math.max(first, this.segments.recentSeq, this.written - NEWEST_RECORDS) };
    return this.depth > 0
      ? readBatch(this.segments, from, this.written, ALL, new ByteWriter())
      : new Batch([], from.seq, from);
  }

  /** Call before the batch goes out. True if some of it may have gone out before. */
  async markSent(batch: Batch): Promise<boolean> {
    const inDoubt = batch.start < this.sent;
    if (batch.end.seq > this.sent) {
      this.sent = batch.end.seq;
      this.saveCursor();
      // Segments too: sequence numbers that the cursor knows of would otherwise read as lost after a power cut.
      await Promise.all([this.segments.sync(), this.cursor.sync()]);
    }
    return inDoubt;
  }

  /** For records that come back from elsewhere, and so may have been sent. */
  markAllSent(): void {
    this.flush();
    this.sent = this.written;
    this.saveCursor();
  }

  /**
   * Removes the batch, and counts what damage took from it. If it `isPart` of a delivery, `headKey` stays, since a request
   * may still be running under it.
   */
  ack(batch: Batch, isPart = false): void {
    const { losses, last } = damageIn(batch, this.ackedTime);
    for (const loss of losses) this.addLoss(loss, `damage in ${this.dir}`);
    this.ackedTime = last?.time ?? this.ackedTime;
    this.begun = isPart ? (this.begun ?? this.head.seq) : undefined;
    this.head = batch.end;
    this.sent = Math.max(this.sent, this.head.seq);
    this.waitingSize = this.depth > 0 ? Math.max(0, this.waitingSize - totalSize(batch.frames)) : 0;
    this.saveCursor();
    this.trim();
  }

  async close(): Promise<void> {
    try {
      this.flush();
      this.files.tryRestore();
      this.saveCursor();
      await Promise.all([this.segments.close(), this.cursor.sync()]);
    } finally {
      this.cursor.close();
    }
  }

  private get written(): number {
    return this.writer.written;
  }

  private get segmentBytes(): number {
    return Math.min(MAX_SEGMENT_BYTES, this.limits.bytes / 8);
  }

  private moved(): void {
    const { id, owner } = this.identity;
    this.identity = { id, owner: owner && ownerOf(this.dir, owner.node) };
    this.saveCursor();
  }

  private trim(): void {
    const idleBytes = Math.min(IDLE_SEGMENT_BYTES, this.segmentBytes);
    // What is pending may have its bases in the open segment.
    this.flush();
    const isShort = this.losses.has('disk_full') || this.losses.has('queue_full');
    // Without its folder, the open segment is all the room that there is.
    const keepOpenBelow = this.files.tryRestore() ? (isShort ? 0 : idleBytes) : this.segmentBytes;
    // If a power cut kept the deletion but not the cursor, delivered records would read as lost.
    this.segments.trim(this.head.seq, this.written, keepOpenBelow, () => this.cursor.syncNow());
  }

  private frame(record: LogRecord, maxBytes: number): boolean {
    const frame = this.writer.add(record, this.segmentBytes, maxBytes);
    this.waitingSize += frame?.size ?? 0;
    return frame !== undefined;
  }

  private write(): Written {
    const written = this.writer.write(() => this.files.restore());
    if (written.error) this.waitingSize -= totalSize(written.frames);
    else this.onWritten(written);
    return written;
  }

  private saveCursor(): void {
    const { identity, acked, sent, written: next, begun, ackedTime } = this;
    this.cursor.save(toCursor({ ...identity, acked, sent, next, begun, ackedTime, losses: [...this.losses.values()] }));
    this.lossesSaved = true;
  }
}
