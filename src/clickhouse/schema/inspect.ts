import type { SchemaConfig } from '../config';
import { type CallOptions, type Reader, selectRows } from '../connections/connection';
import { tableNames } from './ddl';
import { type Derived, derivedTables } from './derived';

export interface ExistingColumn {
  readonly type: string;
  /** '', DEFAULT, MATERIALIZED, ALIAS or EPHEMERAL. */
  readonly defaultKind: string;
}

export interface Schema {
  /** The engine of each of our tables that exists, and that this user may see. */
  readonly engines: ReadonlyMap<string, string>;
  /** What follows ENGINE in the DDL of each of them. */
  readonly definitions: ReadonlyMap<string, string>;
  /** Of the events table. */
  readonly columns: ReadonlyMap<string, ExistingColumn>;
  /** The tables and views whose columns are seen, and that have none for the cluster. */
  readonly unclustered: ReadonlySet<string>;
}

/** Whether this user sees the table, and the view that feeds it. */
export function sees({ engines }: Schema, { name, view }: Derived): boolean {
  return engines.has(name) && engines.has(view);
}

/** Whether it also has all its columns, and the events table has what they are filled from. */
export function isCurrent(schema: Schema, table: Derived): boolean {
  const { columns, unclustered } = schema;
  const isWhole =
    table.kind === 'incidents' ? columns.has('attributes') : columns.has('k8s_cluster') && !unclustered.has(table.name);
  return sees(schema, table) && isWhole;
}

/** Any grant on a table shows it in these two system tables, so this works for a user who may only insert. */
export async function inspect(reader: Reader, config: SchemaConfig, options?: CallOptions): Promise<Schema> {
  const derived = Object.values(derivedTables(config)).flatMap(({ name, local, view }) => [name, local, view]);
  const all = [...Object.values(tableNames(config)), ...derived];
  const names = Object.fromEntries(all.map((name, index) => [`name${index}`, name]));
  const list = Object.keys(names).map((key) => `{${key}:String}`);
  const tables = await selectRows<[string, string, string]>(
    reader,
    `SELECT name, engine, engine_full FROM system.tables WHERE database = {database:String} AND name IN (${list.join(', ')})`,
    { database: config.database, ...names },
    options,
  );
  const columns = await selectRows<[string, string, string, string]>(
    reader,
    `SELECT table, name, type, default_kind FROM system.columns
WHERE database = {database:String} AND table IN (${list.join(', ')}) AND (table = {table:String} OR name IN ('event_timestamp', 'k8s_cluster'))`,
    { database: config.database, table: config.table, ...names },
    options,
  );
  const having = (column: string): string[] => columns.flatMap(([table, name]) => (name === column ? table : []));
  const own = columns.filter(([table]) => table === config.table);
  return {
    engines: new Map(tables.map(([name, engine]) => [name, engine])),
    definitions: new Map(tables.map(([name, , definition]) => [name, definition])),
    columns: new Map(own.map(([, name, type, defaultKind]) => [name, { type, defaultKind }])),
    unclustered: new Set(having('event_timestamp').filter((table) => !having('k8s_cluster').includes(table))),
  };
}

/** Undefined if there is no such database, or this user has no grant in it. */
export async function databaseEngine(
  reader: Reader,
  { database }: SchemaConfig,
  { signal }: CallOptions = {},
): Promise<string | undefined> {
  const query = 'SELECT engine FROM system.databases WHERE name = {database:String}';
  return (await selectRows<[string]>(reader, query, { database }, { signal }))[0]?.[0];
}

/** The config, for DDL in a database with that engine. Shared is what ClickHouse Cloud has in place of Replicated. */
export function suitedTo<Config extends SchemaConfig>(
  config: Config,
  engine: string | undefined,
): Config & SchemaConfig {
  return { ...config, replicatedDatabase: engine === 'Replicated' || engine === 'Shared' };
}
