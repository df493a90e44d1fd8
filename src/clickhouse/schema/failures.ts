/**
 * In the order of time: the failure records, the TaskOOMs that are known to be one kill each, the ends of runs and of pods,
 * and containers' creations and starts. Of those, only a first start has its revision.
 */
import { FAILURE_TYPE } from '../../model/failure';
import { Attr, Res } from '../../model/names';
import { type Column, TAG, WORKLOAD_COLUMNS } from './columns';
import { column, type Events, IS_INFERRED, IS_RUNS_EXIT, named, type SmallTable, workloadOf } from './small-table';

const COPIED = [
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
const NOT_OF_STARTS = named('event_uuid', 'container_id', 'k8s_pod');

export const IS_STARTING = "event_type IN ('ContainerCreate', 'TaskStart')";

function rowsOf(events: Events): string {
  const [kind, workload] = workloadOf(events);
  const isFailure = `event_type = '${FAILURE_TYPE}'`;
  const [cause, revision] = [Attr.failureCause, Res.workloadRevision].map((key) => `attributes['${key}']`);
  const isFirstStart = `event_type = 'TaskStart' AND attributes['${Res.k8sRestartCount}'] IN ('', '0')`;
  const unlessStarting = ({ name, type }: Column): string =>
    `if(${IS_STARTING}, defaultValueOfTypeName('${type}'), e.${name}) AS ${name}`;
  return `SELECT ${COPIED.join(', ')},
  ${NOT_OF_STARTS.map(unlessStarting).join(',\n  ')},
  ${kind} AS workload_kind,
  ${workload} AS workload,
  if(${IS_STARTING} AND NOT (${isFirstStart}), '', ${revision}) AS revision,
  attributes['${Attr.exitJudged}'] = 'true' AS judged,
  if(${isFailure} AND ${cause} = '', JSONExtractString(event_payload, 'cause'), ${cause}) AS cause,
  if(${isFailure}, event_payload, '') AS payload,
  if(${IS_STARTING}, cityHash64(node_id, namespace, e.container_id), 0) AS container_hash,
  ${IS_INFERRED} AS inferred,
  ${events.cluster} AS k8s_cluster
FROM ${events.from} AS e
WHERE event_type IN ('${FAILURE_TYPE}', 'TaskOOM', 'TaskExit', 'ContainerCreate', 'TaskStart') AND multiIf(
  event_type = 'TaskOOM', workload != '' OR ${IS_INFERRED},
  event_type = 'TaskExit', ${IS_RUNS_EXIT},
  true) AND ${events.where}`;
}

export const failures: SmallTable = {
  columns: [
    ...named(...COPIED),
    ...NOT_OF_STARTS,
    ...WORKLOAD_COLUMNS,
    column('revision', TAG),
    column('judged', 'Bool'),
    column('cause', TAG),
    column('payload', 'String'),
    column('container_hash', 'UInt64'),
    column('inferred', 'Bool'),
    ...named('k8s_cluster'),
  ],
  layout: [
    'PARTITION BY toYYYYMM(event_timestamp)',
    'ORDER BY (event_type, event_timestamp, node_id, event_uuid, container_hash)',
  ],
  ttl: 'incidents_ttl',
  rowsOf,
};
