/** The id check: after an insert whose outcome is unknown, finds out which of its records ClickHouse has. */

import { type CallOptions, type Connection, selectRows } from '../../clickhouse/connections/connection';
import { incidentsOf } from '../../clickhouse/schema/ddl';
import { literal } from '../../clickhouse/sql';
import type { LogRecord } from '../../model/record';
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

function inChunks(keys: readonly Key[]): (readonly Key[])[] {
  return Array.from({ length: Math.ceil(keys.length / IDS_PER_QUERY) }, (_, i) =>
    keys.slice(i * IDS_PER_QUERY, (i + 1) * IDS_PER_QUERY),
  );
}

export async function findExistingIds(
  connection: Connection,
  table: Table,
  records: Iterable<LogRecord>,
  options: CallOptions,
): Promise<Set<string>> {
  const existing = new Set<string>();
  for (const keys of inChunks(Array.from(records, ({ id, time }) => ({ id, time })))) {
    const rows = await selectRows<[string]>(
      connection,
      `SELECT event_uuid FROM ${table.name} WHERE ${matching(keys)}`,
      {},
      options,
    );
    for (const [id] of rows) existing.add(id);
  }
  return existing;
}

/** A table and its view do not commit together, so a row that is stored may still be missing from the incidents. */
export async function repairIncidents(
  connection: Connection,
  table: Table,
  incidents: readonly Key[],
  options: CallOptions,
): Promise<void> {
  for (const keys of table.incidents ? inChunks(incidents) : []) {
    const have = await selectRows<[string]>(
      connection,
      `SELECT event_uuid FROM ${table.incidents} WHERE ${matching(keys)}`,
      {},
      options,
    );
    const ids = new Set(have.flat());
    const lacking = keys.filter(({ id }) => !ids.has(id));
    if (lacking.length > 0)
      await connection.execute(`INSERT INTO ${table.incidents} ${incidentsOf(table.name)} AND ${matching(lacking)}`, {
        ...options,
        settings: table.settings,
      });
  }
}
