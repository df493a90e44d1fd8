import type { Cause } from '../../../failures/causes';
import { choices, rankedWorkloads } from '../../../reports/workloads';
import type { Overview, RankedWorkload, State } from '../../api';
import { coverageOf } from './coverage';
import { tally } from './failures';
import { mapRows, type View } from './view';

const PAGE_SIZE = 25;
const MOST_CHOICES = 200;

interface Row {
  readonly namespace: string;
  readonly workload: string;
  readonly workload_kind: string;
  readonly total: number;
  readonly pod_count: number;
  readonly node_count: number;
  readonly first: number;
  readonly last: number;
  readonly counts: number[];
  readonly containers: string[];
  readonly causes: Cause[];
  readonly totals: number[];
  readonly marks: string[];
  readonly states: State[];
  readonly certainties: string[];
}

function workloadOf(row: Row): RankedWorkload {
  const causes = row.causes.map((cause, index) => ({
    container: row.containers[index] ?? '',
    cause,
    failures: row.totals[index] ?? 0,
    new: row.marks[index] ?? '',
    state: row.states[index] ?? '',
    certainty: row.certainties[index] ?? '',
  }));
  return {
    namespace: row.namespace,
    workload: row.workload,
    kind: row.workload_kind,
    failures: row.total,
    pods: row.pod_count,
    nodes: row.node_count,
    first_seen: row.first,
    last_seen: row.last,
    over_time: row.counts,
    causes: causes.sort((a, b) => b.failures - a.failures),
  };
}

export const overview: View<Overview> = {
  takes: ['namespace', 'node', 'cause', 'search'],
  reports: ['failures'],
  async answer(context) {
    const { relations, filter } = context;
    const [ranked, tallied, coverage, found] = await Promise.all([
      context.paged<Row>('Workloads', rankedWorkloads(relations, filter), 'page', PAGE_SIZE),
      tally(context),
      coverageOf(context),
      context.rows<{ key: string; value: string }>("The filters' choices", choices(relations, filter), {
        limit: MOST_CHOICES,
      }),
    ]);
    const of = (wanted: string): string[] => found.flatMap(({ key, value }) => (key === wanted ? value : [])).sort();
    return {
      workloads: mapRows(ranked, workloadOf),
      ...tallied,
      coverage,
      choices: { namespace: of('namespace'), node: of('node') },
    };
  },
};
