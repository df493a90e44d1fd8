/** What several views ask about failures. `condition` narrows them to a workload or a pod. */
import type { Cause } from '../../../failures/causes';
import { type Facts, payloadOf } from '../../../reports/facts';
import { affected, failuresOverTime } from '../../../reports/workloads';
import type { Failure, Histogram, Totals } from '../../api';
import type { ViewContext } from './view';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12, 24].map((count) => count * HOUR),
].sort((a, b) => a - b);
const MOST_BARS = 72;
/** There are far fewer, unless a processor has edited them. */
const MOST_CAUSES = 100;

export async function tally(
  { rows, relations, filter }: ViewContext,
  condition = '',
): Promise<{ histogram: Histogram; totals: Totals }> {
  const [since, until] = [filter.since.getTime(), filter.until.getTime()];
  const step = STEPS.find((each) => (until - since) / each <= MOST_BARS) ?? 24 * HOUR;
  const origin = since - (since % step);
  const bars = Math.ceil((until - origin) / step);
  const [causes, [counts]] = await Promise.all([
    rows<Histogram['causes'][number]>('Failures over time', failuresOverTime(relations, filter, bars, condition), {
      origin,
      step,
      limit: MOST_CAUSES,
    }),
    rows<Omit<Totals, 'failures'>>('Workloads, pods and nodes hit', affected(relations, filter, condition)),
  ]);
  const failures = causes.flatMap((cause) => cause.counts).reduce((sum, count) => sum + count, 0);
  return {
    histogram: { origin, step, bars, causes },
    totals: { failures, workloads: 0, pods: 0, nodes: 0, ...counts },
  };
}

export interface FailureRow extends Facts, Omit<Failure, 'namespace' | 'workload' | 'payload'> {
  readonly scope: string;
  readonly name: string;
  readonly cause: Cause;
}

export function failureOf(row: FailureRow): Failure {
  const { id, time, state, scope, name, pod, container, container_id, node, image, revision } = row;
  const payload = payloadOf(row.cause, row);
  return {
    id,
    time,
    state,
    namespace: scope,
    workload: name,
    pod,
    container,
    container_id,
    node,
    image,
    revision,
    payload,
  };
}
