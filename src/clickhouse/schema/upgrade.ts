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
  type Derived,
  derivedTables,
  fillDerived,
  materializeColumn,
  tableNames,
} from './ddl';
import { comparable, isBehind } from './feeding';
import { databaseEngine, inspect, type Schema, suitedTo } from './inspect';
import { ttlChanges } from './ttl';

/** A quiet node's rows can span more days than an insert may by default. */
export const FILL_SETTINGS = { max_partitions_per_insert_block: 0 };

export function fullSchema(config: SchemaConfig): string[] {
  return [...(config.replicatedDatabase ? [] : [createDatabase(config)]), ...createTables(config).values()];
}

/** Rows from before the upgrade, and from nodes that have not yet noticed it, then still read right. */
function withDefault(column: Column): Column {
  const expression = OWN_COLUMNS.includes(column) && FROM_PAYLOAD[column.name];
  return expression ? { ...column, options: `DEFAULT ${expression} ${column.options}` } : column;
}

/** The tables and views that are missing, and the earlier rows of each table that lacks some. */
function addTables(config: SchemaConfig, engines: Schema['engines'], behind: readonly Derived[]): string[] {
  const creations = [...createTables(config)].filter(([name]) => !engines.has(name));
  const fills = new Map(
    Object.values(derivedTables(config))
      .filter(
        ({ kind, local, view }) =>
          !engines.has(view) || !engines.has(local) || behind.some((table) => table.kind === kind),
      )
      .map((table) => [table.view, `${fillDerived(config, table)}\n${settingsClause(FILL_SETTINGS)}`]),
  );
  // Nothing is written to the embedded store meanwhile. With its view last, a copy that is cut short is made again.
  const isEmbedded = config.endpoint.includes('embedded');
  const inPlace = (name: string): string[] => {
    const fill = isEmbedded ? fills.get(name) : undefined;
    return fill && fills.delete(name) ? [fill] : [];
  };
  return [...creations.flatMap(([name, sql]) => [...inPlace(name), sql]), ...fills.values()];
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
  const behind: Derived[] = [];
  for (const table of comparable(config, schema)) if (await isBehind(reader, config, schema, table)) behind.push(table);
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
  return [...steps, ...ttls.flatMap(({ sql }) => sql ?? []), ...addTables(config, engines, behind)];
}
