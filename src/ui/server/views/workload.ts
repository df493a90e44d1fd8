import type { FailurePayload } from '../../../failures/causes';
import type { Bug } from '../../../reports/bugs';
import { payloadOf } from '../../../reports/facts';
import type { RowOf } from '../../../reports/question';
import { eachFailure } from '../../../reports/questions/each-failure';
import { type SpreadRow, spread } from '../../../reports/questions/spread';
import { whyWithEarliest } from '../../../reports/questions/why';
import { sentencesOn } from '../../../reports/sentence';
import type { CauseCount, Failure, Histogram, Paged, Spread, Totals } from '../../api';
import { observe } from './coverage';
import { causeCountOf, failureOf, seenOf, sum, tally } from './failures';
import { millisOf, paged, type View } from './view';

const PAGE_SIZE = 10;
/** Of the places with no failures, for contrast. */
const SOUND_SHOWN = 2;
/** A row for each cause of each of its containers. */
const MOST_CAUSES = 500;

type ShownBug = Omit<Bug, 'first_seen' | 'last_seen'> &
  Pick<CauseCount, 'container' | 'cause'> & { readonly first_seen: number };

export interface Story {
  readonly kind: string;
  /** These four are about the first of the causes, which is the commonest. */
  readonly sentence: string;
  readonly notes: readonly string[];
  readonly last: FailurePayload;
  /** Its first such failure that we know of, which may be long before the range. */
  readonly earliest: number;
  readonly first_seen: number;
  readonly last_seen: number;
  readonly causes: readonly (CauseCount & { readonly first_seen: number })[];
  /** Of the causes that have any error. */
  readonly bugs: readonly ShownBug[];
  readonly more_bugs: number;
}

interface Workload {
  /** Null if it had no failures. */
  readonly story: Story | null;
  readonly totals: Totals;
  readonly histogram: Histogram;
  readonly spread: Readonly<Record<SpreadRow['dimension'], Spread>>;
  readonly failures: Paged<Failure>;
}

function spreadOver(wanted: string, rows: readonly SpreadRow[]): Spread {
  const own = rows.filter(({ dimension }) => dimension === wanted);
  const { failing = 0, unsought = 0, sound = 0 } = own[0] ?? {};
  const top = own.slice(0, failing + SOUND_SHOWN).map(({ value, failures }) => ({ value, failures }));
  return { top, failing, unsought, sound };
}

const bugsOf = ({ container, cause, bugs }: RowOf<typeof whyWithEarliest>): ShownBug[] =>
  bugs.map(({ first_seen, last_seen, ...bug }) => ({ ...bug, container, cause, first_seen: millisOf(first_seen) }));

function storyOf(rows: readonly RowOf<typeof whyWithEarliest>[], nodes: Spread): Story | null {
  const [commonest] = rows;
  if (!commonest) return null;
  const total = sum(rows.map(({ failures }) => failures));
  const [last, [worst]] = [payloadOf(commonest.cause, commonest), nodes.top];
  const isOnOne = worst && nodes.failing === 1 && !nodes.unsought && nodes.sound > 0;
  const node = isOnOne ? { name: worst.value, of: nodes.sound + 1 } : undefined;
  const [sentence, ...notes] = sentencesOn({ ...commonest, payload: last }, total, node);
  const withErrors = rows.filter(({ bugs }) => bugs.some(({ fingerprint }) => fingerprint));
  return {
    kind: commonest.kind,
    sentence,
    notes,
    last,
    bugs: withErrors.flatMap(bugsOf),
    more_bugs: sum(withErrors.map(({ bugs, distinct_bugs }) => distinct_bugs - bugs.length)),
    earliest: commonest.earliest * 1000 || millisOf(commonest.first_seen),
    ...seenOf(rows),
    causes: rows.map((row) => ({ ...causeCountOf(row), first_seen: millisOf(row.first_seen) })),
  };
}

export const workload: View<Workload> = {
  takes: ['cluster', 'node', 'pod', 'container', 'cause', 'search'],
  subject: 'workload',
  reports: ['why'],
  async answer(context) {
    const { asker, filter } = context;
    const [causes, places, failures, tallied, observed] = await Promise.all([
      asker.rows(whyWithEarliest, { ...filter, limit: MOST_CAUSES }),
      asker.rows(spread, filter),
      paged(context, eachFailure, ['page', PAGE_SIZE], failureOf),
      tally(context),
      observe(context),
    ]);
    const node = spreadOver('node', places);
    return {
      story: storyOf(causes, node),
      spread: { revision: spreadOver('revision', places), image: spreadOver('image', places), node },
      failures,
      ...tallied,
      observed,
    };
  },
};
