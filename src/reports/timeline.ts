/** The report on one container's or pod's last events, as SQL. */
import { ID_PREFIX } from '../clickhouse/schema/ddl';
import { TIMELINE_EVENT } from '../clickhouse/schema/derived';
import { andFilters, IN_RANGE, LIMIT, type ReportFilter } from './filter';
import type { Relations } from './relations';

const SUBJECT = '{subject:String}';
/** A verdict bears the time of its exit or its kill, and comes after it. */
export const NEWEST_FIRST = "event_timestamp DESC, event_type = 'ContainerFailure' DESC, event_hash DESC";
/** For a subject of the form namespace/name. */
export const IS_POD = `k8s_namespace = splitByChar('/', ${SUBJECT})[1] AND k8s_pod = splitByChar('/', ${SUBJECT})[2]`;

export function timeline(relations: Relations, filter: ReportFilter): string {
  const { subject = '' } = filter;
  const rows = (condition: string): string => relations.timeline(`${IN_RANGE}${andFilters(filter)} AND ${condition}`);
  const pod = subject.includes('/') ? IS_POD : `k8s_pod = ${SUBJECT}`;
  const indexed = Object.values(ID_PREFIX)
    .filter((length) => length <= Buffer.byteLength(subject))
    .map((length) => ` AND substring(container_id, 1, ${length}) = substring(${SUBJECT}, 1, ${length})`)
    .join('');
  // A pod's name, such as db, can also be the start of some other container's id.
  const noSuchPod = `(SELECT count() FROM (SELECT 1 FROM ${rows(pod)} LIMIT 1)) = 0`;
  const container = `startsWith(container_id, ${SUBJECT})${indexed} AND (container_id = ${SUBJECT} OR ${noSuchPod})`;
  // Each half can use an index, which an OR of the two could not on older servers.
  return `SELECT event_timestamp, event_type, k8s_pod AS pod, if(container_kind = 'sandbox', '(sandbox)', k8s_container) AS container,
  exit_code, exit_reason, note, container_id, image_name, node_id
FROM (
  SELECT * FROM (
    SELECT * FROM ${rows(container)}
    UNION ALL
    SELECT * FROM ${rows(pod)}
  )
  ORDER BY ${NEWEST_FIRST} LIMIT 1 BY ${TIMELINE_EVENT} ${LIMIT}
)
ORDER BY event_timestamp, event_type = 'ContainerFailure', event_hash`;
}
