/** The reports on failure records, as SQL. */

import { CAUSES, rowOf } from '../failures/causes';
import { FAILURE_TYPE } from '../model/failure';
import { factColumns } from './facts';
import {
  andFilters,
  andSearch,
  history,
  historyStart,
  IN_RANGE,
  LIMIT,
  MILLIS,
  overTime,
  type ReportFilter,
  SINCE,
} from './filter';
import type { Relations } from './relations';
import { IS_LASTING, STATES, spells } from './spells';

export const IS_FAILURE = `event_type = '${FAILURE_TYPE}'`;
/** A pod's namespace, or else containerd's. */
export const SCOPE = "if(k8s_namespace = '', namespace, k8s_namespace)";
/** Failures that begin this soon after a revision's first start are new with it. */
const WITH_REVISION_SECONDS = 3600;
const NAMES_SHOWN = 10;

/** A failure's workload, or the nearest thing that is known. */
export const WORKLOAD =
  "multiIf(workload != '', workload, k8s_pod != '', k8s_pod, image_name != '', image_name, container_id)";
const SEARCHED = [
  "concat(scope, '/', name)",
  'k8s_pod',
  'k8s_container',
  'image_name',
  'node_id',
  'cause',
  "JSONExtractString(payload, 'reason')",
  "JSONExtractString(payload, 'oom', 'process')",
  "JSONExtractString(payload, 'message')",
  "JSONExtractString(payload, 'log')",
];

/** How far we look to see what is new. */
export const historyOf = ({ failuresMissing }: Relations): string => history(failuresMissing);

/** The causes that people know by the word that is searched for, such as CrashLoopBackOff. */
function causesCalled(search = ''): string[] {
  const isIt = (word: string): boolean => word.toLowerCase() === search.trim().toLowerCase();
  return CAUSES.filter((cause) => [rowOf(cause).label, ...rowOf(cause).words].some(isIt)).map(
    (cause) => `cause = '${cause}'`,
  );
}

/** Whether the flags choose a failure, which needs its `scope` and `name`. */
export function isChosen(filter: ReportFilter): string {
  const cause = filter.cause === undefined ? '' : ' AND cause = {cause:String}';
  return `${IN_RANGE}${andFilters(filter)}${cause}${andSearch(filter, SEARCHED, causesCalled(filter.search))}`;
}

const NAMED = `${SCOPE} AS scope, ${WORKLOAD} AS name`;

/** The failures that are no spells, once each, with the columns that those have. */
function singleFailures({ failures: table }: Relations, condition: string, columns = '*'): string {
  return `SELECT ${columns}, event_timestamp AS began_at, event_timestamp AS seen_at, '' AS state, ${NAMED}
  FROM ${table} WHERE ${IS_FAILURE} AND NOT ${IS_LASTING} AND ${condition} LIMIT 1 BY event_uuid`;
}

export function chosenSpells(relations: Relations, filter: ReportFilter, condition = ''): string {
  return `SELECT * FROM (${spells(relations, SINCE, NAMED)}) WHERE ${isChosen(filter)}${condition}`;
}

/** The failures that the flags choose, once each, with their `scope` and `name`. */
export function chosenFailures(relations: Relations, filter: ReportFilter, condition = ''): string {
  return `(
  ${singleFailures(relations, `${isChosen(filter)}${condition}`)}
  UNION ALL
  ${chosenSpells(relations, filter, condition)}
)`;
}

/** Likewise, whatever the flags, and with those before the range. Of these the payload is not read, since it is large. */
function allFailures(relations: Relations): string {
  return `${singleFailures(relations, IN_RANGE)}
  UNION ALL
  ${singleFailures(relations, `${historyOf(relations)} AND event_timestamp < ${SINCE}`, "* REPLACE ('' AS payload)")}
  UNION ALL
  ${spells(relations, historyStart(relations.failuresMissing), NAMED)}`;
}

/** Each revision that followed another of its workload. One whose start we did not see began before the others. */
function laterRevisions(relations: Relations): string {
  // Grouping by the names' hashes takes half as long as by the names.
  return `SELECT scope, name, main_revision, if(started > 0, started, seen) AS began,
      row_number() OVER (PARTITION BY scope, name ORDER BY started, seen) > 1 AS is_later
    FROM (
      SELECT any(k8s_namespace) AS scope, any(workload) AS name, any(revision) AS main_revision, toUnixTimestamp(min(event_timestamp)) AS seen,
        toUnixTimestamp(minIf(event_timestamp, event_type = 'TaskStart')) AS started
      FROM ${relations.failures} WHERE event_type != 'ContainerCreate' AND revision != '' AND ${historyOf(relations)}
      GROUP BY cityHash64(k8s_namespace), cityHash64(workload), cityHash64(revision)
    )`;
}

/**
 * Whether a group's failures are new with the revision that has most of them: they began with it, and the revisions
 * that ran in the day before it had far fewer. `totals`, `firsts` and `lasts` have an entry for each of `revisions`.
 */
