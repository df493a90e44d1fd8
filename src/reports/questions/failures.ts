/** What is failing, since when, and is that new? */
import type { Cause } from '../../failures/causes';
import { chosen, STATES, type State, WORKLOAD } from '../chosen';
import { type Filter, OF_FAILURES } from '../filter';
import { FIRST_SEEN, historyJoin, mark } from '../novelty';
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
export const countsBy = (column: string): string => `sumMap([toString(${column})], [n])`;

interface Shape {
  /** Further columns that its cells are told apart by. */
  readonly apart?: readonly string[];
  readonly buckets?: number;
  /** Further aggregates of a row's cells, by name. */
  readonly aggregates?: Readonly<Record<string, string>>;
  /** Picks a page from all the rows, and gives them further columns of these names. */
  readonly paging?: { readonly adds: readonly string[]; sql(rows: string): string };
  joins?(page: Page): string[];
  /** Further columns. */
  readonly columns?: readonly string[];
}

/** A row for each workload, container and cause. A storm is first cut down to cells, and history is read only for the page. */
export function byCause(relations: Relations, filter: Filter, shape: Shape = {}): string {
  const { apart = [], buckets = SPARK_BUCKETS, paging, joins, columns = [] } = shape;
  const [states, revisions] = [`[${quoted(STATES)}]`, countsBy('revision')];
  const keys = [GROUP, 'revision', ...apart].join(', ');
  const cells = `SELECT ${keys}, uniqExactResample(0, ${buckets}, 1)(id, ${bucketOf(millis('time'), buckets)}) AS counts, arraySum(counts) AS n,
  groupUniqArrayIf(cityHash64(k8s_pod), k8s_pod != '') AS pod_set, groupUniqArrayIf(cityHash64(node_id), node_id != '') AS node_set,
  min(began_at) AS first, max(seen_at) AS last, argMax(id, seen_at) AS latest, any(workload_kind) AS its_kind,
  max(indexOf(${states}, state)) AS urgency, min(is_probable) AS all_probable
FROM ${chosen(relations, filter)}
GROUP BY ${keys}`;
  const aggregates = {
    over_time: 'sumForEach(counts)',
    failures: 'sum(n)',
    pods: 'uniqExactArray(pod_set)',
    nodes: 'uniqExactArray(node_set)',
    first_shown: 'min(first)',
    last_shown: 'max(last)',
    kind: 'argMax(its_kind, last)',
    most_urgent: `${states}[max(urgency)]`,
    certainty: "if(min(all_probable), 'probably', '')",
    main_revision: `(${revisions}.1)[indexOf(${revisions}.2, arrayMax(${revisions}.2))]`,
    ...shape.aggregates,
  };
  const names = [...GROUP.split(', '), ...Object.keys(aggregates), ...(paging?.adds ?? [])];
  const rows = `SELECT ${GROUP}, ${listed(aggregates)}\nFROM (\n${cells}\n)\nGROUP BY ${GROUP}`;
  const order = 'ORDER BY failures DESC, scope, workload, k8s_container, cause, k8s_cluster';
  const page = once(names, paging?.sql(rows) ?? `${rows} ${order} ${PAGE}`);
  return `WITH ${page.definition}
SELECT scope AS namespace, workload, k8s_container AS container, cause, failures, ${mark(relations)} AS new,
  pods, over_time, ${FIRST_SEEN} AS first_seen, toDateTime(last_shown, 'UTC') AS last_seen, kind, nodes,${columns.map((column) => `\n  ${column},`).join('')}
  most_urgent AS state, certainty, k8s_cluster AS cluster
FROM ${page.rows} AS page_rows
${[historyJoin(relations, filter, page), ...(joins?.(page) ?? [])].join('\n')}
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
