/**
 * An ExportLogsServiceRequest, written a record at a time. The SDK's serialiser needs all of a request's records in
 * memory, walks them twice, encodes each resource anew, and has only one kind of number.
 */
import type { Encoder, RequestBody } from '../../model/components';
import { PRODUCT } from '../../model/product';
import { type Attributes, type LogRecord, perResource, type Value } from '../../model/record';
import { isList } from '../../model/values';
import { type ByteWriter, encodeToKeep } from '../../storage/bytes';
import { Buffers } from '../common/buffers';

// A field's first byte: its number, and how it is stored.
const varint = (field: number): number => field << 3;
const fixed64 = (field: number): number => (field << 3) | 1;
const sized = (field: number): number => (field << 3) | 2;

const Request = { resourceLogs: sized(1) };
const ResourceLogs = { resource: sized(1), scopeLogs: sized(2) };
const Resource = { attributes: sized(1) };
const ScopeLogs = { scope: sized(1), logRecords: sized(2) };
const Scope = { name: sized(1), version: sized(2) };
const KeyValue = { key: sized(1), value: sized(2) };
const AnyValue = { text: sized(1), bool: varint(2), int: varint(3), double: fixed64(4), list: sized(5), map: sized(6) };
/** Of an ArrayValue, or a KeyValueList. */
const VALUES = sized(1);
const Log = {
  time: fixed64(1),
  severityNumber: varint(2),
  severityText: sized(3),
  body: sized(5),
  attributes: sized(6),
  observedTime: fixed64(11),
  eventName: sized(12),
};

function begin(out: ByteWriter, field: number): number {
  out.byte(field);
  return out.beginSized();
}

function writeText(out: ByteWriter, field: number, text: string): void {
  out.byte(field);
  out.text(text);
}

function writeInt(out: ByteWriter, field: number, int: bigint): void {
  let rest = BigInt.asUintN(64, int);
  out.byte(field);
  for (; rest > 0x3fff_ffffn; rest >>= 7n) out.byte(Number(rest & 0x7fn) | 0x80);
  out.varint(Number(rest));
}

function writeValue(out: ByteWriter, field: number, value: Value): void {
  const at = begin(out, field);
  if (typeof value === 'string') writeText(out, AnyValue.text, value);
  else if (typeof value === 'bigint') writeInt(out, AnyValue.int, value);
  else if (typeof value === 'boolean') writeInt(out, AnyValue.bool, BigInt(value));
  else if (typeof value === 'number') {
    out.byte(AnyValue.double);
    out.double(value);
  } else if (value !== null) {
    const itemsAt = begin(out, isList(value) ? AnyValue.list : AnyValue.map);
    if (isList(value)) for (const item of value) writeValue(out, VALUES, item);
    else writeMap(out, VALUES, value);
    out.endSized(itemsAt);
  }
  out.endSized(at);
}

function writeMap(out: ByteWriter, field: number, map: Attributes): void {
  map.forEach((value, key) => {
    const at = begin(out, field);
    writeText(out, KeyValue.key, key);
    writeValue(out, KeyValue.value, value);
    out.endSized(at);
  });
}

function writeRecord(out: ByteWriter, record: LogRecord): void {
  const at = begin(out, ScopeLogs.logRecords);
  out.byte(Log.time);
  out.int64(record.time);
  out.byte(Log.severityNumber);
  out.varint(record.severityNumber);
  writeText(out, Log.severityText, record.severityText);
  writeValue(out, Log.body, record.body);
  writeMap(out, Log.attributes, record.attributes);
  out.byte(Log.observedTime);
  out.int64(record.observedTime);
  writeText(out, Log.eventName, record.eventName);
  out.endSized(at);
}

const SCOPE = encodeToKeep((out) => {
  const at = begin(out, ScopeLogs.scope);
  writeText(out, Scope.name, PRODUCT.name);
  writeText(out, Scope.version, PRODUCT.version);
  out.endSized(at);
});

/** Its bytes, a character for each, so that equal resources are one key of a map. */
const resourceField = perResource((resource) =>
  encodeToKeep((out) => {
    const at = begin(out, ResourceLogs.resource);
    writeMap(out, Resource.attributes, resource);
    out.endSized(at);
  }).toString('latin1'),
);

export class ProtobufRequest implements RequestBody {
  /** For each resource, where each of its records starts and ends. */
  private readonly groups = new Map<string, number[]>();

  private readonly bytes: ByteWriter;

  constructor(private readonly buffers: Buffers) {
    this.bytes = buffers.take();
  }

  add(record: LogRecord): void {
    const { bytes, groups } = this;
    const [resource, start] = [resourceField(record.resource), bytes.length];
    writeRecord(bytes, record);
    const group = groups.get(resource);
    if (group) group.push(start, bytes.length);
    else groups.set(resource, [start, bytes.length]);
  }

  /** Lends `send` the request's bytes, which are empty if there is no record. */
  async lend<T>(send: (bytes: Buffer) => Promise<T>): Promise<T> {
    const result = await send(this.finish());
    this.buffers.giveBack(this.bytes);
    return result;
  }

  /** Puts the records under their resources. The result lies behind them in the same buffer. */
  private finish(): Buffer {
    const { bytes: out } = this;
    const start = out.length;
    for (const [resource, bounds] of this.groups) {
      const resourceAt = begin(out, Request.resourceLogs);
      const fieldAt = out.skip(resource.length);
      out.buffer.write(resource, fieldAt, 'latin1');
      const scopeAt = begin(out, ResourceLogs.scopeLogs);
      out.bytes(SCOPE);
      for (let i = 0; i < bounds.length; i += 2) out.repeat(bounds[i] as number, bounds[i + 1] as number);
      out.endSized(scopeAt);
      out.endSized(resourceAt);
    }
    return out.written().subarray(start);
  }
}

/** Makes one exporter's requests. */
export function protobufEncoder(): Encoder<ProtobufRequest> {
  const buffers = new Buffers();
  return () => new ProtobufRequest(buffers);
}
