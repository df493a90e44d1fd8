/** Every event, cut down to what a timeline shows. A pod's rows lie together. */
import { FAILURE_TYPE } from '../../model/failure';
import { HEARTBEAT_TYPE } from '../../model/heartbeat';
import { QUICK_ZSTD } from './columns';
import { IN_INCIDENTS } from './incidents';
import { BLOOM, column, type Index, IS_DUPLICATE, IS_INFERRED, named, type SmallTable } from './small-table';

/** How much of a container's id has an index in each table, which lets a prefix this long use it. */
export const ID_PREFIX = { events: 8, timeline: 4 };

export const byContainer = (prefix: number): Index[] => [
  { name: 'by_container', expression: 'container_id', ...BLOOM },
  { name: 'by_container_prefix', expression: `substring(container_id, 1, ${prefix})`, ...BLOOM },
];

const COPIED = IN_INCIDENTS.filter((name) => name !== 'event_uuid');

/** Tells an event from every other, where its id would be two thirds of a row. An exec's note does, so it needs no hash. */
export const TIMELINE_EVENT = 'container_id, event_timestamp, node_id, event_type, note, event_hash';

export const timeline: SmallTable = {
  columns: [
    ...named(...COPIED),
    { name: 'note', type: 'String', options: QUICK_ZSTD },
    column('event_hash', 'UInt32'),
    ...named('k8s_cluster'),
  ],
  // Unlike a Bloom filter, a set stays exact for a long list of nodes.
  indexes: [
    ...byContainer(ID_PREFIX.timeline),
    { name: 'by_node', expression: 'node_id', type: 'set(0)', granularity: 1 },
  ],
  layout: [
    'PARTITION BY toDate(event_timestamp)',
    'PRIMARY KEY (k8s_pod, container_id)',
    `ORDER BY (k8s_pod, ${TIMELINE_EVENT})`,
  ],
  ttl: 'ttl',
  rowsOf: ({ from, where, cluster }) => `SELECT ${COPIED.join(', ')},
  multiIf(exec_id != '', concat('exec ', substring(exec_id, 1, 12)), ${IS_INFERRED}, 'inferred', ${IS_DUPLICATE}, 'duplicate',
    event_type = '${FAILURE_TYPE}', JSONExtractString(event_payload, 'cause'), '') AS note,
  if(exec_id = '', toUInt32(cityHash64(event_uuid)), 0) AS event_hash,
  ${cluster} AS k8s_cluster
FROM ${from} AS e
WHERE event_type != '${HEARTBEAT_TYPE}' AND ${where}`,
};
