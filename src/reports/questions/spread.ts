/** On which revisions, images and nodes does a workload fail, and on which does it run without that? */
import { andChosen, candidates, chosen, records } from '../chosen';
import { type Filter, OF_EVENTS, OF_FAILURES } from '../filter';
import type { Question } from '../question';
import type { Relations } from '../relations';
import { between, lookBack, SINCE, sinceMonthOf } from '../sql';

export interface SpreadRow {
  readonly dimension: 'revision' | 'image' | 'node';
  readonly value: string;
  readonly failures: number;
  /** How many of that dimension have failures, have only such as the search leaves out, and have none. */
  readonly failing: number;
  readonly unsought: number;
  readonly sound: number;
}

const SHOWN = 6;
const PLACE = 'node_id, image_name, revision';

/** A run counts if it started or ended in the range, or we saw it start before and not end, on a node that was still there. */
function places(relations: Relations, filter: Filter): string {
  const all = { ...filter, search: undefined };
  const heard = `SELECT node_id FROM ${relations.nodes} WHERE ${sinceMonthOf('month', `${SINCE} - INTERVAL 10 MINUTE`)}`;
  const isFound = filter.search ? `id GLOBAL IN (SELECT id ${records(relations, filter)})` : 'true';
  return `SELECT ${PLACE}, uniqExactIf(id, ${isFound}) AS found, 1 AS has_failed, max(seen_at) AS seen
  FROM ${chosen(relations, all)} GROUP BY ${PLACE}
  UNION ALL
  SELECT ${PLACE}, 0, 0, max(event_timestamp) FROM ${relations.workloads}
  WHERE kind = 'run' AND ${between(lookBack(Boolean(relations.faults.workloads)))}${andChosen(filter, OF_EVENTS)}
    AND k8s_container GLOBAL IN (SELECT DISTINCT k8s_container ${candidates(relations, all)})
    AND (event_timestamp >= ${SINCE} OR node_id GLOBAL IN (${heard}))
  GROUP BY ${PLACE}, if(event_timestamp >= ${SINCE}, 0, id)
  HAVING max(event_timestamp) >= ${SINCE} OR argMax(event_type, event_timestamp) = 'TaskStart'`;
}

export const spread: Question<SpreadRow> = {
  title: 'Revisions, images and nodes',
  takes: OF_FAILURES,
  sql: (relations, filter) => `SELECT dimension, value, failures, failing, unsought, sound FROM (
  SELECT place.1 AS dimension, place.2 AS value, sum(found) AS failures, max(has_failed) AS fails, maxIf(seen, dimension != 'node') AS recency,
    countIf(failures > 0) OVER all AS failing, countIf(failures = 0 AND fails = 1) OVER all AS unsought, countIf(fails = 0) OVER all AS sound
  FROM (${places(relations, filter)})
  ARRAY JOIN [('revision', toString(revision)), ('image', toString(image_name)), ('node', toString(node_id))] AS place
  WHERE value != '' GROUP BY dimension, value
  WINDOW all AS (PARTITION BY dimension)
)
WHERE failures > 0 OR fails = 0
ORDER BY failures DESC, recency DESC, value LIMIT ${SHOWN} BY dimension`,
};
