/**
 * A small JSON document that survives crashes and can be saved on a full disk.
 *
 * The file is two slots of 2 KiB, written in turn and in place, so a torn write spoils only the newer one. A slot is
 * a CRC-32 in hex, a space, and `{"version", "turn", "value"}`, padded with spaces. That envelope is the same in every
 * version, so that a release can recognise a newer file.
 */
import { closeSync, constants, fdatasyncSync, openSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { identityOf, NewerFormatError, PRIVATE_FILE, readIfPresent, syncFile, writeAll } from './files';

const SLOT_BYTES = 2048;

interface Slot<T> {
  readonly version: number;
  readonly turn: number;
  readonly value: T;
}

const checksum = (json: string): string => crc32(json).toString(16).padStart(8, '0');

function readSlot<T>(bytes: Buffer, index: number): Slot<T> | undefined {
  const text = bytes.toString('utf8', index * SLOT_BYTES, (index + 1) * SLOT_BYTES).trimEnd();
  return text.length > 9 && text.slice(0, 8) === checksum(text.slice(9)) ? JSON.parse(text.slice(9)) : undefined;
}

export class SlotFile<T> {
  /** What the file held when it was opened. */
  readonly saved: T | undefined;
  /** A slot was spoilt, so `saved` may be the save before the last, or missing. */
  readonly damaged: boolean;
  private turn: number;
  private fd: number | undefined;
  private identity: string | undefined;
  private last: T | undefined;
  private syncing: Promise<unknown> = Promise.resolve();

  /** Only reads; the file is first touched by `save`. */
  constructor(
    private readonly path: string,
    private readonly version: number,
  ) {
    const bytes = readIfPresent(path) ?? Buffer.alloc(0);
    const slots = [0, 1].flatMap((index) => readSlot<T>(bytes, index) ?? []).sort((a, b) => b.turn - a.turn);
    const [newest] = slots;
    if (newest && newest.version > version) throw new NewerFormatError(path, newest.version, version);
    this.damaged = bytes.length > 0 && slots.length < 2;
    this.saved = newest?.value;
    this.turn = newest?.turn ?? -1;
    this.last = this.saved;
    this.identity = identityOf(path);
  }

  /** False if the file was removed or replaced, so that saves no longer reach whoever opens it next. */
  get isInPlace(): boolean {
    return identityOf(this.path) === this.identity;
  }

  save(value: T): void {
    const turn = this.turn + 1;
    const slot = this.slotOf(turn, value);
    if (this.fd === undefined) this.open(slot);
    else writeAll(this.fd, slot, (turn % 2) * SLOT_BYTES);
    this.turn = turn;
    this.last = value;
  }

  /** Writes the last save to whatever now has the file's name. The folder must exist. */
  restore(): void {
    if (this.last === undefined) this.identity = identityOf(this.path);
    else this.open(this.slotOf(this.turn, this.last), true);
  }

  async sync(): Promise<void> {
    if (this.fd === undefined) return;
    const done = syncFile(this.fd);
    this.syncing = Promise.allSettled([this.syncing, done]).then(() => {});
    await done;
  }

  syncNow(): void {
    if (this.fd !== undefined) fdatasyncSync(this.fd);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private open(slot: Buffer, restoring = false): void {
    // Filling both slots claims all the space that the file will ever need, and leaves nothing of another's.
    const isNew = restoring || this.turn < 0 || !this.isInPlace;
    const fd = openSync(this.path, constants.O_RDWR | constants.O_CREAT, PRIVATE_FILE);
    try {
      if (isNew) writeAll(fd, Buffer.concat([slot, slot]), 0);
      else writeAll(fd, slot, ((this.turn + 1) % 2) * SLOT_BYTES);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    const old = this.fd;
    if (old !== undefined) void this.syncing.then(() => closeSync(old));
    this.fd = fd;
    this.identity = identityOf(fd);
  }

  private slotOf(turn: number, value: T): Buffer {
    const json = JSON.stringify({ version: this.version, turn, value });
    const slot = Buffer.from(`${`${checksum(json)} ${json}`.padEnd(SLOT_BYTES - 1)}\n`);
    if (slot.length !== SLOT_BYTES) throw new Error(`${this.path}: the state does not fit its slot`);
    return slot;
  }
}
