/**
 * The bytes of a segment file. Numbers are little-endian.
 *
 *   header: "CCQS", version (4), CRC-32 of those 8 bytes (4)
 *   frame:  marker (4), CRC-32 of the rest (4), length of the body (4), sequence number (6), body
 */
import { crc32 } from 'node:zlib';
import type { ByteWriter } from '../../storage/bytes';

export const QUEUE_VERSION = 1;
export const HEADER_BYTES = 12;
export const FRAME_HEAD_BYTES = 18;

/** These bytes never occur in UTF-8, so no text in an event can pose as a frame when we search past damage. */
const MARKER = Buffer.from([0xff, 0xc0, 0xfe, 0xc1]);
const MARKER_INT = MARKER.readInt32LE();

export interface Frame {
  readonly seq: number;
  /** Where the body starts and ends in the buffer. */
  readonly start: number;
  readonly end: number;
}

export function segmentHeader(version: number = QUEUE_VERSION): Buffer {
  const header = Buffer.alloc(HEADER_BYTES, 'CCQS');
  header.writeUInt32LE(version, 4);
  header.writeUInt32LE(crc32(header.subarray(0, 8)), 8);
  return header;
}

/** Undefined for a damaged header, which must not be mistaken for a newer one. */
export function versionIn(header: Buffer): number | undefined {
  const version = header.length === HEADER_BYTES ? header.readUInt32LE(4) : undefined;
  return version !== undefined && header.equals(segmentHeader(version)) ? version : undefined;
}

function checksum(view: DataView, frameAt: number, end: number): number {
  return crc32(new Uint8Array(view.buffer, view.byteOffset + frameAt + 8, end - frameAt - 8));
}

/** Completes the frame at `at`, whose body runs to the end of what was written. */
export function sealFrame({ view, length }: ByteWriter, at: number, seq: number): void {
  view.setInt32(at, MARKER_INT, true);
  view.setUint32(at + 8, length - at - FRAME_HEAD_BYTES, true);
  view.setUint32(at + 12, seq % 2 ** 32, true);
  view.setUint16(at + 16, Math.floor(seq / 2 ** 32), true);
  view.setUint32(at + 4, checksum(view, at, length), true);
}

/** The first sound frame at or after `from` in what was written, passing over any damage. */
export function nextFrame({ buffer, view, length }: ByteWriter, from: number): Frame | undefined {
  for (
    let at = from;
    at >= 0 && at + FRAME_HEAD_BYTES <= length;
    at = buffer.subarray(0, length).indexOf(MARKER, at + 1)
  ) {
    if (view.getInt32(at, true) !== MARKER_INT) continue;
    const start = at + FRAME_HEAD_BYTES;
    const end = start + view.getUint32(at + 8, true);
    if (end > length || view.getUint32(at + 4, true) !== checksum(view, at, end)) continue;
    return { seq: view.getUint32(at + 12, true) + view.getUint16(at + 16, true) * 2 ** 32, start, end };
  }
  return undefined;
}
