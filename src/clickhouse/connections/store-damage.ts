/** Rows that the embedded store has lost. Each loss is a warning, and a gap in the events table that had them. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Gap } from '../../model/gap';
import { reportStoredLoss } from '../../model/stored-losses';
import { earliest, latest, MILLISECOND, now } from '../../model/time';
import { readIfPresent } from '../../storage/files';
import { createLog } from '../../telemetry/log';
import { counter } from '../../telemetry/metrics';
import { literal, qualified } from '../sql';
import { type Params, selectRows } from './connection';
import { EngineError, type Sessions } from './sessions';

/** A file that we put in a detached part once its loss is told. */
const REPORTED_MARKER = 'told';
const REASON = 'queue_corrupt';

const log = createLog('embedded');

/** The events table of an exporter. */
export interface EventsTable {
  readonly exporterId: string;
  readonly database: string;
  readonly table: string;
}

type Span = Pick<Gap, 'from' | 'to'>;
type Part = [database: string, table: string, partition: string, path: string];

function rowsOf<Row extends unknown[]>(sessions: Sessions, sql: string, params: Params = {}): Promise<Row[]> {
  return selectRows<Row>({ select: () => sessions.write({ sql, params }) }, sql, params);
}

function tell({ exporterId }: EventsTable, span: Span): void {
  counter('containerd_collector_gaps_total', { reason: REASON }).value++;
  reportStoredLoss(exporterId, { ...span, reason: REASON });
}

/** From the part's own index of its times if that is sound, or else from its partition, which is a day or a month. */
function spanOf([, , partition, path]: Part, since: bigint): Span {
  const [, year, month, day] = /^(\d{4})(\d\d)(\d\d)?$/.exec(partition)?.map(Number) ?? [];
  if (!year || !month) return { from: since, to: now() };
  const [from = 0n, to = 0n] = [0, 1].map(
    (next) => BigInt(day ? Date.UTC(year, month - 1, day + next) : Date.UTC(year, month - 1 + next)) * MILLISECOND,
  );
  const index = readIfPresent(join(path, 'minmax_event_timestamp.idx'));
  const [min, max] = index?.length === 16 ? [index.readBigInt64LE(0), index.readBigInt64LE(8)] : [0n, 0n];
  if (from <= min && min <= max && max < to) return { from: min, to: max };
  return { from, to: latest(from, earliest(to, now())) };
}

/** The engine detaches the parts that it cannot load. With no `tables`, as for a report, the collector is left to make the gap. */
export async function tellOfDetachedParts(
  sessions: Sessions,
  tables: readonly EventsTable[],
  since: bigint,
): Promise<void> {
  // Those with other reasons are copies, whose rows another part has.
  const parts = await rowsOf<Part>(
    sessions,
    "SELECT database, table, ifNull(partition_id, ''), path FROM system.detached_parts WHERE reason = '' OR reason LIKE 'broken%'",
  );
  for (const part of parts) {
    const [database, table, , path] = part;
    if (existsSync(join(path, REPORTED_MARKER))) continue;
    log.warn(
      `a part of ${qualified(database, table)} is damaged, and its rows are lost; its files are kept in ${path}`,
    );
    for (const each of tables) if (each.database === database && each.table === table) tell(each, spanOf(part, since));
    if (tables.length > 0) writeFileSync(join(path, REPORTED_MARKER), '');
  }
}

/** For a store that has lost files. */
export async function tellOfMissingTables(
  sessions: Sessions,
  tables: readonly EventsTable[],
  since: bigint,
): Promise<void> {
  for (const each of tables) {
    const name = qualified(each.database, each.table);
    const sql = `SELECT name FROM system.tables WHERE database = ${literal(each.database)} AND name = ${literal(each.table)}`;
    if ((await rowsOf(sessions, sql)).length > 0) continue;
    log.warn(`${name} is gone from the embedded store, and all of its rows are lost`);
    tell(each, { from: since, to: now() });
  }
}

/** The folder of the part that an error names, if any. */
export function partIn(error: unknown): string | undefined {
  return error instanceof EngineError ? /\bstore\/\w{3}\/[\w-]{36}\/\w+/.exec(error.full)?.[0] : undefined;
}

/** Damage inside a file shows only when it is read, and would then fail every such query and merge. True if it was damaged. */
export async function detachIfDamaged(sessions: Sessions, folder: string): Promise<boolean> {
  const [found] = await rowsOf<[string, string, string]>(
    sessions,
    `SELECT database, table, name FROM system.parts WHERE active AND endsWith(path, ${literal(`${folder}/`)})`,
  );
  if (!found) return false;
  const [table, part] = [qualified(found[0], found[1]), literal(found[2])];
  const check = `CHECK TABLE ${table} PART ${part} SETTINGS check_query_single_value_result = 1`;
  if (Number((await rowsOf<[number]>(sessions, check))[0]?.[0]) !== 0) return false;
  await sessions.write({ sql: `ALTER TABLE ${table} DETACH PART ${part}`, params: {} });
  return true;
}
