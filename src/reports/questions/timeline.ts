/** What happened to this container or pod? */
import { ID_PREFIX, TIMELINE_EVENT } from '../../clickhouse/schema/timeline';
import { andFilters, andSubject, type Filter, OF_EVENTS } from '../filter';
import type { Question } from '../question';
import { IN_RANGE, PAGE } from '../sql';

export interface EventRow {
  readonly event_timestamp: string;
  readonly event_type: string;
  readonly container: string;
  readonly exit_code: number | null;
  readonly exit_reason: string;
  readonly note: string;
  readonly container_id: string;
  readonly node_id: string;
}

export const IS_EXEC = "startsWith(note, 'exec ')";

/** The filter's conditions on the timeline table. To follow another. */
export const andInTimeline = (filter: Filter): string =>
  andFilters(filter) + andSubject(filter, Object.values(ID_PREFIX));

/** A verdict bears the time of its exit or its kill, and comes after it. */
const ORDER = ['event_timestamp', "event_type = 'ContainerFailure'", 'event_hash'];

export const timeline: Question<EventRow> = {
  title: 'Events',
  takes: OF_EVENTS,
  caveats: ['blind', 'unheard', 'eventsUnkept'],
  // After an upgrade, a row's copy with no cluster stays until a merge.
  sql: (relations, filter) => `SELECT event_timestamp, event_type, k8s_pod AS pod,
  if(container_kind = 'sandbox', '(sandbox)', k8s_container) AS container,
  exit_code, exit_reason, note, container_id, image_name, node_id, k8s_cluster AS cluster
FROM (
  SELECT * FROM ${relations.timeline(`${IN_RANGE}${andInTimeline(filter)}${filter.noExecs ? ` AND NOT ${IS_EXEC}` : ''}`)}
  ORDER BY ${[...ORDER, 'k8s_cluster'].map((key) => `${key} DESC`).join(', ')} LIMIT 1 BY ${TIMELINE_EVENT} ${PAGE}
)
ORDER BY ${ORDER.join(', ')}`,
  isOldestFirst: true,
  terminal: {
    none: 'No events for a container or pod',
    subject: 'pod',
    defaults: { since: '30d', limit: 1000 },
    expendable: ['node_id', 'image_name', 'container_id', 'pod', 'exit_reason'],
  },
};
