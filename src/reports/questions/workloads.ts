/** Which workloads fail most? These are the rows of `failures` for a page of workloads, each with its workload's totals. */
import { WORKLOAD } from '../chosen';
import { OF_FAILURES } from '../filter';
import type { Question } from '../question';
import { PAGE_SPARK_BUCKETS } from '../sql';
import { byCause, type FailuresRow } from './failures';

interface Totals {
  /** From 1. */
  readonly place: number;
  readonly all_pods: number;
  readonly all_nodes: number;
}

export const workloads: Question<FailuresRow & Totals> = {
  title: 'Workloads',
  takes: OF_FAILURES,
  sql: (relations, filter) =>
    byCause(relations, filter, {
      buckets: PAGE_SPARK_BUCKETS,
      aggregates: {
        all_pods: `uniqExactArray(groupArrayArray(pod_set)) OVER (PARTITION BY ${WORKLOAD})`,
        all_nodes: `uniqExactArray(groupArrayArray(node_set)) OVER (PARTITION BY ${WORKLOAD})`,
        total: `sum(failures) OVER (PARTITION BY ${WORKLOAD})`,
      },
      paging: {
        adds: ['place'],
        sql: (rows) => `SELECT * FROM (
  SELECT *, dense_rank() OVER (ORDER BY total DESC, scope, workload, k8s_cluster) AS place FROM (${rows})
) WHERE place BETWEEN {offset:UInt32} + 1 AND {offset:UInt32} + {limit:UInt32}`,
      },
      columns: ['place', 'all_pods', 'all_nodes'],
    }),
};
