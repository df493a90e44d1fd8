/** Failures for those who alert from Prometheus: by cause, and within a bound by workload. */
import { LRUCache } from 'lru-cache';
import { CAUSES } from '../../failures/causes';
import { Attr, Res } from '../../model/names';
import type { LogRecord } from '../../model/record';
import { asText } from '../../model/values';
import { counter, family, type Labels, type Series } from '../../telemetry/metrics';

/** Of each metric by workload. Those that failed last are kept, so that a new one always has its series. */
export const MAX_SERIES = 1000;
/** Much longer than the rules' window, so that a series does not come and go. */
const KEPT_MS = 2 * 3_600_000;

const byWorkload = new LRUCache<string, Series>({ max: MAX_SERIES, ttl: KEPT_MS });
family('containerd_collector_workload_failures_total', '', () => byWorkload.values());

function add(series: LRUCache<string, Series>, labels: Labels): void {
  const key = JSON.stringify(labels);
  series.set(key, { labels, value: (series.get(key)?.value ?? 0) + 1 });
}

/** A series that first appears at 1 shows no increase. */
export function startCounting(receiver: string): void {
  for (const cause of CAUSES) counter('containerd_collector_failures_total', { receiver, cause });
}

export function countFailure(receiver: string, { resource, attributes }: LogRecord): void {
  const cause = asText(attributes.get(Attr.failureCause));
  const namespace = asText(resource.get(Res.k8sNamespace) ?? attributes.get(Attr.namespace));
  counter('containerd_collector_failures_total', { receiver, cause }).value++;
  add(byWorkload, { receiver, namespace, workload: asText(resource.get(Res.workloadName)), cause });
}

/** `ongoing` gives the labels of each, oldest first. Returns the function that withdraws them. */
export function publishLasting(receiver: string, ongoing: () => Labels[]): () => void {
  return family('containerd_collector_lasting_failures', receiver, () => {
    const series = new LRUCache<string, Series>({ max: MAX_SERIES });
    for (const labels of ongoing()) add(series, { receiver, ...labels });
    return series.values();
  });
}
