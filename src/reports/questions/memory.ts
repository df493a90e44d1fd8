/** Whose peaks come nearest their limits, and so who runs out of memory next? */
import { IS_RUN } from '../../clickhouse/schema/workloads';
import { WORKLOAD } from '../chosen';
import { andFilters, OF_EVENTS } from '../filter';
import { ON_EVENTS, type Question } from '../question';
import { between, PAGE, SINCE } from '../sql';

const MIB = 2 ** 20;

/** A container whose limit has changed has a row for each, since a peak says little about another limit. */
export const memory: Question = {
  title: 'Peaks nearest their limits',
  takes: OF_EVENTS,
  caveats: ON_EVENTS,
  sql: ({ workloads }, filter) => `SELECT scope AS namespace, workload, k8s_container AS container,
  toUInt32(floor(100 * peak / limit_bytes)) AS percent, round(peak / ${MIB}, 1) AS peak_mib, round(limit_bytes / ${MIB}, 1) AS limit_mib,
  its.1 AS revision, its.2 AS pod, toDateTime(last, 'UTC') AS last_seen, k8s_cluster AS cluster
FROM (
  SELECT ${WORKLOAD}, k8s_container, limit_bytes, max(peak_bytes) AS peak, max(event_timestamp) AS last,
    argMax((toString(revision), k8s_pod), (peak_bytes, event_timestamp)) AS its
  FROM ${workloads} WHERE ${IS_RUN} AND ${between(SINCE)} AND peak_bytes > 0 AND limit_bytes > 0${andFilters(filter)}
  GROUP BY ${WORKLOAD}, k8s_container, limit_bytes
)
ORDER BY percent DESC, last DESC, namespace, workload, container, cluster ${PAGE}`,
  terminal: {
    none: 'No peaks of containers with a memory limit',
    bar: 'percent',
    key: 'workload',
    expendable: ['last_seen', 'pod', 'revision', 'container'],
    sparse: ['revision', 'pod', 'container'],
  },
  panel: { type: 'table', description: 'As in report memory.' },
};
