/** Who is reporting and who is silent, and for which parts of the range nobody can speak, as SQL. */
import { chosenFailures } from './failures';
import {
  andSearch,
  bucketOf,
  LIMIT,
  MILLIS,
  overTime,
  PAGE,
  PAGE_SPARK_BUCKETS,
  type ReportFilter,
  SPARK_BUCKETS,
} from './filter';
import { CLUSTER, gapsInRange, lastHeard, SILENT_SINCE } from './gaps';
import type { Relations } from './relations';

/** The range is cut into this many slots, so that an answer is no larger for thousands of gaps. */
export const SLOTS = 240;

const ORDER = "ORDER BY state = 'reporting', failures DESC, gaps DESC, node_id";

const slotOf = (time: string): string =>
  `toUInt16(least(greatest(${bucketOf(`toUnixTimestamp64Milli(${time})`, SLOTS)}, 0), ${SLOTS - 1}))`;

/**
 * A row for each node, with the `blind` slots that touch a gap or its silence. A node that is known only by its gaps or
 * failures, which are kept longer than its other events, is `unknown`.
 */
function byNode(relations: Relations, filter: ReportFilter, buckets = SPARK_BUCKETS): string {
  const { since, until, limit, node, nodes } = filter;
  return `SELECT node_id, toDateTime64(max(heard), 3, 'UTC') AS last_heard,
    multiIf(last_heard IS NULL, 'unknown', last_heard < ${SILENT_SINCE}, 'silent', 'reporting') AS state,
    sum(failed) AS failures, arrayResize(sumForEach(counts), ${buckets}) AS over_time, sum(is_gap) AS gaps,
    arraySort(arrayDistinct(arrayConcat(groupUniqArrayArray(slots),
      if(state = 'silent', range(${slotOf('assumeNotNull(last_heard)')}, ${SLOTS}), [])))) AS blind
  FROM (
    SELECT toString(node_id) AS node_id, toNullable(last) AS heard, toUInt64(0) AS failed, emptyArrayUInt64() AS counts,
      0 AS is_gap, emptyArrayUInt32() AS slots
    FROM (${lastHeard(relations, filter)})
    UNION ALL
    SELECT node_id, NULL, 0, [], 1, range(${slotOf('`from`')}, ${slotOf('`to`')} + 1)
    FROM (${gapsInRange(relations, filter)})
    UNION ALL
    SELECT node_id, NULL, count(), ${overTime(MILLIS, 'true', buckets)}, 0, []
    FROM ${chosenFailures(relations, { since, until, limit, node, nodes })} WHERE node_id != '' GROUP BY node_id
  )
  GROUP BY node_id`;
}

const found = (relations: Relations, filter: ReportFilter, buckets?: number): string => `(
  ${byNode(relations, filter, buckets)}
)
WHERE true${andSearch(filter, ['node_id'])}`;

export function nodes(relations: Relations, filter: ReportFilter): string {
  return `SELECT node_id, state, last_heard, failures, over_time, gaps
FROM ${found(relations, filter)} ${ORDER} ${LIMIT}`;
}

export function nodeList(relations: Relations, filter: ReportFilter): string {
  return `SELECT node_id AS node, state, toUnixTimestamp64Milli(last_heard) AS heard_at, failures, over_time, gaps, blind
FROM ${found(relations, filter, PAGE_SPARK_BUCKETS)} ${ORDER} ${PAGE}`;
}

/** One row on all the nodes. `blind_nodes` has a count for each of `blind_slots`. */
export function coverage(relations: Relations, filter: ReportFilter): string {
  const tables = [relations.events, ...(relations.failuresMissing ? [] : [relations.failures])];
  // With no condition, ClickHouse answers from each part's bounds.
  const firsts = tables.map((table) => `SELECT count() AS held, min(event_timestamp) AS first FROM ${table}`);
  const counted = 'sumMap(blind, arrayWithConstant(length(blind), 1))';
  return `SELECT countIf(node_id != '${CLUSTER}') AS nodes, countIf(state = 'reporting') AS reporting, countIf(state = 'silent') AS silent,
  sum(gaps) AS gap_count, toUnixTimestamp64Milli(max(last_heard)) AS heard_at,
  (SELECT toUnixTimestamp64Milli(minOrNull(first)) FROM (${firsts.join(' UNION ALL ')}) WHERE held > 0) AS first_record,
  ${counted}.1 AS blind_slots, ${counted}.2 AS blind_nodes
FROM (
  ${byNode(relations, filter)}
)`;
}
