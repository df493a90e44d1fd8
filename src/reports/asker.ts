/** Asks questions of one store. It looks at the tables once, and at each small one when a question first reads it. */
import type { SchemaConfig } from '../clickhouse/config';
import type { Params, Reader } from '../clickhouse/connections/connection';
import { ClickHouseError, Code, ifGranted } from '../clickhouse/errors';
import { type Derived, derivedTables, type Kind } from '../clickhouse/schema/derived';
import { isBehind } from '../clickhouse/schema/feeding';
import { inspect, isCurrent, type Schema } from '../clickhouse/schema/inspect';
import { literal, qualified } from '../clickhouse/sql';
import { fromMillis } from '../model/time';
import { type Filter, paramsOf } from './filter';
import type { Question } from './question';
import { type Fault, type Relations, relationsOf } from './relations';
import { objectsOf, parseResult, type Result } from './result';

export interface Asker {
  /** With the faults that have been found so far. */
  readonly relations: Relations;
  /** The queries so far, with their values written in. */
  readonly asked: readonly { readonly title: string; readonly sql: string }[];
  sqlOf(question: Question, filter: Filter): Promise<string>;
  result(question: Question, filter: Filter): Promise<Result>;
  rows<Row>(question: Question<Row>, filter: Filter): Promise<Row[]>;
}

/** A query with its parameters written in, for use elsewhere. */
export function withValues(sql: string, params: Params): string {
  // Quoted names come first, so that one that looks like a parameter is left alone.
  return sql.replace(/`(?:[^`\\]|\\.)*`|\{(\w+):([^}]+)\}/g, (whole, name: string | undefined, type: string) => {
    const value = name === undefined ? undefined : params[name];
    if (value === undefined) return whole;
    if (typeof value === 'number') return String(value);
    return type === 'String' ? literal(value) : `toDateTime64(${literal(value)}, 3, 'UTC')`;
  });
}

function refuseUnusable(reader: Reader, config: SchemaConfig, { columns }: Schema): void {
  const name = qualified(config.database, config.table);
  if (columns.size === 0)
    throw new ClickHouseError(`${reader.name} has no table ${name} that this user may read; has the collector run?`, {
      code: Code.noTable,
    });
  if (!columns.has('attributes') || columns.has('workload_kind')) return;
  const how = config.endpoint.includes('embedded')
    ? 'start the collector once, which runs "schema --upgrade" on an embedded store'
    : 'as an administrator, run the steps that "containerd-collector schema --upgrade" prints';
  throw new Error(`${name} has the schema of an earlier release; ${how}`);
}

/** A small table is used only if it has kept up with the events table in this range. */
export async function askerOn(reader: Reader, config: SchemaConfig, { since, until }: Filter): Promise<Asker> {
  const schema = await inspect(reader, config);
  refuseUnusable(reader, config, schema);
  const range = { since: fromMillis(since.getTime()), until: fromMillis(until.getTime()) };
  const [faults, looks] = [{} as Partial<Record<Kind, Fault>>, new Map<Kind, Promise<void>>()];
  const asked: Asker['asked'][number][] = [];
  const nameOf = ({ name }: Derived): string => qualified(config.database, name);

  async function look(table: Derived): Promise<void> {
    // Any grant shows a table, also one that does not let it be read.
    const probe = `SELECT * FROM ${nameOf(table)} LIMIT 0`;
    if (!isCurrent(schema, table) || !(await ifGranted(reader.select(probe, {})))) faults[table.kind] = 'unreadable';
    else if (await isBehind(reader, config, schema, table, range)) faults[table.kind] = 'behind';
  }

  async function sqlOf(question: Question, filter: Filter): Promise<string> {
    const sql = question.sql(relationsOf(config, schema, faults), filter);
    const used = Object.values(derivedTables(config)).filter((table) => sql.includes(nameOf(table)));
    for (const table of used) if (!looks.has(table.kind)) looks.set(table.kind, look(table));
    await Promise.all(used.map(({ kind }) => looks.get(kind)));
    return used.some(({ kind }) => faults[kind]) ? sqlOf(question, filter) : sql;
  }

  async function result(question: Question, filter: Filter): Promise<Result> {
    const [sql, params] = [await sqlOf(question, filter), paramsOf(filter)];
    asked.push({ title: question.title, sql: withValues(sql, params) });
    const found = parseResult(await reader.select(sql, params));
    if (!found) throw new Error(`the answer from ${reader.name} broke off`);
    return found;
  }

  return {
    get relations() {
      return relationsOf(config, schema, faults);
    },
    asked,
    sqlOf,
    result,
    rows: async (question, filter) => objectsOf(await result(question, filter)),
  };
}
