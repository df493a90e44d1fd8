import { GAP_CAUSES } from '../../../model/gap';
import { type GapsRow, gapsAlone } from '../../../reports/questions/gaps';
import { type NodesRow, nodesDrawn } from '../../../reports/questions/nodes';
import type { Blind, Paged, Range } from '../../api';
import { observe, spansOf } from './coverage';
import { millisOf, paged, type View } from './view';

const PAGE_SIZE = 25;
const MEANINGS = new Map<string, string>(Object.entries({ ...GAP_CAUSES, silent: 'nothing was heard from the node' }));

export interface NodeRow extends Pick<NodesRow, 'cluster' | 'state' | 'failures' | 'gaps' | 'over_time' | 'lacks'> {
  readonly node: string;
  readonly last_heard: number | null;
  readonly blind: readonly Blind[];
}

interface GapRow extends Range, Pick<GapsRow, 'cluster' | 'reason' | 'dropped'> {
  readonly node: string;
  readonly meaning: string;
  /** It has not ended, and `until` is the present. */
  readonly goes_on: boolean;
}

export const nodes: View<{ readonly nodes: Paged<NodeRow>; readonly gaps: Paged<GapRow> }> = {
  takes: ['cluster', 'node', 'search'],
  reports: ['nodes', 'gaps'],
  async answer(context) {
    const { filter, now } = context;
    const [listed, gaps, observed] = await Promise.all([
      paged(context, nodesDrawn, ['page', PAGE_SIZE], ({ node_id, last_heard, blind, ...same }) => ({
        ...same,
        node: node_id,
        last_heard: last_heard === null ? null : millisOf(last_heard),
        blind: spansOf(filter, blind),
      })),
      paged(context, gapsAlone, ['gaps', PAGE_SIZE], ({ node_id: node, cluster, reason, from, to, dropped }) => ({
        ...{ node, cluster, reason, dropped, meaning: MEANINGS.get(reason) ?? '' },
        ...{ since: millisOf(from), until: to === null ? now : millisOf(to), goes_on: to === null },
      })),
      observe(context, { search: filter.search }),
    ]);
    return { nodes: listed, gaps, observed };
  },
};
