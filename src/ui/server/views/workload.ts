import { type Facts, payloadOf } from '../../../reports/facts';
import { failureList, OF_WORKLOAD, spread, workloadCauses } from '../../../reports/workloads';
import type { CauseCount, Spread, Story, Workload } from '../../api';
import { coverageOf } from './coverage';
import { type FailureRow, failureOf, tally } from './failures';
import { sentenceOn } from './sentence';
import { mapRows, type View } from './view';

const PAGE_SIZE = 10;
/** Of the places with no failures, for contrast. */
const SOUND_SHOWN = 2;
/** A row for each cause of each of its containers. */
const MOST_CAUSES = 500;

interface CauseRow extends CauseCount, Facts {
  readonly workload: string;
  readonly kind: string;
  readonly pods: number;
  readonly first_at: number;
  readonly last_at: number;
  readonly earliest_at: number;
}

interface SpreadRow extends Omit<Spread, 'top'> {
  readonly dimension: string;
  readonly value: string;
  readonly failures: number;
}

function spreadOver(wanted: string, rows: readonly SpreadRow[]): Spread {
  const own = rows.filter(({ dimension }) => dimension === wanted);
  const { failing = 0, sound = 0 } = own[0] ?? {};
  return {
    top: own.slice(0, failing + SOUND_SHOWN).map(({ value, failures }) => ({ value, failures })),
    failing,
    sound,
  };
}

function storyOf(rows: readonly CauseRow[], nodes: Spread): Story | null {
  const [commonest] = rows;
  if (!commonest) return null;
  const total = rows.reduce((sum, { failures }) => sum + failures, 0);
  return {
    kind: commonest.kind,
    sentence: sentenceOn({ ...commonest, payload: payloadOf(commonest.cause, commonest) }, total, nodes),
    first_seen: Math.min(...rows.map((row) => row.first_at)),
    last_seen: Math.max(...rows.map((row) => row.last_at)),
    earliest: Math.min(...rows.map((row) => row.earliest_at)),
    causes: rows.map(({ container, cause, failures, new: mark, state, certainty }) => ({
      container,
      cause,
      failures,
      new: mark,
      state,
      certainty,
    })),
  };
}

export const workloadView: View<Workload> = {
  takes: ['name', 'node', 'pod', 'cause', 'search'],
  reports: ['why'],
  async answer(context) {
    const { relations, filter } = context;
    const [causes, places, failures, tallied, coverage] = await Promise.all([
      context.rows<CauseRow>('Causes', workloadCauses(relations, filter), { limit: MOST_CAUSES }),
      context.rows<SpreadRow>('Revisions, images and nodes', spread(relations, filter)),
      context.paged<FailureRow>('Failures', failureList(relations, filter, OF_WORKLOAD), 'page', PAGE_SIZE),
      tally(context, OF_WORKLOAD),
      coverageOf(context),
    ]);
    const node = spreadOver('node', places);
    return {
      story: storyOf(causes, node),
      spread: { revision: spreadOver('revision', places), image: spreadOver('image', places), node },
      failures: mapRows(failures, failureOf),
      ...tallied,
      coverage,
    };
  },
};
