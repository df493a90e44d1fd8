/** What several views show of failures. */
import { payloadOf } from '../../../reports/facts';
import type { FailureRow } from '../../../reports/questions/each-failure';
import type { FailuresRow } from '../../../reports/questions/failures';
import { affected, failuresOverTime } from '../../../reports/questions/tally';
import type { CauseCount, Failure, Histogram, Totals } from '../../api';
import { millisOf, type ViewContext } from './view';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12, 24].map((count) => count * HOUR),
].sort((a, b) => a - b);
const MOST_BARS = 72;

export const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

export async function tally({ asker, filter }: ViewContext): Promise<{ histogram: Histogram; totals: Totals }> {
  const [since, until] = [filter.since.getTime(), filter.until.getTime()];
  const step = STEPS.find((each) => (until - since) / each <= MOST_BARS) ?? 24 * HOUR;
  const origin = since - (since % step);
  const bars = Math.ceil((until - origin) / step);
  const [rows, [hit]] = await Promise.all([
    asker.rows(failuresOverTime, { ...filter, step }),
    asker.rows(affected, filter),
  ]);
  const causes = [...new Set(rows.map(({ cause }) => cause))].map((cause) => {
    const counts = Array<number>(bars).fill(0);
    for (const { time, failures } of rows.filter((row) => row.cause === cause)) {
      // The last bar includes its end, as a range does.
      const bar = Math.min(bars - 1, (millisOf(time) - origin) / step);
      counts[bar] = (counts[bar] ?? 0) + failures;
    }
    return { cause, counts };
  });
  return {
    histogram: { origin, step, bars, causes: causes.sort((a, b) => sum(b.counts) - sum(a.counts)) },
    totals: {
      failures: sum(rows.map(({ failures }) => failures)),
      workloads: 0,
      pods: 0,
      nodes: 0,
      ongoing: 0,
      ...hit,
    },
  };
}

export function causeCountOf({ container, cause, failures, new: mark, state, certainty }: FailuresRow): CauseCount {
  return { container, cause, failures, new: mark, state, certainty };
}

export const seenOf = (rows: readonly FailuresRow[]): Record<'first_seen' | 'last_seen', number> => ({
  first_seen: Math.min(...rows.map((row) => millisOf(row.first_seen))),
  last_seen: Math.max(...rows.map((row) => millisOf(row.last_seen))),
});

export function failureOf(row: FailureRow): Failure {
  const { time, state, cluster, workload, pod, container, container_id, node, image, revision } = row;
  const same = { time, state, cluster, workload, pod, container, container_id, node, image, revision };
  return { id: row.uuid, namespace: row.scope, ...same, payload: payloadOf(row.cause, row) };
}
