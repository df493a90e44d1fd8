import { Attr, Res, Site } from '../../model/names';
import type { ExtraColumn } from '../config';
import { identifier } from '../sql';

export interface Column {
  readonly name: string;
  readonly type: string;
  /** What follows the type in CREATE TABLE. */
  readonly options?: string;
  /** The expression by which the server fills it. No collector sends it. */
  readonly fill?: string;
  /** The key that fills it: of the resource, of the record, or of whichever has it. The rest are built in. */
  readonly source?: { readonly key: string; readonly of: 'resource' | 'record' | 'either' };
}

export const TAG = 'LowCardinality(String)';
export const ZSTD = 'CODEC(ZSTD(3))';
/** For columns that repeat a container's text in each of its rows, where a deeper search pays. */
const DEEP_ZSTD = 'CODEC(ZSTD(9))';
/** For random ids and digits, in which a search finds only chance matches, and those cost more than they save. */
export const QUICK_ZSTD = 'CODEC(ZSTD(1))';

const fromResource = (name: string, type: string, key: string): Column => ({
  name,
  type,
  options: ZSTD,
  source: { key, of: 'resource' },
});
const fromRecord = (name: string, type: string, key: string): Column => ({
  name,
  type,
  options: ZSTD,
  source: { key, of: 'record' },
});

/** Every events table has these ten. */
export const BASE_COLUMNS: readonly Column[] = [
  { name: 'event_timestamp', type: "DateTime64(9, 'UTC')", options: 'CODEC(Delta, ZSTD(1))' },
  { name: 'ingest_timestamp', type: "DateTime64(3, 'UTC')", options: 'DEFAULT now64(3) CODEC(Delta, ZSTD(3))' },
  fromResource('node_id', TAG, Res.hostName),
  { name: 'event_uuid', type: 'UUID' },
  fromRecord('namespace', TAG, Attr.namespace),
  fromRecord('topic', TAG, Attr.topic),
  fromRecord('event_type', TAG, Attr.type),
  fromResource('container_id', 'String', Res.containerId),
  fromResource('image_name', TAG, Res.imageRef),
  { ...fromRecord('event_payload', 'String', Attr.payload), options: DEEP_ZSTD },
];

export const OWN_COLUMNS: readonly Column[] = [
  { name: 'severity', type: TAG, options: ZSTD },
  fromResource('container_kind', TAG, Res.containerKind),
  fromResource('k8s_namespace', TAG, Res.k8sNamespace),
  fromResource('k8s_pod', 'String', Res.k8sPod),
  fromResource('k8s_container', TAG, Res.k8sContainer),
  { ...fromRecord('exec_id', 'String', Attr.execId), options: QUICK_ZSTD },
  fromRecord('exit_code', 'Nullable(Int64)', Attr.exitCode),
  fromRecord('exit_reason', TAG, Attr.exitReason),
  { name: 'attributes', type: 'Map(LowCardinality(String), String)', options: DEEP_ZSTD },
];

/** A config's own column of one of these names takes its place, and the attribute then stays in the map. */
export const WORKLOAD_COLUMNS: readonly Column[] = [
  fromResource('workload_kind', TAG, Res.workloadKind),
  fromResource('workload', TAG, Res.workloadName),
];

export function workloadColumns(extras: readonly ExtraColumn[]): Column[] {
  return WORKLOAD_COLUMNS.filter(({ name }) => !extras.some((extra) => extra.name === name));
}

export const CLUSTER_KEYS = [Site.cluster, Site.clusterUid];

/** The cluster that a row names. Earlier releases took the attribute out of the map if a config gave it a column. */
export function clusterIn(extras: readonly ExtraColumn[]): string {
  const places = CLUSTER_KEYS.flatMap((key) => [
    `attributes['${key}']`,
    ...extras.flatMap(({ name, attribute = name }) => (attribute === key ? `toString(${identifier(name)})` : [])),
  ]);
  return `coalesce(${places.map((place) => `nullIf(${place}, '')`).join(', ')}, '')`;
}

/** The server fills it, so it is right whichever release wrote the row. A config's own column of that name takes its place. */
function clusterColumn(extras: readonly ExtraColumn[]): Column[] {
  const name = 'k8s_cluster';
  return extras.some((extra) => extra.name === name)
    ? []
    : [{ name, type: TAG, options: ZSTD, fill: clusterIn(extras) }];
}

export function allColumns(extras: readonly ExtraColumn[]): Column[] {
  const extra = extras.map(
    ({ name, attribute = name, type }): Column => ({
      name,
      type,
      options: ZSTD,
      source: { key: attribute, of: 'either' },
    }),
  );
  return [...BASE_COLUMNS, ...OWN_COLUMNS, ...workloadColumns(extras), ...extra, ...clusterColumn(extras)];
}

const IS_EXIT = "event_type IN ('TaskExit', 'SandboxExit')";
const STATUS = `if(${IS_EXIT}, JSONExtract(event_payload, 'exit_status', 'Nullable(Int64)'), NULL)`;
const PROCESS = "JSONExtractString(event_payload, if(event_type IN ('TaskExit', 'TaskDelete'), 'id', 'exec_id'))";

/** What one row of a ten-column table can tell of our own columns. A pause container is known only by its image. */
export const FROM_PAYLOAD: Readonly<Record<string, string>> = {
  container_kind: "if(match(image_name, '(^|/|-)pause(-amd64|-arm64)?([:@]|$)'), 'sandbox', '')",
  exec_id: `if(${PROCESS} = container_id, '', ${PROCESS})`,
  exit_code: STATUS,
  exit_reason: `multiIf(${STATUS} IS NULL, '', ${STATUS} = 0, 'completed', ${STATUS} BETWEEN 129 AND 192, 'signaled', 'error')`,
};
