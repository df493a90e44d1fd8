/** For which parts of a range the nodes cannot speak. Every view has this, to shade its charts. */
import { paramsOf, type ReportFilter } from '../../../reports/filter';
import { coverage, SLOTS } from '../../../reports/nodes';
import type { Blind, Coverage } from '../../api';
import type { ViewContext } from './view';

/** A browser's clock sets the end of a range that is zoomed out. */
const CLOCK_SLACK_MS = 5000;

interface Row extends Pick<Coverage, 'nodes' | 'reporting' | 'silent' | 'first_record'> {
  readonly gap_count: number;
  readonly heard_at: number | null;
  readonly blind_slots: number[];
  readonly blind_nodes: number[];
}

/** Joins neighbouring slots with the same number of nodes, which is 1 unless `counts` has it. The slots are in order. */
export function spansOf(
  { since, until }: ReportFilter,
  slots: readonly number[],
  counts: readonly number[] = [],
): Blind[] {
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

export async function coverageOf({ rows, relations, now, filter: own }: ViewContext, filter = own): Promise<Coverage> {
  const [row] = await rows<Row>('Gaps and silent nodes', coverage(relations, filter), paramsOf(filter));
  const { gap_count, heard_at, blind_slots, blind_nodes, ...rest } = row as Row;
  const future = filter.until.getTime() > now + CLOCK_SLACK_MS ? now : null;
  return { ...rest, future, gaps: gap_count, last_heard: heard_at, blind: spansOf(filter, blind_slots, blind_nodes) };
}
