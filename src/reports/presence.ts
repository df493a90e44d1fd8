/** Each node's state at the range's end, and the times for which it cannot speak, as SQL. Times are in ms. */
import { MISSED_BEATS } from '../model/heartbeat';
import { andAmong, andFilters, type Filter, OF_NODES } from './filter';
import type { Relations } from './relations';
import { andSearchIn } from './search';
import { all, bucketOf, END, lookBack, millis, SINCE, sinceMonthOf, UNTIL } from './sql';

/** Stands for the node in the records of `kubernetes_cluster`, which have none. */
export const CLUSTER = '(cluster)';

/** What a search for nodes looks in. */
export const NODE_NAME = "concat(k8s_cluster, '/', node_id)";

export type NodeState = 'reporting' | 'left' | 'silent' | 'unknown';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** A node that sends no heartbeats is silent this long after its last event. */
const EVENTLESS_MS = 10 * MINUTE;
/** The end of a time that has not ended. */
export const OPEN = 9_000_000_000_000_000;

const [FROM, TO, LAST, NOW] = [SINCE, UNTIL, END, 'now64(3)'].map(millis);

/**
 * A row for each node, unless it had left before the range. `ends` and `starts` are those of its stretches of heartbeats. Each
 * sorted by itself, a quiet time lies between one end and the next start, however the stretches overlap.
 */
function heard({ nodes }: Relations): string {
  const recent = `FROM ${nodes} WHERE ${sinceMonthOf('month', lookBack(false))} AND first_at < greatest(now64(3), ${UNTIL}) + 60`;
  const [beat, place] = ["kind = 'heartbeat'", "concat(k8s_cluster, '/', k8s_node)"];
  return `WITH (SELECT groupUniqArray((${place}, node_id)) ${recent} AND ${beat} AND k8s_node != node_id) AS aliases,
      kind IN ('joined', 'left') AS is_news, ${millis('since')} AS start, ${millis('first_at')} AS first, ${millis('event_timestamp')} AS last
    SELECT k8s_cluster, multiIf(is_news, transform(${place}, arrayPushBack(aliases.1, ''), arrayPushBack(aliases.2, ''), k8s_node), node_id = '', '${CLUSTER}', node_id) AS node,
      min(if(${beat}, start, first)) AS first_known, maxIf(last, ${beat} OR node_id != '') AS last_heard,
      groupArrayIf(last, kind = 'joined') AS joins, arraySort(groupArrayIf(last, kind = 'left')) AS removals,
      groupArray((min(first), first_known)) OVER (PARTITION BY node) AS namesakes,
      arraySort(groupArrayIf(start, ${beat})) AS starts,
      arraySort(groupArrayIf((last, toInt64(${MISSED_BEATS} * interval_ms), drained_at = event_timestamp, stopped_at = event_timestamp), ${beat})) AS ends,
      maxIf(last, ${beat} AND lacks NOT LIKE '%containerd%') AS last_subscribed,
      arrayDistinct(groupArrayIf((toString(reason), start, last, dropped, gap_id), kind = 'gap' AND last >= ${FROM})) AS gaps,
      arrayStringConcat(groupArrayIf(if(${beat}, toString(lacks), 'failures'),
        (lacks != '' OR kind = 'unjudged') AND last >= ${FROM} AND if(${beat}, start, first) <= ${TO}), ' ') AS lacked
    ${recent} AND (${beat} OR is_news OR (event_timestamp >= ${SINCE} - INTERVAL 1 DAY AND (node_id != '' OR kind = 'gap')))
    GROUP BY k8s_cluster, node
    HAVING max(last) >= ${FROM} OR NOT (argMax(kind = 'left' OR (drained_at = event_timestamp AND stopped_at = event_timestamp), last))`;
}

/**
 * The summary cannot tell when a node with no heartbeats was last heard before the range's end, if it has been heard since. Its
 * events can. Those before the last minutes are read only for the nodes that have none in these.
 */
