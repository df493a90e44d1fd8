/** Which nodes are reporting, and which need a person? */
import { chosen } from '../chosen';
import { type Filter, OF_NODES } from '../filter';
import { BLIND_SLOTS, CLUSTER, GAP_COUNT, NODE_NAME, type NodeState, presence } from '../presence';
import type { Question } from '../question';
import type { Relations } from '../relations';
import { andSearchIn } from '../search';
import { bucketOf, millis, PAGE, PAGE_SPARK_BUCKETS, SPARK_BUCKETS, timeOf } from '../sql';

export interface NodesRow {
  readonly node_id: string;
  readonly state: NodeState;
  readonly last_heard: string | null;
  readonly failures: number;
  readonly over_time: number[];
  readonly gaps: number;
  /** The vital sources that did not work at some time in the range. */
  readonly lacks: string[];
  readonly cluster: string;
}

/** A node that is known only by its failures is `unknown`. A cluster's own receiver is listed only if something is amiss. */
function sql(relations: Relations, filter: Filter, buckets: number, more = ''): string {
  const { search, ...exact } = filter;
  return `SELECT node_id, if(known_as = '', 'unknown', known_as) AS state, ${timeOf('heard_at')} AS last_heard,
  arraySum(counts) AS failures, arrayResize(counts, ${buckets}) AS over_time, ${GAP_COUNT} AS gaps,
  arraySort(arrayDistinct(splitByWhitespace(lacked))) AS lacks, k8s_cluster AS cluster${more}
FROM (SELECT toString(k8s_cluster) AS k8s_cluster, node_id, state AS known_as, heard_at, lacked, spans FROM (
${presence(relations, filter)}
)) AS present
FULL JOIN (
  SELECT toString(k8s_cluster) AS k8s_cluster, toString(node_id) AS node_id,
    uniqExactResample(0, ${buckets}, 1)(id, ${bucketOf(millis('time'), buckets)}) AS counts
  FROM ${chosen(relations, exact)} WHERE node_id != '' GROUP BY k8s_cluster, node_id
) AS failed USING (k8s_cluster, node_id)
WHERE (node_id != '${CLUSTER}' OR notEmpty(spans) OR lacked != '')${andSearchIn(NODE_NAME, search)}
ORDER BY state = 'left', state = 'silent' DESC, gaps > 0 DESC, lacked != '' DESC, failures DESC, gaps DESC, node_id, cluster ${PAGE}`;
}

export const nodes: Question<NodesRow> = {
  title: 'Nodes',
  takes: [...OF_NODES, 'search'],
  caveats: ['unjudged', 'noKubernetes', 'unheard', 'unkept'],
  sql: (relations, filter) => sql(relations, filter, SPARK_BUCKETS),
  terminal: { none: 'No node was heard from', bar: 'over_time', sparse: ['lacks'] },
};

/** With what the page draws for each. */
export const nodesDrawn: Question<NodesRow & { readonly blind: number[] }> = {
  ...nodes,
  sql: (relations, filter) => sql(relations, filter, PAGE_SPARK_BUCKETS, `, ${BLIND_SLOTS} AS blind`),
  row: undefined,
};
