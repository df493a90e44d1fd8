import { hash } from 'node:crypto';
import { type Connection, selectRows } from '../../clickhouse/connections/connection';
import { ClickHouseError, Code, hasCode, ifGranted } from '../../clickhouse/errors';
import { allColumns } from '../../clickhouse/schema/columns';
import {
  createDatabase,
  createTables,
  type Derived,
  derivedTables,
  fillDerived,
  tableNames,
} from '../../clickhouse/schema/ddl';
import { inspect, type Schema, sees } from '../../clickhouse/schema/inspect';
import { upgradeSteps } from '../../clickhouse/schema/upgrade';
import { qualified, type Settings } from '../../clickhouse/sql';
import { messageOf } from '../../model/errors';
import { PRODUCT } from '../../model/product';
import type { Log } from '../../telemetry/log';
import type { ClickHouseConfig } from './config';
import { type RowFormat, rowFormat } from './rows';

/** The events table of one server, as we found it. */
export interface Table {
  /** Quoted. */
  readonly name: string;
  /** The small tables that it may have. One is `visible` if this user sees it and its view. If not, it may not exist. */
  readonly derived: readonly {
    readonly kind: Derived['kind'];
    readonly name: string;
    readonly visible: boolean;
    readonly fill: string;
  }[];
  /** What any insert into it, or into its small tables, must set. */
  readonly settings: Settings;
  readonly format: RowFormat;
}

async function create(
  connection: Connection,
  config: ClickHouseConfig,
  { engines, columns }: Schema,
  signal: AbortSignal,
): Promise<void> {
  // Every node uses this one id, so that a fleet that starts together takes turns instead of flooding the DDL queue.
  const run = (sql: string, settings?: Settings): Promise<void> =>
    connection.execute(sql, { signal, settings, queryId: `${PRODUCT.name}-schema-${hash('sha1', sql).slice(0, 16)}` });
  const query = 'SELECT name FROM system.databases WHERE name = {database:String}';
  // Creating even a database that exists needs the grant to.
  if ((await selectRows(connection, query, { database: config.database }, { signal })).length === 0)
    await run(createDatabase(config));
  // We see only one server, and the others may lack it. We do not wait for them, since one may be down.
  else if (config.cluster_name) await ifGranted(run(createDatabase(config), { distributed_ddl_task_timeout: 0 }));
  const { failures, timeline } = derivedTables(config);
  // A table from before the workload's columns gets these with them, from `schema --upgrade`.
  const leftOut = new Set(columns.size === 0 || columns.has('workload_kind') ? [] : [failures, timeline]);
  for (const [name, sql] of createTables(config)) {
    if (engines.has(name)) continue;
    const optional = [failures, timeline].find((table) => [table.name, table.local, table.view].includes(name));
    if (!optional) await run(sql);
    // Grants that name each table may leave this one out, and the reports can do without it.
    else if (!leftOut.has(optional) && !(await ifGranted(run(sql).then(() => true)))) leftOut.add(optional);
  }
}

async function hasRows(connection: Connection, config: ClickHouseConfig, signal: AbortSignal): Promise<boolean> {
  const query =
    'SELECT name FROM system.tables WHERE database = {database:String} AND name = {table:String} AND total_rows > 0';
  const params = { database: config.database, table: tableNames(config).localEvents };
  return (await selectRows(connection, query, params, { signal })).length > 0;
}

/** Looks first, and creates only what is missing. A table that somebody else made is never changed. */
export async function openTable(
  connection: Connection,
  config: ClickHouseConfig,
  log: Log,
  signal: AbortSignal,
): Promise<Table> {
  const names = tableNames(config);
  const name = qualified(config.database, names.events);
  const { incidents, failures, timeline } = derivedTables(config);
  let schema = await inspect(connection, config, { signal });
  const absent = !schema.engines.has(names.events);
  // The incidents table is made first and its view last, so this is a creation that was cut short, or is under way.
  const unfinished =
    schema.engines.has(incidents.local) && !schema.engines.has(incidents.view) && schema.columns.has('attributes');
  if (config.create_schema && (absent || unfinished)) {
    const warnOfMissingView = (why: string): void =>
      log.warn(
        `no view is seen to feed ${incidents.name}: ${why}; as an administrator, run the output of "containerd-collector schema --upgrade"`,
      );
    try {
      // A view made now would pass over the rows that are there, and the reports would trust it.
      if (!absent && (await hasRows(connection, config, signal)))
        warnOfMissingView('the events table has rows already');
      else {
        await create(connection, config, schema, signal);
        log.info(`created ${name} in ${connection.name}`);
      }
    } catch (error) {
      if (absent || !hasCode(error, Code.accessDenied, Code.readOnly, Code.noDdl)) throw error;
      warnOfMissingView(messageOf(error));
    }
    schema = await inspect(connection, config, { signal });
  }
  // Nobody else can write to the embedded store, so we are its administrator.
  if (
    config.create_schema &&
    config.endpoint.includes('embedded') &&
    sees(schema, incidents) &&
    !(sees(schema, failures) && sees(schema, timeline))
  ) {
    for (const sql of await upgradeSteps(connection, config)) await connection.execute(sql, { signal });
    log.info(`upgraded ${name} in ${connection.name}`);
    schema = await inspect(connection, config, { signal });
  }
  if (schema.columns.size === 0) {
    const advice = 'create it with the output of "containerd-collector schema", and grant INSERT on it';
    throw new ClickHouseError(`${connection.name} has no table ${name} that this user may see; ${advice}`, {
      needsOperator: true,
    });
  }
  const lacking = config.columns.filter((column) => !schema.columns.has(column.name)).map((column) => column.name);
  if (lacking.length > 0)
    log.warn(
      `${name} has no column ${lacking.join(', ')}; "containerd-collector schema --upgrade" prints the steps to add it`,
    );
  const isLikely = ({ kind }: Derived): boolean =>
    schema.columns.has(kind === 'incidents' ? 'attributes' : 'workload_kind');
  return {
    name,
    derived: [incidents, failures, timeline]
      .filter((table) => sees(schema, table) || isLikely(table))
      .map((table) => ({
        kind: table.kind,
        name: qualified(config.database, table.name),
        visible: sees(schema, table),
        fill: fillDerived(config, table),
      })),
    // Otherwise the answer comes once the rows are spooled, before the shard has them.
    settings: schema.engines.get(names.events) === 'Distributed' ? { distributed_foreground_insert: 1 } : {},
    format: rowFormat(name, allColumns(config.columns), schema.columns),
  };
}
