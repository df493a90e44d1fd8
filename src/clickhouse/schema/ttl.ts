/** How long each table keeps its rows, against what the config says. */
import type { SchemaConfig } from '../config';
import { changeTtl, tableNames, ttlOf } from './ddl';
import { derivedTables } from './derived';
import type { Schema } from './inspect';

const DAY_MS = 86_400_000;
const UNITS: Readonly<Record<string, number>> = {
  Second: 1000,
  Minute: 60_000,
  Hour: 3_600_000,
  Day: DAY_MS,
  Week: 7 * DAY_MS,
  Month: 30 * DAY_MS,
  Year: 365 * DAY_MS,
};
const PLAIN_TTL = /^(?:to\w+\(event_timestamp\)|event_timestamp) \+ toInterval(\w+)\((\d+)\)$/;

/** In milliseconds, where 0 is for ever. Undefined if the table is not seen, or has rules of its own, such as moves. */
export function keptFor({ definitions }: Schema, table: string): number | undefined {
  const definition = definitions.get(table);
  if (!definition || !/^\w*MergeTree/.test(definition)) return undefined;
  const [, clause] = / ORDER BY .*? TTL (.*?)(?: SETTINGS |$)/.exec(definition) ?? [];
  if (clause === undefined) return 0;
  const [, unit = '', count] = PLAIN_TTL.exec(clause) ?? [];
  return Number(count) * (UNITS[unit] ?? Number.NaN) || undefined;
}

export interface TtlChange {
  readonly table: string;
  /** Such as "events keeps rows for 720h, but ttl says 24h". */
  readonly text: string;
  /** Left out if it would delete rows, though the config only has a default. */
  readonly sql?: string;
}

export const ttlText = (ms: number): string =>
  ms === 0 ? 'ever' : ms % 3_600_000 === 0 ? `${ms / 3_600_000}h` : `${ms / 1000}s`;

export function ttlChanges(config: SchemaConfig, schema: Schema): TtlChange[] {
  const tables = [
    { local: tableNames(config).localEvents, ttl: 'ttl' as const },
    ...Object.values(derivedTables(config)),
  ];
  return tables.flatMap(({ local: table, ttl: key }): TtlChange[] => {
    const [has, wanted] = [keptFor(schema, table), ttlOf(config, key)];
    const isGiven = config.givenKeys?.some((given) => given === key || given === `${key}_days`);
    // A table that somebody else made was never meant to have our default.
    const isOurs = schema.definitions.get(table)?.includes('ttl_only_drop_parts');
    if (has === undefined || has === wanted || !(isGiven || isOurs)) return [];
    const text = `${table} keeps rows for ${ttlText(has)}, but ${key} ${isGiven ? 'says' : 'defaults to'} ${wanted ? ttlText(wanted) : 0}`;
    const deletes = wanted > 0 && (has === 0 || has > wanted);
    return [{ table, text, sql: deletes && !isGiven ? undefined : changeTtl(config, table, wanted) }];
  });
}