function asOfTheEnd(relations: Relations, rows: string): string {
  const before = (from: string): string => `notEmpty(eventful) AND event_timestamp BETWEEN ${from} AND ${UNTIL}`;
  const lastOf = (from: string): string =>
    `SELECT toString(k8s_cluster) AS cluster, toString(node_id) AS node, ${millis('max(event_timestamp)')} AS as_of FROM ${from} GROUP BY cluster, node`;
  const quiet = `SELECT each.2 FROM (SELECT arrayJoin(eventful) AS each) WHERE (each.1, each.2) NOT IN (SELECT row.1, row.2 FROM (SELECT arrayJoin(lately) AS row))`;
  const found = `WITH (SELECT groupArray((toString(k8s_cluster), node_id)) FROM (
      SELECT k8s_cluster, node_id FROM ${relations.nodes} WHERE ${sinceMonthOf('month', `${SINCE} - INTERVAL 1 DAY`)} AND node_id != ''
      GROUP BY k8s_cluster, node_id HAVING min(first_at) <= ${UNTIL} AND max(event_timestamp) > ${UNTIL} AND NOT max(kind = 'heartbeat' AND since <= ${UNTIL})
    )) AS eventful,
    (SELECT groupArray((cluster, node, as_of)) FROM (${lastOf(`${relations.events} WHERE ${before(`${UNTIL} - ${EVENTLESS_MS / 1000}`)}`)})) AS lately
  SELECT cluster AS k8s_cluster, node, max(as_of) AS as_of FROM (
    SELECT row.1 AS cluster, row.2 AS node, row.3 AS as_of FROM (SELECT arrayJoin(lately) AS row)
    UNION ALL
    ${lastOf(relations.timeline(`${before(`${SINCE} - INTERVAL 1 DAY`)} AND node_id GLOBAL IN (${quiet})`))}
  ) WHERE (cluster, node) IN (SELECT each.1, each.2 FROM (SELECT arrayJoin(eventful) AS each)) GROUP BY cluster, node`;
  return `SELECT * REPLACE (if(as_of > 0, as_of, last_heard) AS last_heard, if(as_of > 0, [], starts) AS starts, if(as_of > 0, [], ends) AS ends),
    if(as_of > 0, ${TO}, ${NOW}) AS known_until
  FROM (SELECT * FROM (${rows}) AS one LEFT JOIN (\n${found}\n) AS other USING (k8s_cluster, node))`;
}

/**
 * Each of a node's `quiets` is a start, an end, whether that is too long, when in it the node left, and how long is too long.
 *
 * A node that sends no heartbeats has only one, after its last event, since it tells of a gap when it is back. One also begins
 * where a node joined, and was not heard since. One that ran workloads, and was removed long after it was last heard, was silent
 * meanwhile. One that stops, or reloads, and at once goes on under another cluster's name has left the first.
 */
function quietTimes(relations: Relations, filter: Filter): string {
  const open = `toInt64(${OPEN})`;
  const isPast = filter.until.getTime() < Date.now() - MINUTE;
  const known = isPast ? 'known_until' : NOW;
  const untold = (time: string): string => `(${time}, toInt64(${EVENTLESS_MS}), toUInt8(1), toUInt8(0))`;
  const heardEnds = `arrayPushBack(arrayPopBack(ends), if(by_events, ${untold('last_heard')}, (last_heard, ends[-1].2, ends[-1].3, ends[-1].4)))`;
  const heardNexts = `arrayPushBack(arrayPopFront(starts), if(is_unheard, arrayMax(joins), ${open}))`;
  const andUnheard = (heard: string, unheard: string): string =>
    `arrayConcat(if(last_heard > 0, ${heard}, []), if(is_unheard, [${unheard}], []))`;
  const isRemoval = all(
    `time < least(next, ${known} + ${MINUTE})`,
    `time >= greatest(end.1 - ${DAY}, arrayMax(join -> if(join <= end.1, join, 0), joins))`,
  );
  const isRenaming = all(
    'other.1 > end.1',
    `other.1 < least(next, end.1 + if(${all('by_events', 'empty(k8s_cluster)')}, ${DAY}, greatest(end.2, ${EVENTLESS_MS})))`,
    'end.4 OR by_events OR has(starts, other.2)',
  );
  const removal = `arrayMin(arrayConcat([${open}],
      arrayFilter(time -> ${isRemoval}, removals),
      arrayFilter(other -> ${isRenaming}, namesakes).1))`;
  const isLong = `least(next, ${known}) - end.1 > end.2`;
  return `WITH last_heard = 0 OR arrayMax(joins) > last_heard AS is_unheard,
    ${andUnheard(heardEnds, untold('if(empty(joins), removals[-1], arrayMax(joins))'))} AS all_ends, ${andUnheard(heardNexts, open)} AS nexts
  SELECT k8s_cluster, node AS node_id, first_known, last_heard, lacked, gaps, last_heard > ends[-1].1 + ends[-1].2 AS by_events,
    starts[1] AS first_beat, arrayMax(joins) AS joined_at,
    arrayMap((end, next, removed) -> (end.1, next, ${isLong}, multiIf(end.3 AND end.4, end.1,
      removed = ${open} OR ${all('removed < end.1', `NOT ${isLong}`)}, ${open},
      by_events OR removed - end.1 <= if(end.3, ${HOUR}, end.2), end.1, removed), end.2),
      all_ends, nexts, arrayMap((end, next) -> ${removal}, all_ends, nexts)) AS quiets,
    if(last_subscribed < ends[-1].1, [('daemon_unavailable', greatest(last_subscribed, starts[1]),
      if(${NOW} - last_heard > ends[-1].2, last_heard, ${open}), CAST(NULL, 'Nullable(UInt64)'))], []) AS outage
  FROM (
    ${isPast ? asOfTheEnd(relations, heard(relations)) : heard(relations)}
  )
  WHERE true${andAmong('node_id', 'nodes', filter)}${andFilters(filter, OF_NODES)}${andSearchIn(NODE_NAME, filter.search)}`;
}

