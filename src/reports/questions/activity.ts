/** What goes on, failures aside? These read the large table, and only the dashboard asks them. */
import { HEARTBEAT_TYPE } from '../../model/heartbeat';
import { andFilters, OF_EVENTS } from '../filter';
import type { Question } from '../question';
import { barOf, IN_RANGE, PAGE } from '../sql';

export const churn: Question = {
  title: 'Churn',
  takes: OF_EVENTS,
  sql: ({ events }, filter) => `SELECT ${barOf('event_timestamp')} AS time,
  uniqExactIf(event_uuid, event_type = 'ContainerCreate') AS created, uniqExactIf(event_uuid, event_type = 'ContainerDelete') AS deleted
FROM ${events}
WHERE event_type IN ('ContainerCreate', 'ContainerDelete') AND container_kind != 'sandbox' AND ${IN_RANGE}${andFilters(filter)}
GROUP BY time ORDER BY time`,
  panel: { type: 'timeseries', description: 'Containers created and deleted, without pause containers.' },
};

export const latestEvents: Question = {
  title: 'Events',
  takes: OF_EVENTS,
  sql: (
    { events },
    filter,
  ) => `SELECT event_timestamp, severity, event_type, node_id, k8s_namespace, k8s_pod, k8s_container,
  image_name, exit_code, exit_reason, container_id, k8s_cluster AS cluster
FROM ${events}
WHERE exec_id = '' AND event_type != '${HEARTBEAT_TYPE}' AND ${IN_RANGE}${andFilters(filter)}
ORDER BY event_timestamp DESC LIMIT 1 BY event_uuid ${PAGE}`,
  panel: { type: 'table', description: 'The latest, without exec probes and heartbeats.' },
};
