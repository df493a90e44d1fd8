/** OOMs, containers' own non-zero exits, and gaps, for users' own queries. */
import { Attr } from '../../model/names';
import { column, IS_FAILED_EXIT, named, type SmallTable } from './small-table';

export const IN_INCIDENTS = [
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

export const incidents: SmallTable = {
  // Released collectors insert into these by position, so none can be added.
  columns: [...named(...IN_INCIDENTS), { name: 'lifetime_ms', type: 'Nullable(Int64)' }, column('gap', 'String')],
  layout: ['PARTITION BY toYYYYMM(event_timestamp)', 'ORDER BY (event_type, event_timestamp, node_id, event_uuid)'],
  ttl: 'incidents_ttl',
  rowsOf: ({ from, where }) => `SELECT ${IN_INCIDENTS.join(', ')},
  toInt64OrNull(attributes['${Attr.lifetimeMs}']) AS lifetime_ms,
  if(event_type = 'CollectorGap', event_payload, '') AS gap
FROM ${from} AS e
WHERE (event_type IN ('TaskOOM', 'CollectorGap') OR (${IS_FAILED_EXIT})) AND ${where}`,
};
