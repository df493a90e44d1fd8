/**
 * When each node was heard from, and what it could not see. A row is one of these kinds, in one month:
 *
 *   heartbeat      a stretch of heartbeats with none missed, from `since` to `event_timestamp`
 *   gap            a gap record, likewise
 *   unjudged       the exits in one hour that had no verdict
 *   joined, left   what Kubernetes said of it, under its name there
 *   events         all its other records
 */
import { GAP_TYPE } from '../../model/gap';
import { HEARTBEAT_TYPE, JOINED_TYPE, LEFT_TYPE, VITAL_SOURCES } from '../../model/heartbeat';
import { Attr, Site } from '../../model/names';
import { TAG } from './columns';
import { column, type Events, IS_FAILED_EXIT, type SmallTable, TIME } from './small-table';

const KEY = 'month, kind, k8s_cluster, node_id, since, k8s_node, interval_ms, lacks, reason, gap_id';
const FACTS =
  'Tuple(since String, `from` String, node String, interval_ms UInt32, sources Map(String, String), drained Bool, stopping Bool, reason String, dropped Nullable(UInt64))';

function rowsOf({ from, where, cluster }: Events): string {
  const kinds = { [HEARTBEAT_TYPE]: 'heartbeat', [GAP_TYPE]: 'gap', [JOINED_TYPE]: 'joined', [LEFT_TYPE]: 'left' };
  const kindOfType = Object.entries(kinds).map(([type, kind]) => `event_type = '${type}', '${kind}'`);
  const vital = `[${VITAL_SOURCES.map((source) => `'${source}'`).join(', ')}]`;
  // Events from a clock that runs ahead get rows of their own, or they would vouch for all the time up to theirs.
  return `SELECT toStartOfMonth(time) AS month, k8s_cluster, node AS node_id, kind,
  multiIf(kind = 'events' AND time < now() + 60, toDateTime64(0, 3, 'UTC'), kind IN ('events', 'unjudged'), toDateTime64(toStartOfHour(time), 3, 'UTC'),
    least(ifNull(parseDateTime64BestEffortOrNull(if(kind = 'gap', facts.2, facts.1), 3, 'UTC'), time), time)) AS since,
  lower(multiIf(facts.3 != '', facts.3, named != '', named, node)) AS k8s_node,
  facts.4 AS interval_ms,
  arrayStringConcat(arrayFilter((source, state) -> state NOT IN ('', 'ok'), ${vital}, [${VITAL_SOURCES.map((source) => `(facts.5)['${source}']`).join(', ')}]), ' ') AS lacks,
  facts.8 AS reason, gap_id, min(time) AS first_at, max(time) AS event_timestamp,
  maxIf(time, facts.6) AS drained_at, maxIf(time, facts.7) AS stopped_at, max(facts.9) AS dropped
FROM (
  SELECT toDateTime64(e.event_timestamp, 3, 'UTC') AS time, ${cluster} AS k8s_cluster, node_id AS node,
    attributes['${Site.node}'] AS named, if(event_type = '${GAP_TYPE}', cityHash64(event_uuid), 0) AS gap_id,
    multiIf(${kindOfType.join(', ')},
      ${IS_FAILED_EXIT} AND attributes['${Attr.exitJudged}'] != 'true', 'unjudged', 'events') AS kind,
    JSONExtract(if(kind IN ('events', 'unjudged'), '', event_payload), '${FACTS}') AS facts
  FROM ${from} AS e WHERE ${where}
)
GROUP BY ${KEY}`;
}

export const nodes: SmallTable = {
  columns: [
    column('month', 'Date'),
    column('k8s_cluster', TAG),
    column('node_id', 'String'),
    column('kind', TAG),
    column('since', TIME),
    column('k8s_node', 'String'),
    column('interval_ms', 'UInt32'),
    // The vital sources that did not work.
    column('lacks', TAG),
    column('reason', TAG),
    column('gap_id', 'UInt64'),
    column('first_at', `SimpleAggregateFunction(min, ${TIME})`),
    ...['event_timestamp', 'drained_at', 'stopped_at'].map((name) =>
      column(name, `SimpleAggregateFunction(max, ${TIME})`),
    ),
    column('dropped', 'SimpleAggregateFunction(max, Nullable(UInt64))'),
  ],
  layout: ['PARTITION BY toYYYYMM(month)', 'PRIMARY KEY (month, kind)', `ORDER BY (${KEY})`],
  ttl: 'incidents_ttl',
  summarisedBy: 'month',
  keeps: 'true',
  rowsOf,
};
