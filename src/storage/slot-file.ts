/**
 * A small JSON document that survives crashes and can be saved on a full disk.
 *
 * The file is two slots of 2 KiB, written in turn and in place, so a torn write spoils only the newer one. A slot is
 * a CRC-32 in hex, a space, and `{"version", "turn", "value"}`, padded with spaces. That envelope is the same in every
 * version, so that a release can recognise a newer file.
 */
import { closeSync, constants, fdatasyncSync, openSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { NewerFormatError, PRIVATE_FILE, readIfPresent, syncFile, writeAll } from './files';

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
  }

  save(value: T): void {
    const turn = this.turn + 1;
    const json = JSON.stringify({ version: this.version, turn, value });
    const slot = Buffer.from(`${`${checksum(json)} ${json}`.padEnd(SLOT_BYTES - 1)}\n`);
    if (slot.length !== SLOT_BYTES) throw new Error(`${this.path}: the state does not fit its slot`);
    this.fd ??= openSync(this.path, constants.O_RDWR | constants.O_CREAT, PRIVATE_FILE);
    // The first save fills both slots, which claims all the space that the file will ever need.
    writeAll(this.fd, turn === 0 ? Buffer.concat([slot, slot]) : slot, (turn % 2) * SLOT_BYTES);
    this.turn = turn;
  }

  async sync(): Promise<void> {
    if (this.fd !== undefined) await syncFile(this.fd);
  }

  syncNow(): void {
    if (this.fd !== undefined) fdatasyncSync(this.fd);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}
