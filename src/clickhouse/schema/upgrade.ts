import type { SchemaConfig } from '../config';
import { type Reader, selectRows } from '../connections/connection';
import { ifGranted } from '../errors';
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
import { inspect } from './inspect';

export function fullSchema(config: SchemaConfig): string[] {
  return [createDatabase(config), ...createTables(config).values()];
}

/** Rows from before the upgrade, and from nodes that have not yet noticed it, then still read right. */
function withDefault(column: Column): Column {
  const expression = OWN_COLUMNS.includes(column) && FROM_PAYLOAD[column.name];
  return expression ? { ...column, options: `DEFAULT ${expression} ${column.options}` } : column;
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
    ...[...createTables(config)].filter(([name]) => !engines.has(name)).map(([, sql]) => sql),
  ];
  const unfed = Object.values(derivedTables(config)).filter(({ view }) => !engines.has(view));
  return [...steps, ...unfed.map((table) => fillDerived(config, table))];
}
