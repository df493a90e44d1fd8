/** What the page asks about one pod, or one container outside a pod, as SQL. Times are in ms. */
import { TIMELINE_EVENT } from '../clickhouse/schema/derived';
import { IS_FAILURE } from './failures';
import { history, IN_RANGE, MILLIS, PAGE, type ReportFilter, SINCE } from './filter';
import type { Relations } from './relations';
import { IS_POD } from './timeline';

const IS_EXEC = "startsWith(note, 'exec ')";
const KILLS_SHOWN = 200;

const isSubject = ({ subject = '' }: ReportFilter): string =>
  subject.includes('/') ? IS_POD : 'container_id = {subject:String}';

/**
 * A page of the runs that touch the range, the latest first. Docker starts one container many times, so a run is all that
 * follows a start. One probe is enough to show a run whose start we missed. A time that we did not see is 0.
 */
export function runs(relations: Relations, filter: ReportFilter): string {
  const since = `toUnixTimestamp64Milli(${SINCE})`;
  const rows = relations.timeline(`${history(relations.timelineMissing !== undefined)} AND ${isSubject(filter)}`);
  const [isExit, isEnd] = ["event_type = 'TaskExit' AND NOT is_exec", `${IS_FAILURE} AND note != 'oom_survived'`];
  return `SELECT container_id, node_id AS node, max(k8s_container) AS container, max(image_name) AS image, started, min(ms) AS seen,
  minIf(ms, (event_type IN ('TaskExit', 'TaskDelete', 'ContainerDelete') AND NOT is_exec) OR (${isEnd})) AS ended,
  argMinIf(exit_code, event_timestamp, ${isExit}) AS status, argMinIf(exit_reason, event_timestamp, ${isExit}) AS reason,
  maxIf(note, ${isEnd}) AS cause, countIf(event_type = 'TaskOOM' AND ms >= ${since}) AS kill_count,
  arraySlice(arrayReverseSort(groupArrayIf(ms, event_type = 'TaskOOM' AND ms >= ${since})), 1, ${KILLS_SHOWN}) AS kills
FROM (
  SELECT *, maxIf(ms, event_type = 'TaskStart') OVER (PARTITION BY node_id, container_id ORDER BY event_timestamp) AS started
  FROM (
    SELECT *, ${MILLIS} AS ms, ${IS_EXEC} AS is_exec FROM ${rows}
    WHERE container_kind != 'sandbox' LIMIT 1 BY node_id, container_id, event_type, event_hash
  )
)
GROUP BY node_id, container_id, started
HAVING (started > 0 OR cause != '' OR countIf(is_exec OR event_type IN ('TaskExit', 'TaskOOM')) > 0) AND (ended = 0 OR ended >= ${since})
ORDER BY seen DESC, container_id ${PAGE}`;
}

/** A page of the rows of `report timeline`, the latest first. */
export function eventList(relations: Relations, filter: ReportFilter, withExecs: boolean): string {
  return `SELECT ${MILLIS} AS time, event_type AS type, if(container_kind = 'sandbox', '(sandbox)', k8s_container) AS container,
  exit_code, exit_reason, note, container_id, node_id AS node
FROM (
  SELECT * FROM ${relations.timeline(`${IN_RANGE} AND ${isSubject(filter)}${withExecs ? '' : ` AND NOT ${IS_EXEC}`}`)}
  ORDER BY event_timestamp DESC, event_hash DESC LIMIT 1 BY ${TIMELINE_EVENT} ${PAGE}
)
ORDER BY event_timestamp DESC, event_hash DESC`;
}
