/** What the page asks about one pod, or one container outside a pod, as SQL. Times are in ms. */

import { TIMELINE_EVENT } from '../clickhouse/schema/derived';
import { IS_FAILURE } from './failures';
import { END, history, IN_RANGE, MILLIS, PAGE, type ReportFilter, SINCE } from './filter';
import type { Relations } from './relations';
import { isOfKind } from './spells';
import { IS_POD, NEWEST_FIRST } from './timeline';

const IS_EXEC = "startsWith(note, 'exec ')";
const KILLS_SHOWN = 200;

const isSubject = ({ subject = '' }: ReportFilter): string =>
  subject.includes('/') ? IS_POD : 'container_id = {subject:String}';

const [FROM_MS, TO_MS] = [SINCE, END].map((time) => `toUnixTimestamp64Milli(${time})`);

/**
 * Each event with the time at which its run `began`. Docker uses one id for many runs, so a run is what follows a start,
 * or a creation or a failed start that no start has followed. One probe is enough to show a run whose start we missed.
 */
function eventsByRun(relations: Relations, filter: ReportFilter): string {
  const latest = (condition: string): string => `maxIf(ms, ${condition}) OVER so_far`;
  const [created, started] = ['ContainerCreate', 'TaskStart'].map((type) => latest(`event_type = '${type}'`));
  return `SELECT *, if(${created} > ${started}, ${created},
      greatest(${started}, ${latest(`${IS_FAILURE} AND note = 'start_failed'`)})) AS began
    FROM (
      SELECT *, ${MILLIS} AS ms, ${IS_EXEC} AS is_exec
      FROM ${relations.timeline(`${history(relations.timelineMissing)} AND ${isSubject(filter)}`)}
      WHERE container_kind != 'sandbox' AND container_id != '' LIMIT 1 BY node_id, container_id, event_type, event_hash
    )
    WINDOW so_far AS (PARTITION BY node_id, container_id ORDER BY event_timestamp)`;
}

/** Those before the range too. A time that we did not see is 0. */
function allRuns(relations: Relations, filter: ReportFilter): string {
  const [isExit, isEnd] = [
    "event_type = 'TaskExit' AND NOT is_exec",
    `${IS_FAILURE} AND NOT ${isOfKind('note', 'kill')}`,
  ];
  const isKill = `event_type = 'TaskOOM' AND ms >= ${FROM_MS}`;
  return `SELECT container_id, node_id AS node, max(k8s_container) AS container, max(image_name) AS image,
    began, min(ms) AS seen, minIf(ms, event_type = 'TaskStart') AS started,
    minIf(ms, (event_type IN ('TaskExit', 'TaskDelete', 'ContainerDelete') AND NOT is_exec) OR (${isEnd})) AS ended,
    argMinIf(exit_code, event_timestamp, ${isExit}) AS status, maxIf(note, ${isEnd}) AS cause,
    countIf(${isKill}) AS kill_count, arraySlice(arrayReverseSort(groupArrayIf(ms, ${isKill})), 1, ${KILLS_SHOWN}) AS kills
  FROM (
    ${eventsByRun(relations, filter)}
  )
  GROUP BY node_id, container_id, began
  HAVING started > 0 OR cause != '' OR countIf(is_exec OR event_type IN ('TaskExit', 'TaskOOM')) > 0`;
}

/**
 * A page of the runs that touch the range, the latest first, each with the span to draw. Where we missed a start or an end,
 * that reaches to the container's run before or after.
 */
export function runs(relations: Relations, filter: ReportFilter): string {
  return `SELECT container_id, node, container, image, started, ended, status, cause, kill_count, kills,
  greatest(${FROM_MS}, if(began > 0, began, least(seen, ended_before))) AS span_since,
  multiIf(ended > 0, ended, seen_after > 0, seen_after, greatest(seen, ${TO_MS})) AS span_until
FROM (
  SELECT *, lagInFrame(ended) OVER lane AS ended_before, leadInFrame(seen) OVER lane AS seen_after
  FROM (${allRuns(relations, filter)})
  WINDOW lane AS (PARTITION BY container ORDER BY seen ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)
)
WHERE span_until >= ${FROM_MS}
ORDER BY seen DESC, container_id ${PAGE}`;
}

/** A page of the rows of `report timeline`, the latest first. */
export function eventList(relations: Relations, filter: ReportFilter, withExecs: boolean): string {
  return `SELECT ${MILLIS} AS time, event_type AS type, if(container_kind = 'sandbox', '(sandbox)', k8s_container) AS container,
  exit_code, exit_reason, note, container_id, node_id AS node
FROM (
  SELECT * FROM ${relations.timeline(`${IN_RANGE} AND ${isSubject(filter)}${withExecs ? '' : ` AND NOT ${IS_EXEC}`}`)}
  ORDER BY ${NEWEST_FIRST} LIMIT 1 BY ${TIMELINE_EVENT} ${PAGE}
)
ORDER BY ${NEWEST_FIRST}`;
}
