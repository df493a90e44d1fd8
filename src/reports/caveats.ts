/** Reasons not to take an answer for the whole truth, as sentences. */
import { NO_CLUSTER } from '../model/names';
import { counted } from '../model/wording';
import { type Filter, momentText } from './filter';
import type { Caveat } from './question';
import type { CoverageRow, Some } from './questions/coverage';
import type { Relations } from './relations';

interface Known {
  readonly coverage: CoverageRow;
  readonly filter: Filter;
  readonly relations: Relations;
  /** The answer has no rows, and so would pass for calm. */
  readonly isEmpty: boolean;
}

const NAMED = 3;
const DAY_MS = 86_400_000;

function nodesText([count, names]: Some, { clusters }: CoverageRow): string {
  const shown = names
    .slice(0, NAMED)
    .map(([cluster, node]) => (clusters.length > 1 ? `${cluster || NO_CLUSTER}/${node}` : node));
  return `${shown.join(', ')}${count > NAMED ? ` and ${counted(count - NAMED, 'more node')}` : ''}`;
}

function unkept(first: number | null, { filter, isEmpty }: Known): string[] {
  if (first === null) return ['nothing is kept for this range, since no record has been stored yet'];
  const [since, until] = [filter.since.getTime(), Math.min(filter.until.getTime(), Date.now())];
  const isMost = first - since > (until - since) / 2;
  const part = first > until ? '' : isMost ? 'most of ' : 'the start of ';
  // On a store's first day, the rows show by themselves where they begin.
  return (isEmpty ? first > since : isMost && until - since > DAY_MS)
    ? [`nothing is kept for ${part}this range: the first record is from ${momentText(first)} UTC`]
    : [];
}

function blind({ coverage }: Known): string[] {
  const { gap_count, with_gaps, silent } = coverage;
  return [
    gap_count > 0 &&
      `this range overlaps ${gap_count} gap(s) on ${nodesText(with_gaps, coverage)}, so events may be missing; see "report gaps"`,
    silent[0] > 0 &&
      `${nodesText(silent, coverage)} ${silent[0] === 1 ? 'is' : 'are'} silent at the end of this range, so events may be missing; see "report nodes"`,
  ].filter((text) => typeof text === 'string');
}

function unheard({
  coverage: { nodes, left, clusters, first_record },
  filter: { node, cluster, until },
}: Known): string[] {
  if (nodes + left > 0 || first_record === null || first_record > until.getTime()) return [];
  const names = clusters.map((name) => name || NO_CLUSTER);
  const known = cluster && names.length > 0 && !names.includes(cluster) ? `; the clusters are ${names.join(', ')}` : '';
  return [
    `no node${node ? ` named ${node}` : ''}${cluster ? ` of the cluster ${cluster}` : ''} was heard from in this range${known}`,
  ];
}

const CAVEATS: Readonly<Record<Caveat, (known: Known) => string[]>> = {
  unkept: (known) => unkept(known.coverage.first_record, known),
  // A pod's events show by themselves where they begin.
  eventsUnkept: (known) => (known.isEmpty ? unkept(known.coverage.first_event, known) : []),
  blind,
  unheard,
  // A table with no attributes cannot say which exits were judged.
  unjudged: ({ coverage, relations }) =>
    coverage.unjudged[0] > 0 && !relations.missing.includes('attributes')
      ? [
          `containers end on ${nodesText(coverage.unjudged, coverage)} with no verdict, so every failure there is unseen; upgrade the collector there, or take "failures: false" out of its config`,
        ]
      : [],
  noKubernetes: ({ coverage }) =>
    coverage.no_kubernetes[0] > 0
      ? [
          `${nodesText(coverage.no_kubernetes, coverage)} could not ask Kubernetes, so pods that never start, are not ready or are evicted are unseen there, and a probe's kill may pass for a crash; see the collector's "kubernetes" setting and its log`,
        ]
      : [],
};

export const caveatsOf = (caveats: readonly Caveat[], known: Known): string[] =>
  caveats.flatMap((caveat) => CAVEATS[caveat](known));

const SLOWER = 'so this read the large table, which is slower and keeps less history';

/** What the tables lack. Call it once the questions have been asked. */
export function schemaCaveats({ missing, isOutdated, faults }: Relations, table: string): string[] {
  const upgrade = '"containerd-collector schema --upgrade" prints the steps to add them';
  if (missing.length > 0)
    return [
      `the table lacks ${missing.join(', ')}, so this knows no pods or workloads, nor which nodes give no verdicts; ${upgrade}`,
    ];
  if (isOutdated) return [`the cluster's column and three small tables are not there yet, ${SLOWER}; ${upgrade}`];
  const having = (wanted: string): string[] =>
    Object.entries(faults)
      .flatMap(([kind, fault]) => (fault === wanted ? `${table}_${kind}` : []))
      .sort();
  const unreadable = having('unreadable').join(', ');
  return [
    ...(unreadable && [
      `this user cannot read ${unreadable}, or sees no view that feeds it, ${SLOWER}; grant SELECT on it and SHOW TABLES on its view, or run "schema --upgrade"`,
    ]),
    ...having('behind').map(
      (name) =>
        `${name} lacks rows that the events table has, ${SLOWER}; see that its view works, then run what "schema --upgrade" prints`,
    ),
  ];
}
