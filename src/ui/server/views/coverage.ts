/** For which parts of a range the nodes cannot speak. Every view has this, to shade its charts. */
import type { Filter } from '../../../reports/filter';
import { SLOTS } from '../../../reports/presence';
import { type CoverageRow, coverage } from '../../../reports/questions/coverage';
import type { Blind, Coverage } from '../../api';
import type { Observed, ViewContext } from './view';

/** A browser's clock sets the end of a range that is zoomed out. */
const CLOCK_SLACK_MS = 5000;

/** Joins neighbouring slots with the same number of nodes, which is 1 unless `counts` has it. The slots are in order. */
export function spansOf({ since, until }: Filter, slots: readonly number[], counts: readonly number[] = []): Blind[] {
  const edge = (slot: number): number =>
    since.getTime() + Math.round(((until.getTime() - since.getTime()) * slot) / SLOTS);
  const spans: Blind[] = [];
  for (const [index, slot] of slots.entries()) {
    const [before, nodes] = [spans.at(-1), counts[index] ?? 1];
    const joins = before?.until === edge(slot) && before.nodes === nodes;
    if (joins) spans.pop();
    spans.push({ since: joins ? before.since : edge(slot), until: edge(slot + 1), nodes });
  }
  return spans;
}

/** The nodes of the view's cluster, or the one that it names, unless `more` says otherwise. */
export async function observe({ asker, filter: own }: ViewContext, more: Partial<Filter> = {}): Promise<Observed> {
  const { since, until, cluster, node } = own;
  const filter = { since, until, cluster, node, limit: 0, ...more };
  const [row] = await asker.rows(coverage, filter);
  return { filter, row: row as CoverageRow };
}

export function coverageOf({ filter, row }: Observed, now: number): Coverage {
  const { nodes, reporting, left, last_heard, first_record, clusters } = row;
  return {
    ...{ nodes, reporting, silent: row.silent[0], left, gaps: row.gap_count, last_heard, first_record, clusters },
    future: filter.until.getTime() > now + CLOCK_SLACK_MS ? now : null,
    blind: spansOf(filter, row.blind_slots, row.blind_nodes),
  };
}