/**
 * A row for each node that was there in the range. Each of its `spans` is a reason, a start, an end and a count of what was
 * dropped. What a gap record tells of a silence is left to that.
 */
export function presence(relations: Relations, filter: Filter): string {
  const tellsOfIt = all('gap.4 IS NULL', 'gap.2 < quiet.2', `gap.3 >= quiet.2 - ${MINUTE}`);
  const toldFrom = `arrayMin(arrayPushBack(arrayFilter(gap -> ${tellsOfIt}, gaps).2, quiet.2))`;
  const isSilence = all('quiet.1 > 0', 'quiet.3', 'quiet.4 > quiet.1', `${toldFrom} - quiet.1 > quiet.5`);
  const wasThere = all(
    `at_end.4 >= ${FROM}`,
    `NOT by_events OR at_end.1 >= ${FROM} - ${DAY}`,
    `last_heard > 0 OR at_end.3 OR at_end.4 < ${OPEN}`,
  );
  return `SELECT k8s_cluster, node_id, lacked, by_events, first_beat, joined_at,
  multiIf(quiets[-1].1 = 0, 'unknown', at_end.1 = 0, 'reporting', at_end.4 <= ${LAST}, 'left', at_end.3, 'silent', 'reporting') AS state,
  multiIf(last_heard = 0, NULL, at_end.1 > 0, at_end.1, ${LAST}) AS heard_at,
  arrayFilter(span -> ${all(`span.3 >= ${FROM}`, `span.2 < ${TO}`)}, arrayConcat(arrayMap(gap -> (gap.1, gap.2, gap.3, gap.4), gaps), outage,
    arrayMap(quiet -> ('silent', quiet.1, least(${toldFrom}, quiet.4), CAST(NULL, 'Nullable(UInt64)')),
      arrayFilter(quiet -> ${isSilence}, quiets)))) AS spans
FROM (
  ${quietTimes(relations, filter)}
)
ARRAY JOIN [arrayLast(quiet -> ${all(`quiet.1 < ${LAST}`, `${LAST} < quiet.2`)}, quiets)] AS at_end
WHERE arrayExists(gap -> gap.2 < ${TO}, gaps) OR ${all(`first_known <= ${TO}`, `if(at_end.1 = 0, last_heard > 0, ${wasThere})`)}`;
}

/** The range is cut into this many slots, so that an answer is no larger for thousands of gaps. */
export const SLOTS = 240;

const slotOf = (ms: string): string => `toUInt16(${bucketOf(`least(greatest(${ms}, ${FROM}), ${TO})`, SLOTS)})`;

/** The slots that a node's spans touch, in order. */
export const BLIND_SLOTS = `arraySort(arrayDistinct(arrayFlatten(arrayMap(span -> range(${slotOf('span.2')}, ${slotOf('span.3')} + 1), spans))))`;
/** A span is a gap unless it is a silence that goes on. */
export const IS_GAP = `span.1 != 'silent' OR span.3 < ${OPEN}`;
export const GAP_COUNT = `arrayCount(span -> ${IS_GAP}, spans)`;
