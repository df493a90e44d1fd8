/** What the page asks about failures, as SQL. It builds on the reports' own, so their figures agree. Times are in ms. */

import { factColumns } from './facts';
import {
  byCause,
  chosenFailures,
  chosenSpells,
  historyOf,
  IS_FAILURE,
  isChosen,
  last,
  SCOPE,
  WORKLOAD,
} from './failures';
import { andFilters, LIMIT, MILLIS, overTime, PAGE, PAGE_SPARK_BUCKETS, type ReportFilter, SINCE } from './filter';
import { lastHeard } from './gaps';
import type { Relations } from './relations';
import { IS_LASTING } from './spells';

/** Conditions on a failure. A subject is namespace/name, or outside a pod a container's id. */
export const OF_WORKLOAD = " AND concat(scope, '/', name) = {subject:String}";
export const OF_POD = " AND (concat(scope, '/', k8s_pod) = {subject:String} OR container_id = {subject:String})";

const SPREAD_SHOWN = 6;
const SEEN = {
  first_at: 'toUnixTimestamp64Milli(minIf(began_at, shown))',
  last_at: 'toUnixTimestamp64Milli(maxIf(seen_at, shown))',
};

const listed = (columns: Record<string, string>): string =>
  Object.entries(columns)
    .map(([name, sql]) => `${sql} AS ${name}`)
    .join(',\n  ');

/** A page of workloads, with most failures first. The lists have an entry for each row of `report failures`. */
export function rankedWorkloads(relations: Relations, filter: ReportFilter): string {
  const more = {
    ...SEEN,
    trend: overTime(MILLIS, 'shown', PAGE_SPARK_BUCKETS),
    pod_set: "groupUniqArrayIf(cityHash64(k8s_pod), shown AND k8s_pod != '')",
    node_set: "groupUniqArrayIf(cityHash64(node_id), shown AND node_id != '')",
  };
  return `SELECT namespace, workload, argMax(kind, last_at) AS workload_kind, sum(failures) AS total,
  uniqExactArray(pod_set) AS pod_count, uniqExactArray(node_set) AS node_count,
  min(first_at) AS first, max(last_at) AS last, sumForEach(trend) AS counts,
  groupArray(container) AS containers, groupArray(cause) AS causes, groupArray(failures) AS totals, groupArray(new) AS marks,
  groupArray(state) AS states, groupArray(certainty) AS certainties
FROM (
${byCause(relations, filter, more)}
)
GROUP BY namespace, workload ORDER BY total DESC, namespace, workload ${PAGE}`;
}

/** Each cause's counts, in `bars` steps of `step` from `origin`. The last one includes its end, as a range does. */
export function failuresOverTime(relations: Relations, filter: ReportFilter, bars: number, condition = ''): string {
  return `SELECT cause, countResample(0, ${bars}, 1)(least(intDiv(${MILLIS} - {origin:Int64}, {step:Int64}), ${bars - 1})) AS counts
FROM ${chosenFailures(relations, filter, condition)}
GROUP BY cause ORDER BY count() DESC, cause ${LIMIT}`;
}

export function affected(relations: Relations, filter: ReportFilter, condition = ''): string {
  return `SELECT uniqExact(scope, name) AS workloads, uniqExactIf(scope, k8s_pod, k8s_pod != '') AS pods, uniqExactIf(node_id, node_id != '') AS nodes
FROM ${chosenFailures(relations, filter, condition)}`;
}

/** What a filter can be set to: the namespaces and the nodes with most failures in the range. */
export function choices(relations: Relations, { since, until, limit }: ReportFilter): string {
  return `SELECT choice.1 AS key, choice.2 AS value
FROM ${chosenFailures(relations, { since, until, limit })}
ARRAY JOIN [('namespace', toString(scope)), ('node', toString(node_id))] AS choice
WHERE value != '' GROUP BY key, value ORDER BY count() DESC, value ${LIMIT} BY key`;
}

/** One workload's rows of `report why`, with the first failure of each that we know of, in the range or before it. */
export function workloadCauses(relations: Relations, filter: ReportFilter): string {
  const more = { ...SEEN, earliest_at: 'toUnixTimestamp64Milli(min(began_at))', ...factColumns(last('payload')) };
  return `${byCause(relations, filter, more, OF_WORKLOAD)} ${LIMIT}`;
}

/**
 * A row for each of a workload's failures, and for each run of its failing containers that touches the range. That is one
 * that started or ended in it, or that we saw start before and not end, on a node that still reported.
 */
function failuresAndRuns(relations: Relations, filter: ReportFilter): string {
  // This table does not keep a start's container's id.
  const key = `multiIf(${IS_FAILURE}, cityHash64(event_uuid), event_type = 'TaskStart', container_hash, cityHash64(node_id, namespace, container_id))`;
  return `SELECT node_id, image_name, max(revision) AS its_revision, max(shown) AS failed, max(event_timestamp) AS seen
  FROM (
    SELECT *, ${SCOPE} AS scope, ${WORKLOAD} AS name,
      ${IS_FAILURE} AND ${isChosen(filter)} AS shown
    FROM ${relations.failures}
    WHERE ((${IS_FAILURE} AND NOT ${IS_LASTING}) OR event_type IN ('TaskStart', 'TaskExit')) AND container_kind != 'sandbox'
      AND ${historyOf(relations)}${andFilters(filter)} AND endsWith({subject:String}, workload)${OF_WORKLOAD}
      AND k8s_container GLOBAL IN (SELECT k8s_container FROM ${chosenFailures(relations, filter, OF_WORKLOAD)})
      AND (event_timestamp >= ${SINCE} OR node_id GLOBAL IN (SELECT node_id FROM (${lastHeard(relations, filter)})))
  )
  GROUP BY node_id, image_name, ${key}
  HAVING seen >= ${SINCE} OR argMax(event_type, event_timestamp) = 'TaskStart'
  UNION ALL
  SELECT node_id, image_name, revision, 1, seen_at FROM (${chosenSpells(relations, filter, OF_WORKLOAD)})`;
}

/** A workload's failures by revision, image and node, and then where it ran without any. */
export function spread(relations: Relations, filter: ReportFilter): string {
  return `SELECT dimension, value, failures, countIf(failures > 0) OVER all AS failing, countIf(failures = 0) OVER all AS sound, recency
FROM (
  SELECT place.1 AS dimension, place.2 AS value, countIf(failed = 1) AS failures, maxIf(seen, dimension != 'node') AS recency
  FROM (${failuresAndRuns(relations, filter)})
  ARRAY JOIN [('revision', toString(its_revision)), ('image', toString(image_name)), ('node', toString(node_id))] AS place
  WHERE value != '' GROUP BY dimension, value
)
WINDOW all AS (PARTITION BY dimension)
ORDER BY failures DESC, recency DESC, value LIMIT ${SPREAD_SHOWN} BY dimension`;
}

/** A page of failures with their evidence, the latest first. */
export function failureList(relations: Relations, filter: ReportFilter, condition: string): string {
  return `SELECT toString(event_uuid) AS id, toUnixTimestamp64Milli(began_at) AS time, state, scope, name, k8s_pod AS pod, k8s_container AS container,
  container_id, node_id AS node, image_name AS image, revision, cause,
  ${listed(factColumns('payload'))}
FROM (SELECT * FROM ${chosenFailures(relations, filter, condition)} ORDER BY seen_at DESC, event_uuid DESC ${PAGE})
ORDER BY seen_at DESC, event_uuid DESC`;
}
