/**
 * A record as bytes, in queue format 1. It holds the record itself, not an exporter's encoding of it, so an entry
 * stays deliverable whatever becomes of the exporter's settings.
 */
import { crc32 } from 'node:zlib';
import { Attr, Res } from '../model/names';
import { type Attributes, type LogRecord, perResource, type Value } from '../model/record';
import { isList } from '../model/values';
import { type ByteReader, ByteWriter } from '../storage/bytes';

/** Keys stored as their position here, plus one. This list is part of the format: adding to it needs a new version. */
const KEYS: readonly string[] = [
  ...[Attr.uid, Attr.namespace, Attr.topic, Attr.type, Attr.payload, Attr.pid, Attr.exitCode, Attr.execId],
  ...[Attr.exitReason, Attr.exitDuplicate, Attr.inferred, Attr.lifetimeMs],
  ...[Res.serviceName, Res.hostName, Res.runtimeName, Res.runtimeVersion, Res.containerId, Res.containerName],
  ...[Res.imageName, Res.imageTags, Res.imageRef, Res.containerKind],
  ...[Res.k8sNamespace, Res.k8sPod, Res.k8sPodUid, Res.k8sContainer],
];
const KEY_CODES = new Map(KEYS.map((key, index) => [key, index + 1]));

const Tag = { text: 0, recordId: 1, int: 2, double: 3, false: 4, true: 5, null: 6, list: 7, map: 8 } as const;

function writeValue(out: ByteWriter, value: Value, id: string | undefined): void {
  if (typeof value === 'string') {
    out.byte(value === id ? Tag.recordId : Tag.text);
    if (value !== id) out.text(value);
  } else if (typeof value === 'bigint') {
    out.byte(Tag.int);
    out.int64(value);
  } else if (typeof value === 'number') {
    out.byte(Tag.double);
    out.double(value);
  } else if (value === null || typeof value === 'boolean') {
    out.byte(Tag[`${value}`]);
  } else if (isList(value)) {
    out.byte(Tag.list);
    out.varint(value.length);
    for (const item of value) writeValue(out, item, id);
  } else {
    out.byte(Tag.map);
    writeMap(out, value, id);
  }
}

function writeMap(out: ByteWriter, map: Attributes, id: string | undefined): void {
  out.varint(map.size);
  map.forEach((value, key) => {
    const code = KEY_CODES.get(key) ?? 0;
    out.byte(code);
    if (code === 0) out.text(key);
    writeValue(out, value, id);
  });
}

function readValue(input: ByteReader, id: string): Value {
  switch (input.byte()) {
    case Tag.text:
      return input.text();
    case Tag.recordId:
      return id;
    case Tag.int:
      return input.int64();
    case Tag.double:
      return input.double();
    case Tag.false:
      return false;
    case Tag.true:
      return true;
    case Tag.null:
      return null;
    case Tag.list: {
      const list: Value[] = [];
      for (let left = input.varint(); left > 0; left--) list.push(readValue(input, id));
      return list;
    }
    case Tag.map:
      return readMap(input, id);
    default:
      throw new RangeError('unknown kind of value');
  }
}

function readMap(input: ByteReader, id: string): Attributes {
  const map = new Map<string, Value>();
  for (let left = input.varint(); left > 0; left--) {
    const code = input.byte();
    const key = code === 0 ? input.text() : KEYS[code - 1];
    if (key === undefined) throw new RangeError('unknown key');
    map.set(key, readValue(input, id));
  }
  return map;
}

const scratch = new ByteWriter();

/** Its checksum, its length, then its map. The checksum lets the reader recognise a resource without decoding it. */
const resourceBytes = perResource((resource) => {
  scratch.length = 0;
  writeMap(scratch, resource, undefined);
  const size = scratch.length;
  // Not from Node's pool, where one long-lived resource would pin 8 KiB.
  const bytes = Buffer.allocUnsafeSlow(8 + size);
  bytes.writeUInt32LE(crc32(scratch.written()), 0);
  bytes.writeUInt32LE(size, 4);
  bytes.set(scratch.written(), 8);
  return bytes;
});

export function writeRecord(out: ByteWriter, record: LogRecord): void {
  out.int64(record.time);
  out.int64(record.observedTime);
  out.byte(record.severityNumber);
  out.text(record.id);
  out.text(record.eventName);
  out.text(record.severityText);
  out.text(record.body);
  out.bytes(resourceBytes(record.resource));
  writeMap(out, record.attributes, record.id);
}

/** Resources already decoded from one buffer, by checksum. Sharing them lets exporters group and cache by identity. */
export type SeenResources = Map<
  number,
  { readonly start: number; readonly size: number; readonly resource: Attributes }
>;

function readResource(input: ByteReader, seen: SeenResources): Attributes {
  const { buffer } = input;
  const checksum = buffer.readInt32LE(input.skip(4));
  const size = buffer.readUInt32LE(input.skip(4));
  const start = input.offset;
  const known = seen.get(checksum);
  if (known?.size === size && buffer.compare(buffer, known.start, known.start + size, start, start + size) === 0) {
    input.skip(size);
    return known.resource;
  }
  const resource = readMap(input, '');
  seen.set(checksum, { start, size, resource });
  return resource;
}

/** Throws a RangeError on bytes that are no record. */
export function readRecord(input: ByteReader, seen: SeenResources): LogRecord {
  const time = input.int64();
  const observedTime = input.int64();
  const severityNumber = input.byte();
  const id = input.text();
  const eventName = input.text();
  const severityText = input.text();
  const body = input.text();
  const resource = readResource(input, seen);
  return {
    id,
    time,
    observedTime,
    eventName,
    severityNumber,
    severityText,
    body,
    resource,
    attributes: readMap(input, id),
  };
}
