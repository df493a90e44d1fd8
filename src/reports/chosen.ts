/** The failures that a filter chooses, as SQL. */
import { SHORT_ID } from '../clickhouse/schema/workloads';
import { type CauseRow, causesOf } from '../failures/causes';
import { LASTING } from '../failures/timing';
import { FAILURE_TYPE } from '../model/failure';
import { andAmong, andFilters, andSubject, type Filter, OF_FAILURES, type Parameter } from './filter';
import type { Relations } from './relations';
import { isFound } from './search';
import { between, END, lookBack, type Page, quoted, SINCE, sinceMonthOf, UNTIL } from './sql';

/** From least to most urgent. `unknown`: its records stopped, and none told of its end. Only a lasting failure has one. */
export const STATES = ['', 'ended', 'unknown', 'ongoing'] as const;
export type State = (typeof STATES)[number];

export const isOfKind = (column: string, ...kinds: CauseRow['kind'][]): string =>
  `${column} IN (${quoted(kinds.flatMap(causesOf))})`;

/** A workload is known by these. */
export const WORKLOAD = 'k8s_cluster, scope, workload';

const COVERS = `INTERVAL ${LASTING.covers / 1000} SECOND`;
const COLUMNS = `${WORKLOAD}, workload_kind, k8s_pod, k8s_container, container_id, node_id, image_name, revision, cause, fingerprint, is_probable, began_at, event_uuid`;

/** A failure that names no revision may be of this one, unless it began before the range. */
const andOfRevision = (filter: Filter): string =>
  filter.revisions
    ? ` AND (revision = '' AND began_at >= ${SINCE} OR true${andAmong('revision', 'revisions', filter)})`
    : '';

/** The filter's conditions on the workloads table, but for the range and the search. To follow another. */
export const andChosen = (filter: Filter, names: readonly Parameter[] = OF_FAILURES): string =>
  `${andFilters(filter, names)}${andSubject(filter, [SHORT_ID])}${andAmong('workload', 'workloads', filter)}${andOfRevision(filter)}`;

/** The rows of the history table for a page's workloads. Names that are given take less planning than the page's. */
export const inPastOf = (filter: Filter, page: Page): string =>
  `${sinceMonthOf('period', lookBack(false))} AND first_at <= ${UNTIL}${andFilters(filter, ['cluster'])}${
    andAmong('workload', 'workloads', filter) || ` AND workload GLOBAL IN (${page.pick('workload')})`
  }`;

const FROM = { failure: SINCE, spell: `${SINCE} - ${COVERS}` };
type Kind = keyof typeof FROM;

/** The FROM and WHERE of the records that can tell of a failure in the range, whatever the search. */
export const candidates = ({ workloads }: Relations, filter: Filter, kind?: Kind): string =>
  `FROM ${workloads} WHERE kind IN (${quoted(kind ? [kind] : Object.keys(FROM))}) AND ${between(FROM[kind ?? 'spell'])}${andChosen(filter)}`;

/** Likewise, of those that the search finds. */
export function records(relations: Relations, filter: Filter, kind?: Kind): string {
  const rows = candidates(relations, filter, kind);
  return `${rows} AND ${isFound(filter.search, rows, kind !== 'spell')}`;
}

/**
 * A row for each failure, with `seen_at`, `state`, and a `time` in the range. It may be present twice, with one `id`.
 *
 * A lasting failure has a record every five minutes. Each spell that held at some time in the range gives one row, with the
 * columns of its last record. One whose records stopped a day ago is over, if only because its node is gone.
 */
export function chosen(relations: Relations, filter: Filter): string {
  const isRecord = `event_type = '${FAILURE_TYPE}'`;
  return `(
  SELECT id, ${COLUMNS}, event_timestamp AS seen_at, event_timestamp AS time, '' AS state
  ${records(relations, filter, 'failure')}
  UNION ALL
  SELECT id, ${COLUMNS}, seen_at, greatest(began_at, ${SINCE}) AS time,
    multiIf(ended_at > 0 OR seen_at < ${END} - INTERVAL 1 DAY, 'ended', seen_at < ${END} - ${COVERS}, 'unknown', 'ongoing') AS state
  FROM (
    SELECT id, maxIf(event_timestamp, ${isRecord}) AS seen_at, maxIf(event_timestamp, NOT ${isRecord}) AS ended_at,
      ${COLUMNS.split(', ')
        .map((name) => `argMaxIf(${name}, event_timestamp, ${isRecord}) AS ${name}`)
        .join(', ')}
    FROM (SELECT * ${records(relations, filter, 'spell')}) GROUP BY id
  )
  WHERE seen_at > 0 AND if(ended_at > 0, ended_at, seen_at + ${COVERS}) >= ${SINCE}
)`;
}

/** These columns of a few failures' last records. `wanted` is a query for their `seen_at` and `id`. Payloads are large. */
export const lastRecords = (relations: Relations, filter: Filter, columns: string, wanted: string): string =>
  `SELECT ${columns} ${candidates(relations, filter)}
  AND event_type = '${FAILURE_TYPE}' AND (event_timestamp, id) GLOBAL IN (${wanted}) LIMIT 1 BY id`;
