import { GAP_CAUSES } from '../../../model/gap';
import { gapList } from '../../../reports/gaps';
import { nodeList } from '../../../reports/nodes';
import type { GapRow, NodeRow, Nodes } from '../../api';
import { coverageOf, spansOf } from './coverage';
import { mapRows, type View } from './view';

const PAGE_SIZE = 25;
const MEANINGS = new Map<string, string>(Object.entries(GAP_CAUSES));

interface Row extends Omit<NodeRow, 'last_heard' | 'blind'> {
  readonly heard_at: number | null;
  readonly blind: number[];
}

export const nodesView: View<Nodes> = {
  takes: ['node', 'search'],
  reports: ['nodes', 'gaps'],
  async answer(context) {
    const { relations, filter } = context;
    const [nodes, gaps, coverage] = await Promise.all([
      context.paged<Row>('Nodes', nodeList(relations, filter), 'page', PAGE_SIZE),
      context.paged<Omit<GapRow, 'meaning'>>('Gaps', gapList(relations, filter), 'gaps', PAGE_SIZE),
      coverageOf(context),
    ]);
    return {
      nodes: mapRows(nodes, ({ heard_at, blind, ...rest }) => ({
        ...rest,
        last_heard: heard_at,
        blind: spansOf(filter, blind),
      })),
      gaps: mapRows(gaps, (gap) => ({ ...gap, meaning: MEANINGS.get(gap.reason) ?? '' })),
      coverage,
    };
  },
};
