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
  const tables = await selectRows<[string, string]>(
    reader,
    `SELECT name, engine FROM system.tables WHERE database = {database:String} AND name IN (${list.join(', ')})`,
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
    engines: new Map(tables),
    columns: new Map(columns.map(([name, type, defaultKind]) => [name, { type, defaultKind }])),
  };
}
