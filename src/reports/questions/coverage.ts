/** How much of the range, and of the fleet, was observed? One row on all the nodes. Times are in ms. */
import { OF_NODES } from '../filter';
import { BLIND_SLOTS, CLUSTER, GAP_COUNT, presence } from '../presence';
import type { Question } from '../question';
import { all, millis, SINCE, sinceMonthOf, someOf, UNTIL } from '../sql';

/** How many nodes there are of some sort, and the names of a few. */
export type Some = readonly [count: number, names: readonly (readonly [cluster: string, node: string])[]];

export interface CoverageRow {
  readonly nodes: number;
  readonly reporting: number;
  readonly left: number;
  readonly silent: Some;
  readonly gap_count: number;
  readonly with_gaps: Some;
  readonly unjudged: Some;
  readonly no_kubernetes: Some;
  readonly last_heard: number | null;
  /** Of failures, and of all events. Null if there are none. */
  readonly first_record: number | null;
  readonly first_event: number | null;
  /** All that have records in the range or the day before, whatever the filter. */
  readonly clusters: readonly string[];
  /** A count of nodes for each of the slots. */
  readonly blind_slots: number[];
  readonly blind_nodes: number[];
}

const some = (condition: string): string =>
  `(toUInt32(countIf(${condition})), ${someOf('(toString(k8s_cluster), node_id)', condition)})`;

const nodeIs = (state: string): string => all(`node_id != '${CLUSTER}'`, `state ${state}`);

export const coverage: Question<CoverageRow> = {
  title: 'Gaps and silent nodes',
  takes: OF_NODES,
  sql(relations, filter) {
    const { table, nodes, workloads, faults } = relations;
    // With no condition, ClickHouse answers from each part's bounds.
    const first = (from: string): string =>
      `(SELECT if(count() = 0, NULL, ${millis('min(event_timestamp)')}) FROM ${from})`;
    const ofCluster = `(SELECT ${millis("minOrNull(least(first_at, if(kind = 'heartbeat', since, first_at)))")} FROM ${nodes} WHERE k8s_cluster = {cluster:String})`;
    const kept = faults.workloads ? 'first_event' : `arrayReduce('min', [first_event, ${first(workloads)}])`;
    const counted = 'sumMap(blind, arrayWithConstant(length(blind), 1))';
    return `WITH ${GAP_COUNT} AS its_gaps, ${BLIND_SLOTS} AS blind
SELECT countIf(${nodeIs("!= 'left'")}) AS nodes, countIf(${nodeIs("= 'reporting'")}) AS reporting,
  countIf(${nodeIs("= 'left'")}) AS left, ${some("state = 'silent'")} AS silent,
  sum(its_gaps) AS gap_count, ${some('its_gaps > 0')} AS with_gaps,
  ${some("lacked LIKE '%failures%'")} AS unjudged, ${some("lacked LIKE '%kubernetes%'")} AS no_kubernetes,
  max(heard_at) AS last_heard, ${first(table)} AS first_event,
  ${filter.cluster === undefined || faults.nodes ? kept : `if(${ofCluster} > ${kept}, ${ofCluster}, ${kept})`} AS first_record,
  (SELECT arraySort(groupArray(k8s_cluster)) FROM (SELECT DISTINCT k8s_cluster FROM ${nodes}
    WHERE ${sinceMonthOf('month', `${SINCE} - INTERVAL 1 DAY`)} AND kind IN ('events', 'heartbeat') AND if(kind = 'events', first_at, since) <= ${UNTIL})) AS clusters,
  ${counted}.1 AS blind_slots, ${counted}.2 AS blind_nodes
FROM (
${presence(relations, filter)}
)`;
  },
};
