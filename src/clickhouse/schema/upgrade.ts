import type { SchemaConfig } from '../config';
import { type Reader, selectRows } from '../connections/connection';
import { ifGranted } from '../errors';
import { type Settings, settingsClause } from '../sql';
import { allColumns, type Column, FROM_PAYLOAD, OWN_COLUMNS } from './columns';
import { addColumn, addIndexes, changeView, createDatabase, createTables, materializeColumn, tableNames } from './ddl';
import { type Derived, derivedTables, eventsOf, fillDerived } from './derived';
import { isBehind } from './feeding';
import { databaseEngine, inspect, isCurrent, type Schema, suitedTo } from './inspect';
import { olderEvents } from './older-events';
import { named } from './small-table';
import { ttlChanges } from './ttl';

/** A quiet node's rows can span more days than an insert may by default. A copy is done only once the shards have it. */
export const fillSettings = ({ cluster_name }: SchemaConfig): Settings => ({
  max_partitions_per_insert_block: 0,
  ...(cluster_name && { distributed_foreground_insert: 1 }),
});

export function fullSchema(config: SchemaConfig): string[] {
  return [...(config.replicatedDatabase ? [] : [createDatabase(config)]), ...createTables(config).values()];
}

/** Rows from before the upgrade, and from nodes that have not yet noticed it, then still read right. */
function withDefault(column: Column): Column {
  return OWN_COLUMNS.includes(column) ? { ...column, fill: FROM_PAYLOAD[column.name] } : column;
}

/** What makes a small table whole, in three parts. `isBehind` says that it is there, and lacks rows. */
function stepsFor(
  config: SchemaConfig,
  schema: Schema,
  table: Derived,
  isBehind: boolean,
): Record<'table' | 'view' | 'rows', string[]> {
  const { engines, unclustered } = schema;
  // The cluster's column may be new, and not yet written into the old rows.
  const [statements, events] = [
    createTables(config),
    { ...eventsOf(config), cluster: eventsOf(config, schema.columns).cluster },
  ];
  const create = (name: string): string[] => (engines.has(name) ? [] : [statements.get(name) as string]);
  const lacksCluster = (name: string): boolean => table.kind !== 'incidents' && unclustered.has(name);
  const addCluster = (name: string): string[] =>
    lacksCluster(name) ? named('k8s_cluster').map((column) => addColumn(config, name, column)) : [];
  const lacksRows = isBehind || !engines.has(table.view) || !engines.has(table.local);
  // A row that is copied again replaces the one that has no cluster.
  const clustersRows = lacksCluster(table.view) ? [{ ...events, where: `${events.cluster} != ''` }] : [];
  return {
    table: [...new Set([table.local, table.name])].flatMap((name) => [...create(name), ...addCluster(name)]),
    view: lacksCluster(table.view) ? [changeView(config, table)] : create(table.view),
    rows: (lacksRows ? [events, ...olderEvents(config, schema, table)] : clustersRows).map(
      (rows) => `${fillDerived(config, table, rows)}\n${settingsClause(fillSettings(config))}`,
    ),
  };
}

async function smallTableSteps(reader: Reader, config: SchemaConfig, schema: Schema): Promise<string[]> {
  const steps: ReturnType<typeof stepsFor>[] = [];
  for (const table of Object.values(derivedTables(config)).toReversed())
    steps.push(
      stepsFor(config, schema, table, isCurrent(schema, table) && (await isBehind(reader, config, schema, table))),
    );
  const tables = steps.flatMap(({ table }) => table);
  // Nothing is written to the embedded store meanwhile. With its view last, a copy that is cut short is made again.
  if (config.endpoint.includes('embedded'))
    return [...tables, ...steps.flatMap(({ rows, view }) => [...rows, ...view])];
  return [...tables, ...steps.flatMap(({ view }) => view), ...steps.flatMap(({ rows }) => rows)];
}

/** The steps from the schema that exists to the one that the config describes. `tell` is given what the user should know. */
export async function upgradeSteps(
  reader: Reader,
  given: SchemaConfig,
  tell: (notice: string) => void = () => {},
): Promise<string[]> {
  const config = suitedTo(given, await databaseEngine(reader, given));
  const names = tableNames(config);
  const schema = await inspect(reader, config);
  const { engines, columns } = schema;
  if (!engines.has(names.events)) return fullSchema(config);
  if ((engines.get(names.events) === 'Distributed') !== Boolean(config.cluster_name)) {
    throw new Error(
      `${names.events} is not laid out as this config says; with cluster_name it must be a Distributed table over ${config.table}_local`,
    );
  }
  if (!engines.has(names.localEvents)) return fullSchema(config);
  const ttls = ttlChanges(config, schema);
  for (const { text, sql } of ttls)
    tell(
      `${text}; ${sql ? 'a step below changes that' : 'write the TTL that you want in the config, since a default deletes nothing'}`,
    );
  // This table needs a grant of its own. The steps for indexes do no harm where they exist.
  const indexes = await ifGranted(
    selectRows<[string]>(
      reader,
      'SELECT name FROM system.data_skipping_indices WHERE database = {database:String} AND table = {table:String}',
      { database: config.database, table: names.localEvents },
    ),
  );
  const missing = allColumns(config.columns)
    .filter(({ name }) => !columns.has(name))
    .map(withDefault);
  const [inOldRows, isEmbedded] = [missing.filter(({ fill }) => fill), config.endpoint.includes('embedded')];
  // No later step reads the cluster's column, so a server can write it in its own time.
  const mustWait = ({ name }: Column): boolean => isEmbedded || name !== 'k8s_cluster';
  return [
    ...[...new Set([names.localEvents, names.events])].flatMap((table) =>
      missing.map((column) => addColumn(config, table, column)),
    ),
    ...inOldRows.filter(mustWait).map((column) => materializeColumn(config, column, true)),
    ...addIndexes(config, indexes?.flat() ?? []),
    ...ttls.flatMap(({ sql }) => sql ?? []),
    ...(await smallTableSteps(reader, config, schema)),
    ...inOldRows.filter((column) => !mustWait(column)).map((column) => materializeColumn(config, column, false)),
  ];
}
