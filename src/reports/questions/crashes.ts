/** Which containers failed more than once? A Job fails in a new pod each time, so its pods are taken together. */
import { candidates, isOfKind } from '../chosen';
import { OF_EVENTS } from '../filter';
import { ON_FAILURES, type Question } from '../question';
import { PAGE } from '../sql';

export const crashes: Question = {
  title: 'Crash loops',
  takes: OF_EVENTS,
  caveats: ON_FAILURES,
  sql: (relations, filter) => `SELECT scope AS namespace, argMax(k8s_pod, event_timestamp) AS pod, container,
  uniqExact(id) AS crashes, arraySort(groupUniqArray(status)) AS exit_codes, uniqExactIf(id, cause = 'oom_killed') AS oom_kills,
  round(medianExact(lifetime_ms) / 1000, 1) AS lifetime_s, toDateTime(max(event_timestamp), 'UTC') AS last_crash,
  argMax(image, event_timestamp) AS image_name, argMax(node, event_timestamp) AS node_id,
  max(owner) AS workload, arraySort(groupUniqArray(cause)) AS causes, k8s_cluster AS cluster
FROM (
  SELECT id, k8s_cluster, scope, k8s_pod, image_name AS image, node_id AS node, event_timestamp, status, lifetime_ms, cause,
    multiIf(k8s_pod != '', k8s_container, namespace = 'k8s.io', image_name, container_id) AS container,
    if(workload_kind = '', '', workload) AS owner, workload_kind IN ('Job', 'CronJob') AS is_job
  ${candidates(relations, filter, 'failure')} AND NOT ${isOfKind('cause', 'kill', 'pod', 'lasting')}
)
GROUP BY k8s_cluster, scope, if(is_job, owner, k8s_pod), container, if(k8s_pod = '', node, '')
HAVING crashes > 1 ORDER BY crashes DESC, scope, pod, container, cluster ${PAGE}`,
  terminal: {
    none: 'No repeated crashes',
    bar: 'crashes',
    expendable: ['workload', 'node_id', 'image_name', '', 'lifetime_s', 'oom_kills', 'exit_codes'],
  },
  panel: { type: 'table', description: 'Containers that failed more than once, as in report crashes.' },
};