const WITH_REVISION = `is_later AND firsts[indexOf(revisions, main_revision)] - began <= ${WITH_REVISION_SECONDS}
    AND 4 * arraySum((total, first, last) -> if(first < began AND last >= began - 86400, total, 0), totals, firsts, lasts)
      < totals[indexOf(revisions, main_revision)]`;

/**
 * A row for each workload, container and cause. `more` are further columns, by name, as aggregates of its failures.
 * The flags choose which failures are `shown`, but what is new is judged from all.
 */
export function byCause(
  relations: Relations,
  filter: ReportFilter,
  more: Record<string, string> = {},
  condition = '',
): string {
  const extra = Object.entries(more);
  const byRevision = (aggregate: string, value: string): string => `${aggregate}Map([toString(revision)], [${value}])`;
  const states = `[${STATES.map((state) => `'${state}'`).join(', ')}]`;
  const shown = 'sumMapIf([toString(revision)], [1], shown)';
  return `SELECT scope AS namespace, name AS workload, container, cause, failures,
  multiIf(${WITH_REVISION}, concat('new with ', main_revision), is_new, 'new', '') AS new,
  pods, over_time, first_seen, last_seen, kind, nodes${extra.map(([name]) => `, ${name}`).join('')}, most_urgent AS state, certainty
FROM (
  SELECT scope, name, k8s_container AS container, cause, countIf(shown) AS failures,
    uniqExactIf(k8s_pod, shown AND k8s_pod != '') AS pods, uniqExactIf(node_id, shown AND node_id != '') AS nodes,
    toDateTime(minIf(began_at, shown), 'UTC') AS first_seen, toDateTime(maxIf(seen_at, shown), 'UTC') AS last_seen,
    ${states}[maxIf(indexOf(${states}, state), shown)] AS most_urgent,
    if(countIf(shown AND has(JSONExtract(payload, 'evidence', 'Array(String)'), 'timing')) = failures, 'probably', '') AS certainty,
    ${overTime(MILLIS, 'shown')} AS over_time,
    min(began_at) >= ${SINCE} AS is_new, argMax(workload_kind, event_timestamp) AS kind,
    (${shown}.1)[indexOf(${shown}.2, arrayMax(${shown}.2))] AS main_revision,
    ${byRevision('sum', '1')}.1 AS revisions, ${byRevision('sum', '1')}.2 AS totals,
    ${byRevision('min', 'second')}.2 AS firsts, ${byRevision('max', 'second')}.2 AS lasts${extra.map(([name, sql]) => `,\n    ${sql} AS ${name}`).join('')}
  FROM (
    SELECT *, toUnixTimestamp(began_at) AS second, toUInt8(${isChosen(filter)}${condition}) AS shown
    FROM (${allFailures(relations)})
  )
  GROUP BY scope, name, container, cause HAVING failures > 0
) AS grouped
LEFT JOIN (
    ${laterRevisions(relations)}
) AS revisions_seen USING (scope, name, main_revision)
ORDER BY failures DESC, namespace, workload, container, cause`;
}

export function failures(relations: Relations, filter: ReportFilter): string {
  return `${byCause(relations, filter)} ${LIMIT}`;
}

/** A map from the column's commonest values to their numbers of failures. */
function spread(column: string): string {
  const counts = `sumMapIf([toString(${column})], [1], shown AND ${column} != '')`;
  const pairs = `arraySort(pair -> (-toInt64(pair.2), pair.1), arrayZip(${counts}.1, ${counts}.2))`;
  return `CAST(arraySlice(${pairs}, 1, ${NAMES_SHOWN}), 'Map(String, UInt32)')`;
}

/** The column's value in a group's last failure. */
export const last = (column: string): string => `argMaxIf(${column}, (seen_at, event_uuid), shown)`;

export function why(relations: Relations, filter: ReportFilter): string {
  const columns = {
    by_revision: spread('revision'),
    by_image: spread('image_name'),
    by_node: spread('node_id'),
    last_time: 'maxIf(seen_at, shown)',
    last_pod: last('k8s_pod'),
    last_node: last('node_id'),
    last_container_id: last('container_id'),
    ...factColumns(last('payload')),
  };
  const names = "[name, k8s_pod, concat(scope, '/', name), concat(scope, '/', k8s_pod)]";
  return `${byCause(relations, filter, columns, ` AND has(${names}, {subject:String})`)} ${LIMIT}`;
}

/** How many nodes had non-zero exits and no verdict on them, and the names of a few. */
export function unjudgedNodes({ incidents, failures: table }: Relations, filter: ReportFilter): string {
  return `SELECT uniqExact(node_id), arraySlice(arraySort(groupUniqArray(node_id)), 1, ${NAMES_SHOWN}) FROM ${incidents}
WHERE event_type = 'TaskExit' AND ${IN_RANGE}${andFilters(filter)}
  AND event_uuid GLOBAL NOT IN (SELECT event_uuid FROM ${table} WHERE event_type = 'TaskExit' AND judged AND ${IN_RANGE})`;
}
