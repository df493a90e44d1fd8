/** What is failing, since when, and is that new? */
import type { Cause } from '../../failures/causes';
import { chosen, STATES, type State, WORKLOAD } from '../chosen';
import { type Filter, OF_FAILURES } from '../filter';
import { FIRST_SEEN, mark, withHistory } from '../novelty';
import { ON_FAILURES, type Question } from '../question';
import type { Relations } from '../relations';
import { bucketOf, listed, millis, once, PAGE, type Page, quoted, SPARK_BUCKETS } from '../sql';

export interface FailuresRow {
  readonly namespace: string;
  readonly workload: string;
  readonly container: string;
  readonly cause: Cause;
  readonly failures: number;
  /** Empty, `new`, or `new with REVISION`. */
  readonly new: string;
  readonly pods: number;
  readonly over_time: number[];
  /** The start of the streak, which may be before the range. */
  readonly first_seen: string;
  readonly last_seen: string;
  readonly kind: string;
  readonly nodes: number;
  readonly state: State;
  /** `probably` if every one of them rests on timing alone, or else empty. */
  readonly certainty: string;
  readonly cluster: string;
}

const GROUP = `${WORKLOAD}, k8s_container, cause`;

/** A column's values, and the number of failures of each. */
export const countsBy = (column: string): string => `sumMap([toString(${column})], [1])`;

interface Shape {
  /** By default all that the filter chooses. */
  readonly from?: string;
  readonly buckets?: number;
  /** Further aggregates of a row's failures, by name. */
  readonly aggregates?: Readonly<Record<string, string>>;
  /** Picks a page from all the rows, and gives them further columns of these names. */
  readonly paging?: { readonly adds: readonly string[]; sql(rows: string): string };
  join?(rows: string, page: Page): string;
  /** Further columns. */
  readonly columns?: readonly string[];
}

/** A row for each workload, container and cause. History is read only for those on the page. */
export function byCause(relations: Relations, filter: Filter, shape: Shape = {}): string {
  const {
    from = chosen(relations, filter),
    buckets = SPARK_BUCKETS,
    paging,
    join = (rows: string): string => rows,
    columns = [],
  } = shape;
  const [states, revisions] = [`[${quoted(STATES)}]`, countsBy('revision')];
  const aggregates = {
    over_time: `uniqExactResample(0, ${buckets}, 1)(id, ${bucketOf(millis('time'), buckets)})`,
    failures: 'arraySum(over_time)',
    pods: "uniqExactIf(cityHash64(k8s_pod), k8s_pod != '')",
    nodes: "uniqExactIf(cityHash64(node_id), node_id != '')",
    first_shown: 'min(began_at)',
    last_shown: 'max(seen_at)',
    kind: 'max(workload_kind)',
    most_urgent: `${states}[max(indexOf(${states}, state))]`,
    certainty: "if(min(is_probable), 'probably', '')",
    main_revision: `(${revisions}.1)[indexOf(${revisions}.2, arrayMax(${revisions}.2))]`,
    ...shape.aggregates,
  };
  const names = [...GROUP.split(', '), ...Object.keys(aggregates), ...(paging?.adds ?? [])];
  const rows = `SELECT ${GROUP}, ${listed(aggregates)}\nFROM ${from}\nGROUP BY ${GROUP}`;
  const order = 'ORDER BY failures DESC, scope, workload, k8s_container, cause, k8s_cluster';
  const page = once(names, paging?.sql(rows) ?? `${rows} ${order} ${PAGE}`);
  return `WITH ${page.definition}
SELECT scope AS namespace, workload, k8s_container AS container, cause, failures, ${mark(relations)} AS new,
  pods, over_time, ${FIRST_SEEN} AS first_seen, toDateTime(last_shown, 'UTC') AS last_seen, kind, nodes,${columns.map((column) => `\n  ${column},`).join('')}
  most_urgent AS state, certainty, k8s_cluster AS cluster
FROM ${join(withHistory(relations, filter, page), page)}
${order}`;
}

export const failures: Question<FailuresRow> = {
  title: 'Failures by workload',
  takes: OF_FAILURES,
  caveats: ON_FAILURES,
  sql: (relations, filter) => byCause(relations, filter),
  terminal: {
    none: 'No failures',
    bar: 'over_time',
    key: 'workload',
    expendable: ['nodes', 'kind', 'last_seen', 'pods', 'over_time', 'new', 'container', 'certainty'],
    sparse: ['state', 'certainty'],
  },
  panel: { type: 'table', description: 'As in report failures.' },
};
