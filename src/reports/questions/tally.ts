/** How many failures were there when, what did they hit, and what can they be narrowed to? */
import type { Cause } from '../../failures/causes';
import { candidates, chosen, WORKLOAD } from '../chosen';
import { OF_FAILURES } from '../filter';
import type { Question } from '../question';
import { barOf } from '../sql';

export const failuresOverTime: Question<{ time: string; cause: Cause; failures: number }> = {
  title: 'Failures',
  takes: OF_FAILURES,
  sql: (relations, filter) => `SELECT bar AS time, cause, failures FROM (
  SELECT ${barOf('time')} AS bar, cause, uniqExact(id) AS failures FROM ${chosen(relations, filter)} GROUP BY bar, cause
) ORDER BY time`,
  panel: {
    type: 'timeseries',
    description: 'Failures by cause. A lasting one counts once. A node with failures: false has none.',
  },
};

export const affected: Question<Record<'workloads' | 'pods' | 'nodes' | 'ongoing', number>> = {
  title: 'Workloads, pods and nodes hit',
  takes: OF_FAILURES,
  sql: (relations, filter) => `SELECT uniqExact(cityHash64(${WORKLOAD})) AS workloads,
  uniqExactIf(cityHash64(k8s_cluster, scope, k8s_pod), k8s_pod != '') AS pods,
  uniqExactIf(cityHash64(k8s_cluster, node_id), node_id != '') AS nodes, countIf(state = 'ongoing') AS ongoing
FROM ${chosen(relations, filter)}`,
};

const commonest = (column: string): string => `arraySort(topKIf(200, 10)(${column}, ${column} != ''))`;

/** The namespaces and the nodes with most failures. */
export const choices: Question<Record<'namespaces' | 'nodes', string[]>> = {
  title: "The filters' choices",
  takes: ['cluster'],
  sql: (relations, filter) =>
    `SELECT ${commonest('scope')} AS namespaces, ${commonest('node_id')} AS nodes ${candidates(relations, filter)}`,
};
