import type { SchemaConfig } from '../config';
import { type Reader, selectRows } from '../connections/connection';
import { ifGranted } from '../errors';
import { settingsClause } from '../sql';
import { allColumns, type Column, FROM_PAYLOAD, OWN_COLUMNS } from './columns';
import {
  addColumn,
  addIndexes,
  createDatabase,
  createTables,
  derivedTables,
  fillDerived,
  materializeColumn,
  tableNames,
} from './ddl';
import { inspect, type Schema } from './inspect';

/** A quiet node's rows can span more days than an insert may by default. */
const FILL_SETTINGS = { max_partitions_per_insert_block: 0 };

export function fullSchema(config: SchemaConfig): string[] {
  return [createDatabase(config), ...createTables(config).values()];
}

/** Rows from before the upgrade, and from nodes that have not yet noticed it, then still read right. */
function withDefault(column: Column): Column {
  const expression = OWN_COLUMNS.includes(column) && FROM_PAYLOAD[column.name];
  return expression ? { ...column, options: `DEFAULT ${expression} ${column.options}` } : column;
}

/** The tables and views that are missing, and the earlier rows of each table that no view has fed. */
function addTables(config: SchemaConfig, engines: Schema['engines']): string[] {
  const creations = [...createTables(config)].filter(([name]) => !engines.has(name));
  const fills = new Map(
    Object.values(derivedTables(config))
      .filter(({ view }) => !engines.has(view))
      .map((table) => [table.view, `${fillDerived(config, table)}\n${settingsClause(FILL_SETTINGS)}`]),
  );
  // Nothing is written to the embedded store meanwhile. With its view last, a copy that is cut short is made again.
  if (config.endpoint.includes('embedded'))
    return creations.flatMap(([name, sql]) => [fills.get(name) ?? [], sql].flat());
  return [...creations.map(([, sql]) => sql), ...fills.values()];
}

/** The additive steps from the schema that exists to the one that the config describes. */
export async function upgradeSteps(reader: Reader, config: SchemaConfig): Promise<string[]> {
  const names = tableNames(config);
  const { engines, columns } = await inspect(reader, config);
  if (!engines.has(names.events)) return fullSchema(config);
  if (!engines.has(names.localEvents) || (!config.cluster_name && engines.get(names.events) === 'Distributed')) {
    throw new Error(
      `${names.events} is not laid out as this config says; with cluster_name it must be a Distributed table over ${config.table}_local`,
    );
  }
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
  const steps = [
    ...[...new Set([names.localEvents, names.events])].flatMap((table) =>
      missing.map((column) => addColumn(config, table, column)),
    ),
    ...missing
      .filter(({ name }) => Object.hasOwn(FROM_PAYLOAD, name))
      .map((column) => materializeColumn(config, column)),
    ...addIndexes(config, indexes?.flat() ?? []),
  ];
  return [...steps, ...addTables(config, engines)];
}
