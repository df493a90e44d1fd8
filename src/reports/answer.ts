import type { ClickHouseConfig } from '../exporters/clickhouse/config';
import type { Params } from '../exporters/clickhouse/connection';
import { inspect, type Reader } from '../exporters/clickhouse/inspect';
import { literal, qualified } from '../exporters/clickhouse/sql';
import { gapsInRange, REPORTS, type Report } from './questions';
import { parseResult, type Result } from './result';
import { paramsOf, type Scope } from './scope';
import { type Source, sourceOf } from './source';

export interface Answer {
  readonly result: Result;
  /** Reasons not to take the result for the whole truth. */
  readonly warnings: readonly string[];
}

const UPGRADE = '"containerd-collector schema --upgrade" prints the steps to add them';

export async function findSource(reader: Reader, config: ClickHouseConfig): Promise<Source> {
  const schema = await inspect(reader, config);
  if (schema.columns.size === 0)
    throw new Error(
      `${reader.name} has no table ${qualified(config.database, config.table)} that this user may read; has the collector run?`,
    );
  return sourceOf(config, schema);
}

async function select(reader: Reader, sql: string, params: Params): Promise<Result> {
  const result = parseResult(await reader.select(sql, params));
  if (!result) throw new Error(`the answer from ${reader.name} broke off`);
  return result;
}

async function gapWarning(reader: Reader, source: Source, scope: Scope): Promise<string[]> {
  const sql = `SELECT count(), uniqExact(node_id), min(node_id) FROM (${gapsInRange(source, scope)})`;
  const [gaps, nodes, first] = (await select(reader, sql, paramsOf(scope))).rows[0] ?? [];
  const where = nodes === 1 ? first : `${nodes} nodes`;
  return gaps ? [`this range overlaps ${gaps} gap(s) on ${where}, so events may be missing; see "report gaps"`] : [];
}

export async function answer(reader: Reader, source: Source, report: Report, scope: Scope): Promise<Answer> {
  const { missing } = source;
  if (scope.pod !== undefined && missing.includes('k8s_pod'))
    throw new Error(`--pod needs the k8s_pod column, and the table lacks ${missing.join(', ')}; ${UPGRADE}`);
  // One more than asked for shows whether there are more.
  const { columns, rows } = await select(
    reader,
    report.sql(source, scope),
    paramsOf({ ...scope, limit: scope.limit + 1 }),
  );
  const warnings =
    rows.length > scope.limit ? [`there are more than ${scope.limit} rows; raise --limit to see them`] : [];
  if (source.unfed)
    warnings.push(
      'the incidents table was not used, since this user sees no view that feeds it; grant SHOW TABLES on the view, or run "schema --upgrade"',
    );
  if (report !== REPORTS.gaps) {
    if (missing.length > 0)
      warnings.push(
        `the table lacks ${missing.join(', ')}, so this uses payloads alone, and knows no pods or Kubernetes namespaces; ${UPGRADE}`,
      );
    warnings.push(...(await gapWarning(reader, source, scope)));
  }
  return {
    result: { columns, rows: report === REPORTS.timeline ? rows.slice(-scope.limit) : rows.slice(0, scope.limit) },
    warnings,
  };
}

/** The query with its parameters written in, for use elsewhere. */
export function standaloneSql(source: Source, report: Report, scope: Scope): string {
  const params = paramsOf(scope);
  // Quoted names come first, so that one that looks like a parameter is left alone.
  return report
    .sql(source, scope)
    .replace(/`(?:[^`\\]|\\.)*`|\{(\w+):([^}]+)\}/g, (whole, name: string | undefined, type: string) => {
      const value = name === undefined ? undefined : params[name];
      if (value === undefined) return whole;
      if (typeof value === 'number') return String(value);
      return type === 'String' ? literal(value) : `toDateTime64(${literal(value)}, 3, 'UTC')`;
    });
}
