/** The id check: after an insert whose outcome is unknown, finds out which of its records ClickHouse has. */

import { type CallOptions, type Connection, selectRows } from '../../clickhouse/connections/connection';
import { ifGranted } from '../../clickhouse/errors';
import { literal } from '../../clickhouse/sql';
import { type LogRecord, Severity } from '../../model/record';
import { earliest, latest } from '../../model/time';
import type { Table } from './table';

/** Keeps a query under the server's default max_query_size of 256 KiB. */
const IDS_PER_QUERY = 3000;

type Key = Pick<LogRecord, 'id' | 'time'>;

/** The range picks the partitions, and the exact times let the primary key skip other nodes' rows within it. */
function matching(keys: readonly Key[]): string {
  const times = keys.map(({ time }) => time);
  const [from, to] = [times.reduce(earliest), times.reduce(latest)].map(
    (time) => `fromUnixTimestamp64Nano(toInt64(${time}), 'UTC')`,
  );
  const exact = `SELECT fromUnixTimestamp64Nano(toInt64(arrayJoin([${times.join(',')}])), 'UTC')`;
  return `event_timestamp BETWEEN ${from} AND ${to} AND event_timestamp IN (${exact}) AND event_uuid IN (${keys.map(({ id }) => literal(id)).join(',')})`;
}

/** Every incident and every failure is at least a warning. What else the failures table has is not worth a repair. */
function incidentsAmong(records: Iterable<LogRecord>, ids: ReadonlySet<string>): Key[] {
  const keys: Key[] = [];
  if (ids.size === 0) return keys;
  for (const { id, time, severityNumber } of records)
    if (severityNumber >= Severity.WARN && ids.has(id)) keys.push({ id, time });
  return keys;
}

function inChunks(keys: readonly Key[]): (readonly Key[])[] {
  return Array.from({ length: Math.ceil(keys.length / IDS_PER_QUERY) }, (_, i) =>
    keys.slice(i * IDS_PER_QUERY, (i + 1) * IDS_PER_QUERY),
  );
}

async function idsIn(
  connection: Connection,
  table: string,
  keys: readonly Key[],
  options: CallOptions,
): Promise<Set<string>> {
  const found = new Set<string>();
  for (const chunk of inChunks(keys)) {
    const sql = `SELECT event_uuid FROM ${table} WHERE ${matching(chunk)}`;
    for (const [id] of await selectRows<[string]>(connection, sql, {}, options)) found.add(id);
  }
  return found;
}

/** A table and its views do not commit together, so a row that is stored may still be missing from a small table. */
async function repair(
  connection: Connection,
  table: Table,
  { kind, name, fill }: Table['derived'][number],
  keys: readonly Key[],
  options: CallOptions,
): Promise<void> {
  // The timeline table has no ids to look for, and a second copy of a row does it no harm.
  const found = kind === 'timeline' ? new Set() : await idsIn(connection, name, keys, options);
  for (const lacking of inChunks(keys.filter(({ id }) => !found.has(id)))) {
    const sql = `${fill} AND ${matching(lacking)}`;
    await connection.execute(sql, { ...options, settings: table.settings });
  }
}

/**
 * Returns the ids that the events table has, once the small tables have their share of them too. Both steps need
 * optional grants. Without one we go on, and `warn` is told what that costs.
 */
export async function checkIds(
  connection: Connection,
  table: Table,
  records: Iterable<LogRecord>,
  options: CallOptions,
  warn: (message: string) => void,
): Promise<Set<string>> {
  const keys = Array.from(records, ({ id, time }) => ({ id, time }));
  const existing = await ifGranted(idsIn(connection, table.name, keys, options));
  if (!existing) {
    warn(
      `this user may not check what ${table.name} holds, so a repeated row stays until a merge; grant it SELECT(event_timestamp, event_uuid)`,
    );
    return new Set();
  }
  const incidents = incidentsAmong(records, existing);
  const unrepaired: string[] = [];
  for (const derived of table.derived) {
    const toRepair = derived.kind === 'timeline' ? keys.filter(({ id }) => existing.has(id)) : incidents;
    const repaired =
      derived.visible && (await ifGranted(repair(connection, table, derived, toRepair, options).then(() => true)));
    if (!repaired) unrepaired.push(derived.name);
  }
  if (incidents.length > 0 && unrepaired.length > 0)
    warn(
      `this user may not repair ${unrepaired.join(' or ')}, if it exists, so the reports can miss the rows of an insert that failed part-way; grant it SELECT on both tables, INSERT on that one and SHOW TABLES on its view`,
    );
  return existing;
}
