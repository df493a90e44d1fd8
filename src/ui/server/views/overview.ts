import type { RowOf } from '../../../reports/question';
import { choices } from '../../../reports/questions/tally';
import { workloads } from '../../../reports/questions/workloads';
import type { CauseCount, Histogram, Paged, Totals } from '../../api';
import { observe } from './coverage';
import { causeCountOf, seenOf, sum, tally } from './failures';
import type { View } from './view';

const PAGE_SIZE = 25;

export interface RankedWorkload {
  readonly cluster: string;
  readonly namespace: string;
  readonly workload: string;
  readonly kind: string;
  readonly failures: number;
  readonly pods: number;
  readonly nodes: number;
  readonly first_seen: number;
  readonly last_seen: number;
  readonly over_time: readonly number[];
  readonly causes: readonly CauseCount[];
}

interface Overview {
  readonly totals: Totals;
  readonly histogram: Histogram;
  readonly workloads: Paged<RankedWorkload>;
  readonly choices: Readonly<Record<'namespace' | 'node', readonly string[]>>;
}

type Row = RowOf<typeof workloads>;

function workloadOf(rows: readonly Row[]): RankedWorkload {
  const { cluster, namespace, workload, kind, all_pods: pods, all_nodes: nodes, over_time } = rows[0] as Row;
  return {
    ...{
      cluster,
      namespace,
      workload,
      kind,
      failures: sum(rows.map((row) => row.failures)),
      pods,
      nodes,
      ...seenOf(rows),
    },
    over_time: over_time.map((_, bucket) => sum(rows.map((row) => row.over_time[bucket] ?? 0))),
    causes: rows.map(causeCountOf),
  };
}

export const overview: View<Overview> = {
  takes: ['cluster', 'namespace', 'node', 'cause', 'search'],
  reports: ['failures'],
  async answer(context) {
    const { asker, filter, pages } = context;
    const { since, until, cluster } = filter;
    const [rows, tallied, observed, [offered]] = await Promise.all([
      asker.rows(workloads, { ...filter, limit: PAGE_SIZE, offset: (pages.page - 1) * PAGE_SIZE }),
      tally(context),
      observe(context),
      asker.rows(choices, { since, until, cluster, limit: 0 }),
    ]);
    const places = [...new Set(rows.map(({ place }) => place))].sort((a, b) => a - b);
    return {
      workloads: {
        rows: places.map((place) => workloadOf(rows.filter((row) => row.place === place))),
        ...{ page: pages.page, size: PAGE_SIZE, more: tallied.totals.workloads > pages.page * PAGE_SIZE },
      },
      ...tallied,
      observed,
      choices: { namespace: offered?.namespaces ?? [], node: offered?.nodes ?? [] },
    };
  },
};
