import { corrected } from '../../model/clock';
import { DROP_REASONS } from '../../model/gap';
import { now } from '../../model/time';
import { counter, gauge } from '../../telemetry/metrics';
import type { Queue } from './queue';

export function oldestAgeSeconds(queue: Queue): number | undefined {
  const oldest = queue.oldest();
  return oldest === undefined ? undefined : Math.max(0, Number(now() - corrected(oldest)) / 1e9);
}

/** Returns the functions that withdraw the gauges. */
export function publishMetrics(exporter: string, queue: Queue, aside: Queue): (() => void)[] {
  const labels = { exporter };
  const inRecords = Number.isFinite(queue.limits.records);
  // A series that first appears at 1 shows no increase, and so fires no alert.
  counter('otelcol_exporter_enqueue_failed_log_records', labels);
  counter('otelcol_exporter_send_failed_log_records', labels);
  for (const reason of DROP_REASONS) {
    counter('containerd_collector_dropped_records_total', { ...labels, reason });
  }
  return [
    gauge('otelcol_exporter_queue_size', labels, () => (inRecords ? queue.depth : queue.depth && queue.waitingBytes)),
    gauge('otelcol_exporter_queue_capacity', labels, () => (inRecords ? queue.limits.records : queue.limits.bytes)),
    gauge('containerd_collector_queue_records', labels, () => queue.depth),
    gauge('containerd_collector_queue_bytes', labels, () => queue.bytes),
    gauge('containerd_collector_queue_oldest_age_seconds', labels, () => oldestAgeSeconds(queue) ?? 0),
    gauge('containerd_collector_set_aside_records', labels, () => aside.depth),
  ];
}
