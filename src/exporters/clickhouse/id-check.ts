/** The id check: after an insert whose outcome is unknown, finds out which of its records ClickHouse has. */

import { type CallOptions, type Connection, selectRows } from '../../clickhouse/connections/connection';
import { ifGranted } from '../../clickhouse/errors';
import { literal, type Settings, settingsClause, timeLiteral } from '../../clickhouse/sql';
import { FAILURE_TYPE } from '../../model/failure';
import { GAP_TYPE } from '../../model/gap';
import { Attr } from '../../model/names';
import { type LogRecord, nodeIdOf, Severity } from '../../model/record';
import { earliest, latest } from '../../model/time';
import { asText } from '../../model/values';
import { isShardDown } from './classify';
import type { Table } from './table';

/** Keeps a query under the server's default max_query_size of 256 KiB. */
const IDS_PER_QUERY = 3000;

const INCIDENT_TYPES: readonly unknown[] = ['TaskOOM', FAILURE_TYPE, GAP_TYPE];

const OF_INCIDENTS: readonly string[] = ['incidents', 'failures'];

type Key = Pick<LogRecord, 'id' | 'time'>;

/** Which shards a query asks. */
interface Scope extends CallOptions {
  /** To follow another condition. */
  readonly condition: string;
  readonly settings: Settings;
}

/** The range picks the partitions, and the exact times let the primary key skip other nodes' rows within it. */
function matching(keys: readonly Key[]): string {
  const times = keys.map(({ time }) => time);
  const [from, to] = [times.reduce(earliest), times.reduce(latest)].map(timeLiteral);
  const exact = `SELECT fromUnixTimestamp64Nano(toInt64(arrayJoin([${times.join(',')}])), 'UTC')`;
  return `event_timestamp BETWEEN ${from} AND ${to} AND event_timestamp IN (${exact}) AND e.event_uuid IN (${keys.map(({ id }) => literal(id)).join(',')})`;
}

/** Incidents and failures come as warnings at least, but a `transform` may have changed their severity. */
function mayBeIncident({ severityNumber, attributes }: LogRecord): boolean {
  const hasFailed = attributes.get(Attr.exitCode) && !attributes.has(Attr.execId);
  return severityNumber >= Severity.WARN || Boolean(hasFailed) || INCIDENT_TYPES.includes(attributes.get(Attr.type));
}

/** What else the failures table has is not worth a repair. */
function incidentsAmong(records: Iterable<LogRecord>, ids: ReadonlySet<string>): Key[] {
  const keys: Key[] = [];
  if (ids.size === 0) return keys;
  for (const record of records)
    if (ids.has(record.id) && mayBeIncident(record)) keys.push({ id: record.id, time: record.time });
  return keys;
}

function inChunks(keys: readonly Key[]): (readonly Key[])[] {
  return Array.from({ length: Math.ceil(keys.length / IDS_PER_QUERY) }, (_, i) =>
    keys.slice(i * IDS_PER_QUERY, (i + 1) * IDS_PER_QUERY),
  );
}

async function idsIn(connection: Connection, table: string, keys: readonly Key[], scope: Scope): Promise<Set<string>> {
  const { condition, settings, ...options } = scope;
  const found = new Set<string>();
  for (const chunk of inChunks(keys)) {
    const sql = `SELECT event_uuid FROM ${table} AS e WHERE ${matching(chunk)}${condition} ${settingsClause(settings)}`;
    for (const [id] of await selectRows<[string]>(connection, sql, {}, options)) found.add(id);
  }
  return found;
}

/** A node's rows all lie on one shard, so the others need not be up. Gives the ids, and the scope that found them. */
async function search(
  connection: Connection,
  table: Table,
  records: Iterable<LogRecord>,
  keys: readonly Key[],
  options: CallOptions,
  warn: (message: string) => void,
): Promise<[Set<string>, Scope]> {
  const within = async (condition: string, settings: Settings): Promise<[Set<string>, Scope]> => {
    const scope = { ...options, condition, settings };
    return [await idsIn(connection, table.name, keys, scope), scope];
  };
  if (!table.isSharded) return within('', {});
  const nodes = new Set(Array.from(records, ({ resource }) => literal(asText(nodeIdOf(resource)))));
  const own = await ifGranted(within(` AND node_id IN (${[...nodes].join(',')})`, { optimize_skip_unused_shards: 1 }));
  if (own) return own;
  return within('', {}).catch((error) => {
    if (!isShardDown(error)) throw error;
    // If it is our own shard that is down, the insert fails too, unless the shard comes back just in between.
    warn(
      `a shard is down, and this user may not ask its own shard alone, so a row could be doubled; grant it SELECT(node_id) on ${table.name}`,
    );
    return within('', { skip_unavailable_shards: 1 });
  });
}

/** A table and its views do not commit together, so a row that is stored may still be missing from a small table. */
async function repair(
  connection: Connection,
  table: Table,
  { kind, name, fill }: Table['derived'][number],
  keys: readonly Key[],
  scope: Scope,
): Promise<void> {
  const { condition, settings, ...options } = scope;
  // The others have no ids to look for, and a second copy of a row does them no harm.
  const found = OF_INCIDENTS.includes(kind) ? await idsIn(connection, name, keys, scope) : new Set();
  for (const lacking of inChunks(keys.filter(({ id }) => !found.has(id)))) {
    const sql = fill(`${matching(lacking)}${condition}`);
    // Otherwise newer servers run it on every shard.
    const alone = table.isSharded && { parallel_distributed_insert_select: 0 };
    await connection.execute(sql, { ...options, settings: { ...table.settings, ...settings, ...alone } });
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
  const [existing, scope] = (await ifGranted(search(connection, table, records, keys, options, warn))) ?? [];
  if (!existing || !scope) {
    warn(
      `this user may not check what ${table.name} holds, so a repeated row stays until a merge; grant it SELECT(event_timestamp, event_uuid)`,
    );
    return new Set();
  }
  const incidents = incidentsAmong(records, existing);
  const unrepaired: string[] = [];
  for (const derived of table.derived) {
    const toRepair = OF_INCIDENTS.includes(derived.kind) ? incidents : keys.filter(({ id }) => existing.has(id));
    const repaired =
      derived.visible && (await ifGranted(repair(connection, table, derived, toRepair, scope).then(() => true)));
    if (!repaired) unrepaired.push(derived.name);
  }
  if (incidents.length > 0 && unrepaired.length > 0)
    warn(
      `this user may not repair ${unrepaired.join(' or ')}, if it exists, so the reports can miss the rows of an insert that failed part-way; grant it SELECT on both tables, INSERT on that one and SHOW TABLES on its view`,
    );
  return existing;
}
