/** The small tables that views fill from the events table, so that a report need not read all of that. */
import { FAILURE_TYPE } from '../../model/failure';
import { Attr, Res } from '../../model/names';
import { allColumns, type Column, QUICK_ZSTD, TAG, WORKLOAD_COLUMNS, ZSTD } from './columns';

/** In the order of the names, which is that of the SELECT that fills them. */
const named = (names: readonly string[]): Column[] =>
  names.flatMap((name) => allColumns([]).filter((column) => column.name === name));

const IS_DUPLICATE = `attributes['${Attr.exitDuplicate}'] = 'true'`;
const IS_INFERRED = "JSONHas(event_payload, 'inferred')";

/** A container's own exit: not a probe's, not a pause container's, and not a duplicate. */
const OWN_EXIT = `event_type = 'TaskExit' AND exec_id = '' AND container_kind != 'sandbox' AND attributes['${Attr.exitDuplicate}'] != 'true'`;

const IN_INCIDENTS = [
  'event_timestamp',
  'node_id',
  'event_uuid',
  'namespace',
  'event_type',
  'container_id',
  'image_name',
  'container_kind',
  'k8s_namespace',
  'k8s_pod',
  'k8s_container',
  'exit_code',
  'exit_reason',
];

/** Released collectors insert into these by position, so none can be added. */
export const INCIDENT_COLUMNS: readonly Column[] = [
  ...named(IN_INCIDENTS),
  { name: 'lifetime_ms', type: 'Nullable(Int64)' },
  { name: 'gap', type: 'String', options: ZSTD },
];

/** The incidents among the rows of an events table. */
export function incidentsOf(events: string): string {
  return `SELECT ${IN_INCIDENTS.join(', ')},
  toInt64OrNull(attributes['${Attr.lifetimeMs}']) AS lifetime_ms,
  if(event_type = 'CollectorGap', event_payload, '') AS gap
FROM ${events}
WHERE (event_type IN ('TaskOOM', 'CollectorGap') OR (${OWN_EXIT} AND exit_code != 0))`;
}

const IN_FAILURES = [
  'event_timestamp',
  'node_id',
  'namespace',
  'event_type',
  'image_name',
  'k8s_namespace',
  'k8s_container',
  'container_kind',
  'exit_code',
  'exit_reason',
];
/** These are the largest, and creations and starts are most of the rows. A hash tells their containers apart. */
const NOT_OF_STARTS = ['event_uuid', 'container_id', 'k8s_pod'];

export const IS_STARTING = "event_type IN ('ContainerCreate', 'TaskStart')";

export const FAILURE_COLUMNS: readonly Column[] = [
  ...named(IN_FAILURES),
  ...named(NOT_OF_STARTS),
  ...WORKLOAD_COLUMNS,
  { name: 'revision', type: TAG, options: ZSTD },
  { name: 'judged', type: 'Bool', options: ZSTD },
  { name: 'cause', type: TAG, options: ZSTD },
  { name: 'payload', type: 'String', options: ZSTD },
  { name: 'container_hash', type: 'UInt64', options: ZSTD },
  { name: 'inferred', type: 'Bool', options: ZSTD },
];

/** The attributes that the views and the reports look for in the map. They stay there even if a config gives them a column. */
export const READ_FROM_MAP: readonly string[] = [
  Attr.lifetimeMs,
  Attr.exitDuplicate,
  Attr.exitJudged,
  Attr.failureCause,
  Res.k8sRestartCount,
  Res.workloadKind,
  Res.workloadName,
  Res.workloadRevision,
];

/**
 * The failure records among the rows of an events table, and the events that the reports read beside them:
 * the TaskOOMs that are known to be one kill each, the ends of runs and of pods, and containers' creations and
 * starts. Of those, only a first start has its revision. `filled` are the workload columns that the table has.
 */
export function failuresOf(events: string, filled: readonly Column[]): string {
  // A row has the attribute in its map unless we filled the column, which may be older than ours, or newer than the row.
  const [kind, workload] = WORKLOAD_COLUMNS.map((column) => {
    const inMap = `e.attributes['${column.source?.key}']`;
    return filled.includes(column) ? `if(${inMap} = '', toString(e.${column.name}), ${inMap})` : inMap;
  });
  const isFailure = `event_type = '${FAILURE_TYPE}'`;
  const [cause, revision] = [Attr.failureCause, Res.workloadRevision].map((key) => `attributes['${key}']`);
  const isFirstStart = `event_type = 'TaskStart' AND attributes['${Res.k8sRestartCount}'] IN ('', '0')`;
  const unlessStarting = ({ name, type }: Column): string =>
    `if(${IS_STARTING}, defaultValueOfTypeName('${type}'), e.${name}) AS ${name}`;
  return `SELECT ${IN_FAILURES.join(', ')},
  ${named(NOT_OF_STARTS).map(unlessStarting).join(',\n  ')},
  ${kind} AS workload_kind,
  ${workload} AS workload,
  if(${IS_STARTING} AND NOT (${isFirstStart}), '', ${revision}) AS revision,
  attributes['${Attr.exitJudged}'] = 'true' AS judged,
  if(${isFailure} AND ${cause} = '', JSONExtractString(event_payload, 'cause'), ${cause}) AS cause,
  if(${isFailure}, event_payload, '') AS payload,
  if(${IS_STARTING}, cityHash64(node_id, namespace, e.container_id), 0) AS container_hash,
  ${IS_INFERRED} AS inferred
FROM ${events} AS e
WHERE event_type IN ('${FAILURE_TYPE}', 'TaskOOM', 'TaskExit', 'ContainerCreate', 'TaskStart') AND multiIf(
  event_type = 'TaskOOM', workload != '' OR ${IS_INFERRED},
  event_type = 'TaskExit', exec_id = '' AND attributes['${Attr.exitDuplicate}'] != 'true',
  true)`;
}

const IN_TIMELINE = IN_INCIDENTS.filter((name) => name !== 'event_uuid');

export const TIMELINE_COLUMNS: readonly Column[] = [
  ...named(IN_TIMELINE),
  { name: 'note', type: 'String', options: QUICK_ZSTD },
  { name: 'event_hash', type: 'UInt32', options: ZSTD },
];

/** Tells an event from every other in the timeline table, where its id would be two thirds of a row. */
export const TIMELINE_EVENT = 'container_id, event_timestamp, node_id, event_type, note, event_hash';

/** Every row of an events table, cut down to what a timeline shows. An exec's note tells it apart, so it needs no hash. */
export function timelineOf(events: string): string {
  return `SELECT ${IN_TIMELINE.join(', ')},
  multiIf(exec_id != '', concat('exec ', substring(exec_id, 1, 12)), ${IS_INFERRED}, 'inferred', ${IS_DUPLICATE}, 'duplicate',
    event_type = '${FAILURE_TYPE}', JSONExtractString(event_payload, 'cause'), '') AS note,
  if(exec_id = '', toUInt32(cityHash64(event_uuid)), 0) AS event_hash
FROM ${events}
WHERE true`;
}
