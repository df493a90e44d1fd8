/**
 * What a workload's past comes to: its failures in each hour, and when and with what each revision ran in each month. That tells what is
 * new and since when, however many failures there were. A second copy of an event changes none of it.
 */
import { ENDED_TYPE } from '../../model/failure';
import { TAG } from './columns';
import { column, type SmallTable, TIME } from './small-table';
import { IS_RUN, workloads } from './workloads';

const KEY = 'is_failure, workload, scope, k8s_cluster, container, failure_cause, revision, period, fingerprint';
const OF_THOSE = `event_type NOT IN ('TaskOOM', '${ENDED_TYPE}')`;

export const history: SmallTable = {
  columns: [
    column('is_failure', 'Bool'),
    ...['workload', 'scope', 'k8s_cluster', 'container', 'failure_cause', 'revision', 'fingerprint'].map((name) =>
      column(name, TAG),
    ),
    column('period', "DateTime('UTC')"),
    column('first_at', `SimpleAggregateFunction(min, ${TIME})`),
    column('event_timestamp', `SimpleAggregateFunction(max, ${TIME})`),
    column('first_start', `SimpleAggregateFunction(min, Nullable(${TIME}))`),
    column('least_restarts', 'SimpleAggregateFunction(min, Int64)'),
    column('image', 'SimpleAggregateFunction(max, String)'),
    column('most_limit', 'SimpleAggregateFunction(max, Int64)'),
    column('most_peak', 'SimpleAggregateFunction(max, Int64)'),
    column('failures', 'AggregateFunction(uniqCombined(12), UInt64)'),
  ],
  layout: ['PARTITION BY toYYYYMM(period)', `ORDER BY (${KEY})`],
  settings: { index_granularity: 128 },
  ttl: 'incidents_ttl',
  summarisedBy: 'period',
  keeps: `${workloads.keeps} AND ${OF_THOSE}`,
  shardedBy: 'workload',
  rowsOf: (events) => `SELECT NOT ${IS_RUN} AS is_failure, workload, scope, k8s_cluster,
  k8s_container AS container, cause AS failure_cause, revision, fingerprint,
  if(is_failure, toStartOfHour(time), toDateTime(toStartOfMonth(time), 'UTC')) AS period,
  min(toDateTime64(began_at, 3, 'UTC')) AS first_at, max(time) AS event_timestamp,
  min(multiIf(restarts > 0, NULL, event_type = 'TaskStart', time, subtractMilliseconds(time, accurateCastOrNull(lifetime_ms, 'UInt32')))) AS first_start,
  min(restarts) AS least_restarts, max(toString(image_name)) AS image, max(limit_bytes) AS most_limit, max(peak_bytes) AS most_peak,
  uniqCombinedState(12)(if(is_failure, id, 0)) AS failures
FROM (SELECT * EXCEPT event_timestamp, toDateTime64(w.event_timestamp, 3, 'UTC') AS time FROM (
${workloads.rowsOf(events)}
) AS w)
WHERE ${OF_THOSE}
GROUP BY ${KEY}`,
};
