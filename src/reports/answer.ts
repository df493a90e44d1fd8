import type { SchemaConfig } from '../clickhouse/config';
import type { Params, Reader } from '../clickhouse/connections/connection';
import { inspect } from '../clickhouse/schema/inspect';
import { literal, qualified } from '../clickhouse/sql';
import { paramsOf, type ReportFilter } from './filter';
import { gapsInRange, REPORTS, type Report } from './queries';
import { type Relations, relationsOf } from './relations';
import { parseResult, type Result } from './result';

export interface Answer {
  readonly result: Result;
  /** Reasons not to take the result for the whole truth. */
  readonly warnings: readonly string[];
}

const UPGRADE = '"containerd-collector schema --upgrade" prints the steps to add them';

export async function findRelations(reader: Reader, config: SchemaConfig): Promise<Relations> {
  const schema = await inspect(reader, config);
  if (schema.columns.size === 0)
    throw new Error(
      `${reader.name} has no table ${qualified(config.database, config.table)} that this user may read; has the collector run?`,
    );
  return relationsOf(config, schema);
}

async function select(reader: Reader, sql: string, params: Params): Promise<Result> {
  const result = parseResult(await reader.select(sql, params));
  if (!result) throw new Error(`the answer from ${reader.name} broke off`);
  return result;
}

async function gapWarning(reader: Reader, relations: Relations, filter: ReportFilter): Promise<string[]> {
  const sql = `SELECT count(), uniqExact(node_id), min(node_id) FROM (${gapsInRange(relations, filter)})`;
  const [gaps, nodes, first] = (await select(reader, sql, paramsOf(filter))).rows[0] ?? [];
  const where = nodes === 1 ? first : `${nodes} nodes`;
  return gaps ? [`this range overlaps ${gaps} gap(s) on ${where}, so events may be missing; see "report gaps"`] : [];
}

export async function answer(
  reader: Reader,
  relations: Relations,
  report: Report,
  filter: ReportFilter,
): Promise<Answer> {
  const { missing } = relations;
  if (filter.pod !== undefined && missing.includes('k8s_pod'))
    throw new Error(`--pod needs the k8s_pod column, and the table lacks ${missing.join(', ')}; ${UPGRADE}`);
  // One more than asked for shows whether there are more.
  const { columns, rows } = await select(
    reader,
    report.sql(relations, filter),
    paramsOf({ ...filter, limit: filter.limit + 1 }),
  );
  const warnings =
    rows.length > filter.limit ? [`there are more than ${filter.limit} rows; raise --limit to see them`] : [];
  if (relations.viewMissing)
    warnings.push(
      'the incidents table was not used, since this user sees no view that feeds it; grant SHOW TABLES on the view, or run "schema --upgrade"',
    );
  if (report !== REPORTS.gaps) {
    if (missing.length > 0)
      warnings.push(
        `the table lacks ${missing.join(', ')}, so this uses payloads alone, and knows no pods or Kubernetes namespaces; ${UPGRADE}`,
      );
    warnings.push(...(await gapWarning(reader, relations, filter)));
  }
  return {
    result: { columns, rows: report === REPORTS.timeline ? rows.slice(-filter.limit) : rows.slice(0, filter.limit) },
    warnings,
  };
}

/** The query with its parameters written in, for use elsewhere. */
export function standaloneSql(relations: Relations, report: Report, filter: ReportFilter): string {
  const params = paramsOf(filter);
  // Quoted names come first, so that one that looks like a parameter is left alone.
  return report
    .sql(relations, filter)
    .replace(/`(?:[^`\\]|\\.)*`|\{(\w+):([^}]+)\}/g, (whole, name: string | undefined, type: string) => {
      const value = name === undefined ? undefined : params[name];
      if (value === undefined) return whole;
      if (typeof value === 'number') return String(value);
      return type === 'String' ? literal(value) : `toDateTime64(${literal(value)}, 3, 'UTC')`;
    });
}
