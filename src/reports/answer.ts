import type { SchemaConfig } from '../clickhouse/config';
import type { Params, Reader } from '../clickhouse/connections/connection';
import { ClickHouseError, Code, ifGranted } from '../clickhouse/errors';
import { derivedTables } from '../clickhouse/schema/ddl';
import { comparable, isBehind } from '../clickhouse/schema/feeding';
import { inspect, sees } from '../clickhouse/schema/inspect';
import { literal, qualified } from '../clickhouse/sql';
import { fromMillis } from '../model/time';
import { unjudgedNodes } from './failures';
import { paramsOf, type ReportFilter } from './filter';
import { gapsInRange } from './gaps';
import { REPORTS, type Report } from './queries';
import { type Relations, relationsOf } from './relations';
import { parseResult, type Result } from './result';

export interface Answer {
  readonly result: Result;
  /** Reasons not to take the result for the whole truth. */
  readonly warnings: readonly string[];
}

const UPGRADE = '"containerd-collector schema --upgrade" prints the steps to add them';

/** Given the question, a small table that it would read is left out if that has fallen behind the events table. */
export async function findRelations(
  reader: Reader,
  config: SchemaConfig,
  question?: { report: Report; filter: ReportFilter },
): Promise<Relations> {
  const schema = await inspect(reader, config);
  if (schema.columns.size === 0)
    throw new ClickHouseError(
      `${reader.name} has no table ${qualified(config.database, config.table)} that this user may read; has the collector run?`,
      { code: Code.noTable },
    );
  if (schema.columns.has('attributes') && !schema.columns.has('workload_kind')) {
    const how = config.endpoint.includes('embedded')
      ? 'start the collector once, which runs "schema --upgrade" on an embedded store'
      : 'as an administrator, run the steps that "containerd-collector schema --upgrade" prints';
    throw new Error(`${qualified(config.database, config.table)} has the schema of an earlier release; ${how}`);
  }
  const { failures, timeline } = derivedTables(config);
  const engines = new Map(schema.engines);
  // Any grant shows a table, also one that does not let it be read.
  for (const { name } of [failures, timeline].filter((table) => sees(schema, table))) {
    const probe = `SELECT * FROM ${qualified(config.database, name)} LIMIT 0`;
    if (!(await ifGranted(reader.select(probe, {})))) engines.delete(name);
  }
  const readable = { ...schema, engines };
  if (!question) return relationsOf(config, readable);
  const { report, filter } = question;
  const range = { since: fromMillis(filter.since.getTime()), until: fromMillis(filter.until.getTime()) };
  const sql = report.sql(relationsOf(config, readable), filter);
  // Every report looks for gaps among the incidents.
  const used = comparable(config, readable).filter(
    ({ kind, name }) => kind === 'incidents' || sql.includes(qualified(config.database, name)),
  );
  const found = await Promise.all(used.map((table) => isBehind(reader, config, readable, table, range)));
  const behind = used.filter((_, index) => found[index]).map(({ name }) => name);
  for (const name of behind) engines.delete(name);
  return { ...relationsOf(config, readable), behind };
}

export async function select(reader: Reader, sql: string, params: Params): Promise<Result> {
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

const isOnFailures = (report: Report): boolean =>
  [REPORTS.failures, REPORTS.why, REPORTS.nodes, REPORTS.crashes, REPORTS.oom].some((each) => each === report);
const isOnNodes = (report: Report): boolean => report === REPORTS.gaps || report === REPORTS.nodes;

async function unjudgedWarning(reader: Reader, relations: Relations, filter: ReportFilter): Promise<string[]> {
  const { rows } = await select(reader, unjudgedNodes(relations, filter), paramsOf(filter));
  const [count = 0, names = []] = (rows[0] ?? []) as [number?, string[]?];
  const where = `${names.join(', ')}${count > names.length ? ` and ${count - names.length} more nodes` : ''}`;
  const advice = 'upgrade the collector there, or take "failures: false" out of its config';
  return count
    ? [`containers failed or were stopped on ${where} with no verdict, so failures may be missing; ${advice}`]
    : [];
}

function schemaWarning({ missing, failuresMissing, timelineMissing }: Relations, report: Report): string[] {
  if (missing.length > 0)
    return [
      `the table lacks ${missing.join(', ')}, so this knows no pods or workloads, nor which nodes give no verdicts; ${UPGRADE}`,
    ];
  const isTimeline = report === REPORTS.timeline;
  const cost = `so this read the large table, which is slower${isTimeline ? '' : ' and keeps less history'}`;
  return (isTimeline ? timelineMissing : failuresMissing && isOnFailures(report))
    ? [
        `this user cannot read a ${isTimeline ? 'timeline' : 'failures'} table that a view feeds, ${cost}; grant SELECT and SHOW TABLES on them, or run "schema --upgrade"`,
      ]
    : [];
}

/** What the tables lack for this report, and the nodes that give no verdicts. */
export async function caveats(
  reader: Reader,
  relations: Relations,
  report: Report,
  filter: ReportFilter,
): Promise<string[]> {
  const warnings: string[] = [];
  if (relations.viewMissing)
    warnings.push(
      'the incidents table was not used, since this user sees no view that feeds it; grant SHOW TABLES on the view, or run "schema --upgrade"',
    );
  for (const name of relations.behind ?? [])
    warnings.push(
      `${name} lacks rows that the events table has, so this read the large table, which is slower and keeps less history; see that its view works, then run what "schema --upgrade" prints`,
    );
  if (report !== REPORTS.gaps && !relations.behind?.length) warnings.push(...schemaWarning(relations, report));
  // A table with no attributes cannot say which exits were judged.
  if (isOnFailures(report) && !relations.missing.includes('attributes'))
    warnings.push(...(await unjudgedWarning(reader, relations, filter)));
  return warnings;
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
  warnings.push(...(await caveats(reader, relations, report, filter)));
  if (!isOnNodes(report)) warnings.push(...(await gapWarning(reader, relations, filter)));
  return {
    result: { columns, rows: report === REPORTS.timeline ? rows.slice(-filter.limit) : rows.slice(0, filter.limit) },
    warnings,
  };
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

export function standaloneSql(relations: Relations, report: Report, filter: ReportFilter): string {
  return withValues(report.sql(relations, filter), paramsOf(filter));
}
