/** Records as RowBinary, for the columns that a table really has. */

import { ClickHouseError } from '../../clickhouse/errors';
import { BASE_COLUMNS, type Column, WORKLOAD_COLUMNS } from '../../clickhouse/schema/columns';
import { READ_FROM_MAP } from '../../clickhouse/schema/derived';
import type { ExistingColumn } from '../../clickhouse/schema/inspect';
import { identifier } from '../../clickhouse/sql';
import type { Encoder, RequestBody } from '../../model/components';
import { Attr, Res } from '../../model/names';
import { type Attributes, type LogRecord, nodeIdOf, perResource, type Value } from '../../model/record';
import { MILLISECOND, now } from '../../model/time';
import { asText } from '../../model/values';
import { type ByteWriter, encodeToKeep } from '../../storage/bytes';
import { Buffers } from '../common/buffers';
import { type ColumnType, columnType, plainType, writeUuidColumn } from './column-types';

export interface RowFormat {
  /** Quoted, in the order in which they are written. */
  readonly columnList: string;
  /** Its rows have the time of their writing, so they are best written just before their insert. */
  readonly stampsRows: boolean;
  readonly encoder: Encoder<Rows>;
}

/** The body of one insert. */
export interface Rows extends RequestBody {
  readonly bytes: ByteWriter;
  count: number;
  /** The earliest of the records' times. */
  oldest?: bigint;
  /** Call once its request is over. */
  release(): void;
}

type Write = (out: ByteWriter, record: LogRecord) => void;
/** For each key that has a column, that column's type. */
type ColumnsByKey = Record<'resource' | 'record', Map<string, ColumnType>>;

function hasColumn(byKey: Map<string, ColumnType>, key: string, value: Value): boolean {
  return byKey.get(key)?.holds(value) ?? false;
}

/** The map of whatever has no column. The resource's part is encoded once for all its records. */
function attributesWriter(byKey: ColumnsByKey): Write {
  function resourcePart(resource: Attributes, overridden?: Attributes): { count: number; bytes: Buffer } {
    const isInColumn = (key: string, value: Value): boolean =>
      key === Res.nodeId ||
      (hasColumn(byKey.resource, key, value) && !(key === Res.hostName && resource.has(Res.nodeId)));
    const entries = [...resource].filter(([key, value]) => !isInColumn(key, value) && !overridden?.has(key));
    const bytes = encodeToKeep((out) => {
      for (const [key, value] of entries) {
        out.text(key);
        out.text(asText(value));
      }
    });
    return { count: entries.length, bytes };
  }
  const sharedPart = perResource(resourcePart);
  return (out, { id, resource, attributes }) => {
    const own: string[] = [];
    let overrides = false;
    attributes.forEach((value, key) => {
      if (hasColumn(byKey.record, key, value) || (key === Attr.uid && value === id)) return;
      own.push(key, asText(value));
      overrides ||= resource.has(key);
    });
    const { count, bytes } = overrides ? resourcePart(resource, attributes) : sharedPart(resource);
    out.varint(count + own.length / 2);
    for (const text of own) out.text(text);
    out.bytes(bytes);
  };
}

/** Undefined if the type does not fit. */
function builtInWriter(name: string, type: string, byKey: ColumnsByKey): Write | undefined {
  const plain = plainType(type);
  const digits = /^DateTime64\((\d)/.exec(plain)?.[1];
  switch (name) {
    case 'event_timestamp':
      return digits === '9' ? (out, { time }) => out.int64(time) : undefined;
    case 'ingest_timestamp':
      return digits === '3' ? (out) => out.int64(now() / MILLISECOND) : undefined;
    case 'event_uuid':
      return plain === 'UUID' ? (out, { id }) => writeUuidColumn(out, id) : undefined;
    case 'severity': {
      const text = columnType(type);
      return text?.family === 'text' ? (out, { severityText }) => text.write(out, severityText) : undefined;
    }
    default:
      return plain === 'Map(String, String)' ? attributesWriter(byKey) : undefined;
  }
}

function wrongType(table: string, { name, type: wanted }: Column, type: string): never {
  throw new ClickHouseError(`column ${name} of ${table} is ${type}, which does not fit; it should be ${wanted}`, {
    needsOperator: true,
  });
}

/** Throws, naming the column, if one of the ten is missing or any type does not fit. */
export function rowFormat(
  table: string,
  wanted: readonly Column[],
  existing: ReadonlyMap<string, ExistingColumn>,
): RowFormat {
  const missing = BASE_COLUMNS.filter(({ name }) => !existing.has(name) && name !== 'ingest_timestamp');
  if (missing.length > 0) {
    const list = missing.map(({ name, type }) => `${name} ${type}`).join(', ');
    throw new ClickHouseError(`${table} lacks the column(s) ${list}; add them, or name another table`, {
      needsOperator: true,
    });
  }
  const byKey: ColumnsByKey = { resource: new Map(), record: new Map() };
  const byResource: { name: string; type: string; key: string; codec: ColumnType }[] = [];
  const byRecord: { name: string; type: string; write: Write }[] = [];
  for (const column of wanted.filter(({ fill }) => !fill)) {
    const { name, source } = column;
    const { type, defaultKind } = existing.get(name) ?? { type: '', defaultKind: 'absent' };
    // The server fills ingest_timestamp, unless the table gives it no default to do so.
    if (defaultKind !== '' && (defaultKind !== 'DEFAULT' || name === 'ingest_timestamp')) continue;
    if (!source) {
      byRecord.push({ name, type, write: builtInWriter(name, type, byKey) ?? wrongType(table, column, type) });
      continue;
    }
    const { key, of } = source;
    const codec = columnType(type);
    const fits = codec && codec.family === columnType(column.type)?.family;
    // A table may have had a column of that name, for something else, before we did.
    if (!fits && WORKLOAD_COLUMNS.includes(column)) continue;
    if (!fits) wrongType(table, column, type);
    const leavesMap = of !== 'either' || !READ_FROM_MAP.includes(key);
    if (leavesMap) byKey.resource.set(key, codec);
    if (of !== 'resource' && leavesMap) byKey.record.set(key, codec);
    if (of === 'resource') byResource.push({ name, type, key, codec });
    // `groupbyattrs` may have moved one of the record's own to the resource.
    else
      byRecord.push({
        name,
        type,
        write: (out, { attributes, resource }) => codec.write(out, attributes.get(key) ?? resource.get(key)),
      });
  }

  // The resource's columns come first, so that they too are encoded once.
  const resourceBytes = perResource((resource) =>
    encodeToKeep((out) => {
      for (const { key, codec } of byResource)
        codec.write(out, key === Res.hostName ? nodeIdOf(resource) : resource.get(key));
    }),
  );
  const columns = [...byResource, ...byRecord];
  const buffers = new Buffers();
  function encoder(): Rows {
    const bytes = buffers.take();
    bytes.varint(columns.length);
    for (const { name } of columns) bytes.text(name);
    for (const { type } of columns) bytes.text(type);
    const rows: Rows = {
      bytes,
      count: 0,
      oldest: undefined,
      add(record) {
        bytes.bytes(resourceBytes(record.resource));
        for (const { write } of byRecord) write(bytes, record);
        rows.count++;
        if (rows.oldest === undefined || record.time < rows.oldest) rows.oldest = record.time;
      },
      release: () => buffers.giveBack(bytes),
    };
    return rows;
  }
  return {
    columnList: columns.map(({ name }) => identifier(name)).join(', '),
    stampsRows: byRecord.some(({ name }) => name === 'ingest_timestamp'),
    encoder,
  };
}
