/** When did the containers of one pod run, or one container outside a pod? Times are in ms, and one that we did not see is 0. */
import type { Cause } from '../../failures/causes';
import { FAILURE_TYPE } from '../../model/failure';
import { isOfKind } from '../chosen';
import type { Filter } from '../filter';
import type { Question } from '../question';
import type { Relations } from '../relations';
import { END, lookBack, millis, PAGE, SINCE } from '../sql';
import { andInTimeline, IS_EXEC } from './timeline';

export interface RunRow {
  readonly container_id: string;
  readonly node: string;
  readonly container: string;
  readonly image: string;
  readonly started: number;
  readonly ended: number;
  readonly status: number | null;
  /** Empty unless its end was a failure. */
  readonly cause: Cause | '';
  readonly kill_count: number;
  /** The times of its latest OOM kills in the range. */
  readonly kills: readonly number[];
  readonly span_since: number;
  readonly span_until: number;
}

const IS_FAILURE = `event_type = '${FAILURE_TYPE}'`;
const KILLS_SHOWN = 200;
const [FROM_MS, TO_MS] = [SINCE, END].map(millis);

/**
 * Each event with the time at which its run `began`. Docker uses one id for many runs, so a run is what follows a start,
 * or a creation or a failed start that no start has followed. One probe is enough to show a run whose start we missed.
 */
function eventsByRun(relations: Relations, filter: Filter): string {
  const latest = (condition: string): string => `maxIf(ms, ${condition}) OVER so_far`;
  const [created, started] = ['ContainerCreate', 'TaskStart'].map((type) => latest(`event_type = '${type}'`));
  return `SELECT *, if(${created} > ${started}, ${created},
      greatest(${started}, ${latest(`${IS_FAILURE} AND note = 'start_failed'`)})) AS began
    FROM (
      SELECT *, ${millis('event_timestamp')} AS ms, ${IS_EXEC} AS is_exec
      FROM ${relations.timeline(`event_timestamp >= ${lookBack(Boolean(relations.faults.timeline))}${andInTimeline(filter)}`)}
      WHERE container_kind != 'sandbox' AND container_id != '' LIMIT 1 BY node_id, container_id, event_type, event_hash
    )
    WINDOW so_far AS (PARTITION BY node_id, container_id ORDER BY event_timestamp)`;
}

/** Those before and after the range too, since a run's ends may lie there. */
function allRuns(relations: Relations, filter: Filter): string {
  const [isExit, isEnd] = [
    "event_type = 'TaskExit' AND NOT is_exec",
    `${IS_FAILURE} AND NOT ${isOfKind('note', 'kill')}`,
  ];
  const isKill = `event_type = 'TaskOOM' AND ms BETWEEN ${FROM_MS} AND ${TO_MS}`;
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
function sql(relations: Relations, filter: Filter): string {
  return `SELECT container_id, node, container, image, started, ended, status, cause, kill_count, kills,
  greatest(${FROM_MS}, if(began > 0, began, least(seen, ended_before))) AS span_since,
  least(${TO_MS}, multiIf(ended > 0, ended, seen_after > 0, seen_after, ${TO_MS})) AS span_until
FROM (
  SELECT *, lagInFrame(ended) OVER lane AS ended_before, leadInFrame(seen) OVER lane AS seen_after
  FROM (${allRuns(relations, filter)})
  WINDOW lane AS (PARTITION BY container ORDER BY seen ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)
)
WHERE span_until >= span_since
ORDER BY seen DESC, container_id ${PAGE}`;
}

export const runs: Question<RunRow> = { title: 'Runs', takes: ['cluster'], sql };
