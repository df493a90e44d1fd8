import type { SchemaConfig } from '../config';
import { type CallOptions, type Reader, selectRows } from '../connections/connection';
import { type Derived, derivedTables, tableNames } from './ddl';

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
}

/** Whether this user sees the table, and the view that feeds it. */
export function sees({ engines }: Schema, { name, view }: Derived): boolean {
  return engines.has(name) && engines.has(view);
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
  const columns = await selectRows<[string, string, string]>(
    reader,
    'SELECT name, type, default_kind FROM system.columns WHERE database = {database:String} AND table = {table:String}',
    { database: config.database, table: config.table },
    options,
  );
  return {
    engines: new Map(tables.map(([name, engine]) => [name, engine])),
    definitions: new Map(tables.map(([name, , definition]) => [name, definition])),
    columns: new Map(columns.map(([name, type, defaultKind]) => [name, { type, defaultKind }])),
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
