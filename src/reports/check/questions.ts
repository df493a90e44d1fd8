/** What `check` asks beside `why`. Times are in ms. */
import { HEARTBEAT_TYPE } from '../../model/heartbeat';
import { andChosen } from '../chosen';
import { andFilters, OF_NODES } from '../filter';
import { CLUSTER, type NodeState, OPEN, presence } from '../presence';
import type { Question } from '../question';
import { between, IN_RANGE, lookBack, millis, SINCE } from '../sql';

export interface Beat {
  readonly cluster: string;
  readonly node: string;
  readonly time: number;
  readonly judged_until: number;
  readonly kubernetes: string;
  /** The payload's list, as JSON. */
  readonly starting: string;
}

/**
 * All, or those that name the workload. Only the events table has each one. A node's records arrive in order, so those before a
 * heartbeat are there too.
 */
export const beats: Question<Beat> = {
  title: 'Heartbeats',
  takes: OF_NODES,
  sql: ({ events }, filter) => `SELECT k8s_cluster AS cluster, if(node_id = '', '${CLUSTER}', node_id) AS node,
  ${millis('event_timestamp')} AS time,
  ${millis("parseDateTime64BestEffortOrZero(JSONExtractString(event_payload, 'judged_until'), 3, 'UTC')")} AS judged_until,
  JSONExtractString(event_payload, 'sources', 'kubernetes') AS kubernetes, JSONExtractRaw(event_payload, 'starting') AS starting
FROM ${events} WHERE event_type = '${HEARTBEAT_TYPE}' AND ${IN_RANGE}${andFilters(filter, OF_NODES)}${filter.workloads ? ' AND position(event_payload, {workloads0:String}) > 0' : ''}
ORDER BY time`,
};

export interface Place {
  readonly node: string;
  readonly revision: string;
  readonly kind: string;
  readonly is_pod: number;
  /** Each is 1 if it holds for any of its containers there. A pod's sandbox is none. */
  readonly ran: number;
  readonly started: number;
  readonly runs_on: number;
  /** It is in the records of the range itself. */
  readonly is_seen: number;
  readonly least_restarts: number;
}

/** Where the workload was in the range. A pod's container has one run, so any exit is its last. */
export const places: Question<Place> = {
  title: 'Nodes and revisions',
  takes: OF_NODES,
  sql: (
    { workloads, faults },
    filter,
  ) => `SELECT node_id AS node, revision, any(its_kind) AS kind, max(in_pod) AS is_pod, max(is_own) AS ran,
  max(is_own AND last_start >= ${SINCE}) AS started, max(is_own AND goes_on) AS runs_on, max(last >= ${SINCE}) AS is_seen,
  minIf(restart, is_own) AS least_restarts
FROM (
  SELECT node_id, revision, any(workload_kind) AS its_kind, max(k8s_pod != '') AS in_pod, max(k8s_container != '' OR k8s_pod = '') AS is_own, min(restarts) AS restart,
    max(event_timestamp) AS last, maxIf(event_timestamp, event_type = 'TaskStart') AS last_start,
    if(in_pod, NOT max(event_type = 'TaskExit'), argMax(event_type, event_timestamp) != 'TaskExit') AS goes_on
  FROM ${workloads}
  WHERE kind IN ('run', 'peak') AND ${between(lookBack(Boolean(faults.workloads)))}${andChosen({ ...filter, revisions: undefined })}
  GROUP BY node_id, revision, id
)
WHERE last >= ${SINCE} OR goes_on
GROUP BY node, revision ORDER BY node, revision`,
};

export interface Watcher {
  readonly cluster: string;
  readonly node: string;
  readonly state: NodeState;
  readonly lacked: string;
  readonly heard_at: number | null;
  readonly by_events: number;
  readonly first_beat: number;
  readonly joined_at: number;
  /** Of the first time for which it cannot speak, if there is one. `blind_to` is 0 while that goes on. */
  readonly blind_reason: string;
  readonly blind_from: number;
  readonly blind_to: number;
}

export const watchers: Question<Watcher> = {
  title: 'Nodes',
  takes: OF_NODES,
  sql: (relations, filter) => `WITH arraySort(span -> span.2, spans)[1] AS blind
SELECT k8s_cluster AS cluster, node_id AS node, state, lacked, heard_at, by_events, first_beat, joined_at,
  blind.1 AS blind_reason, blind.2 AS blind_from, if(blind.3 = ${OPEN}, 0, blind.3) AS blind_to
FROM (
${presence(relations, filter)}
)
ORDER BY node, cluster`,
};
