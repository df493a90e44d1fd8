/**
 * Each report as SQL, which only counts the receiver's verdicts.
 * A row can be present twice until a merge, so nothing here is a plain count of rows.
 */

import { factColumns } from './facts';
import { failures, IS_FAILURE, SCOPE, why } from './failures';
import { andFilters, IN_RANGE, LIMIT, MILLIS, overTime, type ReportFilter, SINCE, UNTIL } from './filter';
import { gaps } from './gaps';
import { nodes } from './nodes';
import { CONTAINER, type Relations } from './relations';
import type { Result } from './result';
import { isOfKind } from './spells';
import { startup } from './startup';
import { tellStory } from './story';
import type { Style } from './table';
import { timeline } from './timeline';

/** The flags that narrow a report. */
export const NARROWING = ['node', 'namespace', 'pod', 'image', 'cause', 'search'] as const;
const OF_EVENTS = ['node', 'namespace', 'pod', 'image'] as const;

export interface Report {
  /** What to say when there are no rows. */
  readonly none: string;
  readonly defaults?: { readonly since?: string; readonly limit?: number };
  /** Those that it takes, if not the ones that apply to any event. */
  readonly flags?: readonly (typeof NARROWING)[number][];
  /** The column to draw as bars. */
  readonly bar?: string;
  /** The column that names a row, if that is not the first. */
  readonly key?: string;
  readonly expendable?: Style['expendable'];
  readonly sparse?: Style['sparse'];
  /** What the word after its name must be, if it takes one. */
  readonly subject?: string;
  sql(relations: Relations, filter: ReportFilter): string;
  /** Its form in a terminal, if that is not a table. */
  tell?(result: Result, style: Style, subject?: string): string;
}

const NAMES_SHOWN = 10;

function oom({ incidents }: Relations, filter: ReportFilter): string {
  return `SELECT image_name, count() AS oom_kills,
  uniqExactIf(pod, k8s_pod != '') AS pods, uniqExact(node_id) AS nodes,
  ${overTime('ms')} AS over_time,
  arraySlice(arraySort(groupUniqArrayIf(pod, k8s_pod != '')), 1, ${NAMES_SHOWN}) AS pod_names,
  arraySlice(arraySort(groupUniqArray(node_id)), 1, ${NAMES_SHOWN}) AS node_names
FROM (
  SELECT image_name, node_id, k8s_pod, concat(k8s_namespace, '/', k8s_pod) AS pod, ${MILLIS} AS ms
  FROM ${incidents} WHERE event_type = 'TaskOOM' AND ${IN_RANGE}${andFilters(filter)} LIMIT 1 BY event_uuid
)
GROUP BY image_name ORDER BY oom_kills DESC, image_name ${LIMIT}`;
}

/** A kill can show after its exit has left. The verdict then has it, and bears the time of the exit, just before its event's. */
function exits(relations: Relations, filter: ReportFilter): string {
  const killed = `SELECT node_id, container_id, toInt64(event_timestamp) + arrayJoin([0, 1]) FROM ${relations.failures}
    WHERE ${IS_FAILURE} AND cause = 'oom_killed' AND event_timestamp BETWEEN ${SINCE} - 2 AND ${UNTIL}`;
  // A ten-column table does not mark a shim's second exit.
  const rows = relations.missing.includes('attributes')
    ? `(SELECT * FROM ${relations.events} WHERE event_type = 'TaskExit' AND exec_id = '' AND ${IN_RANGE}
    ORDER BY event_timestamp LIMIT 1 BY ${CONTAINER}, JSONExtractUInt(event_payload, 'pid'))`
    : relations.failures;
  return `SELECT reason AS exit_reason, uniqExact(event_uuid) AS exits
FROM (
  SELECT event_uuid, multiIf(exit_code != 0 AND (node_id, container_id, toInt64(event_timestamp)) GLOBAL IN (${killed}), 'oom_killed',
    exit_reason = '', 'unknown', exit_reason) AS reason
  FROM ${rows} WHERE event_type = 'TaskExit' AND container_kind != 'sandbox' AND ${IN_RANGE}${andFilters(filter)}
)
GROUP BY reason ORDER BY exits DESC, reason ${LIMIT}`;
}

/** The failures that ended a run or a start. A Job fails in a new pod each time, so its pods are taken together. */
function crashes(relations: Relations, filter: ReportFilter): string {
  const { exit_code, lifetime_ms } = factColumns('payload');
  return `SELECT scope AS namespace, argMax(k8s_pod, event_timestamp) AS pod, container,
  count() AS crashes, arraySort(groupUniqArray(status)) AS exit_codes, countIf(cause = 'oom_killed') AS oom_kills,
  round(medianExact(lifetime_ms) / 1000, 1) AS lifetime_s, toDateTime(max(event_timestamp), 'UTC') AS last_crash,
  argMax(image, event_timestamp) AS image_name, argMax(node, event_timestamp) AS node_id,
  max(owner) AS workload, arraySort(groupUniqArray(cause)) AS causes
FROM (
  SELECT ${SCOPE} AS scope, k8s_pod, image_name AS image, node_id AS node,
    multiIf(k8s_pod != '', k8s_container, namespace = 'k8s.io', image_name, container_id) AS container, event_timestamp,
    ${exit_code} AS status, ${lifetime_ms} AS lifetime_ms, cause, workload AS owner,
    workload_kind IN ('Job', 'CronJob') AS is_job
  FROM ${relations.failures}
  WHERE ${IS_FAILURE} AND NOT ${isOfKind('cause', 'kill', 'pod', 'lasting')} AND ${IN_RANGE}${andFilters(filter)}
  LIMIT 1 BY event_uuid
)
GROUP BY scope, if(is_job, owner, k8s_pod), container, if(k8s_pod = '', node, '')
HAVING crashes > 1 ORDER BY crashes DESC, scope, pod, container ${LIMIT}`;
}

export const REPORTS = {
  oom: { none: 'No OOM kills', bar: 'oom_kills', sql: oom },
  exits: { none: 'No exits', bar: 'exits', sql: exits },
  crashes: {
    none: 'No repeated crashes',
    bar: 'crashes',
    expendable: ['workload', 'node_id', 'image_name', '', 'lifetime_s', 'oom_kills', 'exit_codes'],
    sql: crashes,
  },
  timeline: {
    none: 'No events for a container or pod',
    subject: "a container's id, or its start, or a pod's name",
    defaults: { since: '30d', limit: 1000 },
    expendable: ['node_id', 'image_name', 'container_id', 'pod', 'exit_reason'],
    sql: timeline,
  },
  startup: { none: 'No container starts', bar: 'p90_ms', sql: startup },
  gaps: { none: 'No gaps and no silent nodes', flags: ['node'], sql: gaps },
  failures: {
    none: 'No failures',
    bar: 'over_time',
    key: 'workload',
    expendable: ['nodes', 'kind', 'last_seen', 'pods', 'over_time', 'new', 'container', 'certainty'],
    sparse: ['state', 'certainty'],
    flags: NARROWING,
    sql: failures,
  },
  why: {
    none: 'No failures of a workload or pod',
    subject: "a workload's or a pod's name",
    flags: NARROWING,
    sql: why,
    tell: tellStory,
  },
  nodes: { none: 'No node was heard from', flags: ['node', 'search'], bar: 'over_time', sql: nodes },
} satisfies Record<string, Report>;

export const flagsOf = ({ flags = OF_EVENTS }: Report): readonly (typeof NARROWING)[number][] => flags;
