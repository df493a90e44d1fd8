/** What `create_schema` lets us do to a server: create what is missing. A table that exists there is never changed. */
import { hash } from 'node:crypto';
import type { SchemaConfig } from '../../clickhouse/config';
import { type Connection, selectRows } from '../../clickhouse/connections/connection';
import { Code, hasCode, ifGranted } from '../../clickhouse/errors';
import { createDatabase, createTables, tableNames } from '../../clickhouse/schema/ddl';
import { type Derived, derivedTables, eventsOf, fillDerived } from '../../clickhouse/schema/derived';
import { isCurrent, type Schema, sees } from '../../clickhouse/schema/inspect';
import { ttlChanges } from '../../clickhouse/schema/ttl';
import { fillSettings, upgradeSteps } from '../../clickhouse/schema/upgrade';
import { qualified, type Settings } from '../../clickhouse/sql';
import { messageOf } from '../../model/errors';
import { PRODUCT } from '../../model/product';
import type { Log } from '../../telemetry/log';
import type { PendingBackfills } from './backfills';
import { asDdlError } from './classify';
import type { ExporterConfig } from './config';

export const AS_ADMINISTRATOR = 'as an administrator, run the output of "containerd-collector schema --upgrade"';

export interface Session {
  readonly connection: Connection;
  /** Suited to the database's engine. */
  readonly config: ExporterConfig & SchemaConfig;
  readonly hasDatabase: boolean;
  readonly backfills: PendingBackfills;
  readonly log: Log;
  readonly signal: AbortSignal;
}

/** Every node uses this one id, so that a fleet that starts together takes turns instead of flooding the DDL queue. */
function run({ connection, signal }: Session, sql: string, settings?: Settings): Promise<void> {
  const queryId = `${PRODUCT.name}-schema-${hash('sha1', sql).slice(0, 16)}`;
  return connection.execute(sql, { signal, settings, queryId }).catch((error) => Promise.reject(asDdlError(error)));
}

const isForbidden = (error: unknown): boolean => hasCode(error, Code.accessDenied, Code.readOnly, Code.noDdl);

async function create(session: Session, { engines, columns }: Schema): Promise<void> {
  const { config } = session;
  // Creating even a database that exists needs the grant to.
  if (!session.hasDatabase) await run(session, createDatabase(config));
  // We see only one server, and the others may lack it. We do not wait for them, since one may be down.
  else if (config.cluster_name && !config.replicatedDatabase)
    await ifGranted(run(session, createDatabase(config), { distributed_ddl_task_timeout: 0 }));
  const optionals = Object.values(derivedTables(config)).filter(({ kind }) => kind !== 'incidents');
  // A table from before the cluster's column gets these with it, from `schema --upgrade`.
  const leftOut = new Set(columns.size === 0 || columns.has('k8s_cluster') ? [] : optionals);
  for (const [name, sql] of createTables(config)) {
    if (engines.has(name)) continue;
    const optional = optionals.find((table) => [table.name, table.local, table.view].includes(name));
    if (!optional) await run(session, sql);
    // Grants that name each table may leave this one out, and the reports can do without it.
    else if (!leftOut.has(optional) && !(await ifGranted(run(session, sql).then(() => true)))) leftOut.add(optional);
  }
}

async function hasRows({ connection, config, signal }: Session): Promise<boolean> {
  const query =
    'SELECT name FROM system.tables WHERE database = {database:String} AND name = {table:String} AND total_rows > 0';
  const params = { database: config.database, table: tableNames(config).localEvents };
  return (await selectRows(connection, query, params, { signal })).length > 0;
}

/** Each of these steps resolves with true if it may have changed the schema. */
export async function createMissing(session: Session, schema: Schema): Promise<boolean> {
  const { connection, config, log } = session;
  const { events, localEvents } = tableNames(config);
  const { incidents } = derivedTables(config);
  const absent = !schema.engines.has(events);
  // The incidents table is made first and its view last, so this is a creation that was cut short, or is under way.
  const unfinished =
    schema.engines.has(incidents.local) && !schema.engines.has(incidents.view) && schema.columns.has('attributes');
  const lostBelow = schema.engines.has(incidents.view) && !schema.engines.has(localEvents);
  if (!absent && !unfinished && !lostBelow) return false;
  const warnOfMissingView = (why: string): void =>
    log.warn(`no view is seen to feed ${incidents.name}: ${why}; ${AS_ADMINISTRATOR}`);
  try {
    // A view made now would pass over the rows that are there, and the reports would trust it.
    if (!absent && unfinished && (await hasRows(session))) warnOfMissingView('the events table has rows already');
    else {
      await create(session, schema);
      log.info(`created ${qualified(config.database, events)} in ${connection.name}`);
    }
  } catch (error) {
    if (absent || !isForbidden(error)) throw error;
    if (unfinished) warnOfMissingView(messageOf(error));
  }
  return true;
}

async function restore(session: Session, { engines, columns }: Schema, table: Derived): Promise<void> {
  const { config, backfills, log } = session;
  const key = qualified(config.database, table.local);
  const statements = createTables(config);
  if (!engines.has(table.local)) backfills.add(key);
  try {
    for (const name of new Set([table.local, table.name]))
      if (!engines.has(name)) await run(session, statements.get(name) as string);
  } catch (error) {
    // Then it is an administrator, or another node, who makes it and fills it.
    if (isForbidden(error) || hasCode(error, Code.stillRunning)) backfills.remove(key);
    throw error;
  }
  log.warn(
    `${table.local} was gone, and its view was left, so we have made it again, and copy its rows from the events`,
  );
  // The server goes on with the copy if it outlasts our timeout, and the next try finds it still running.
  await run(session, fillDerived(config, table, eventsOf(config, columns)), fillSettings(config)).catch((error) => {
    if (hasCode(error, Code.stillRunning)) return;
    if (!isForbidden(error) && backfills.mayTryAgain(key)) throw error;
    log.warn(`the copy failed: ${messageOf(error)}; ${AS_ADMINISTRATOR}`);
  });
  backfills.remove(key);
}

/** A view whose table was dropped makes every insert fail. Where we may not restore it, that error gets the statement. */
export async function restoreDropped(session: Session, schema: Schema): Promise<boolean> {
  const { config, backfills } = session;
  const { engines } = schema;
  const dropped = Object.values(derivedTables(config)).filter(
    ({ local, view }) =>
      engines.has(view) &&
      engines.has(config.table) &&
      (!engines.has(local) || backfills.has(qualified(config.database, local))),
  );
  for (const table of dropped)
    await restore(session, schema, table).catch((error) => isForbidden(error) || Promise.reject(error));
  return dropped.length > 0;
}

/** Nobody else can write to the embedded store, so we are its administrator. */
export async function upgradeEmbedded(session: Session, schema: Schema): Promise<boolean> {
  const { connection, config, log, signal } = session;
  const { incidents, ...others } = derivedTables(config);
  if (!config.endpoint.includes('embedded') || !sees(schema, incidents)) return false;
  const changes = ttlChanges(config, schema).filter(({ sql }) => sql);
  const isWhole = (table: Derived): boolean => isCurrent(schema, table) && !schema.unclustered.has(table.view);
  if (changes.length === 0 && Object.values(others).every(isWhole)) return false;
  for (const sql of await upgradeSteps(connection, config))
    await connection.execute(sql, { signal }).catch((error) => Promise.reject(asDdlError(error)));
  const why = changes.map(({ text }) => `; ${text}`).join('');
  log.info(`upgraded ${qualified(config.database, config.table)} in ${connection.name}${why}`);
  return true;
}
