/** Names that begin `otelcol_` are the Collector's. */
const COUNTERS = {
  otelcol_receiver_accepted_log_records: 'Records that a receiver put into its pipelines.',
  otelcol_receiver_refused_log_records: 'Records that a pipeline refused.',
  otelcol_processor_incoming_items: 'Records that entered a processor.',
  otelcol_processor_outgoing_items: 'Records that left a processor.',
  otelcol_processor_filter_logs_filtered: 'Records that a filter dropped.',
  otelcol_processor_memory_limiter_refused_log_records: 'Records refused for lack of memory.',
  otelcol_exporter_sent_log_records: 'Records that the back end accepted.',
  otelcol_exporter_send_failed_log_records: 'Records that the back end will not take.',
  otelcol_exporter_enqueue_failed_log_records: 'Records that did not fit in the queue.',
  containerd_collector_events_total: 'Events received, by topic.',
  containerd_collector_repeated_events_total: 'Envelopes that containerd sent twice, byte for byte.',
  containerd_collector_inferred_events_total: 'Events that containerd did not send us, and that we inferred.',
  containerd_collector_failures_total: 'Failures, by cause. A lasting one counts once.',
  containerd_collector_workload_failures_total:
    'The same, by namespace and workload too, for those that failed lately.',
  containerd_collector_lookup_misses_total: 'Containers that could not be looked up.',
  containerd_collector_gaps_total: 'Gap records written.',
  containerd_collector_dropped_records_total: 'Records missing from a back end, by reason.',
  containerd_collector_failed_attempts_total: 'Sends that did not succeed, by outcome.',
} as const;

const GAUGES = {
  otelcol_exporter_queue_size: 'Records waiting, or bytes if the queue is capped in bytes.',
  otelcol_exporter_queue_capacity: 'The cap, in the unit of otelcol_exporter_queue_size.',
  otelcol_process_memory_rss: 'Resident memory.',
  otelcol_process_runtime_heap_alloc_bytes: 'Heap in use.',
  containerd_collector_queue_records: 'Records waiting.',
  containerd_collector_queue_bytes: 'Disk space that the queue takes.',
  containerd_collector_queue_oldest_age_seconds: 'How long the oldest waiting record has waited.',
  containerd_collector_set_aside_records: 'Records that wait for `queue retry`.',
  containerd_collector_lasting_failures: 'Lasting failures that hold now, by namespace, workload and cause.',
  containerd_collector_subscribed: '1 while subscribed to containerd, or for kubernetes_cluster to the API server.',
} as const;

const CLOCKS = {
  otelcol_process_uptime: 'Seconds since the start.',
  otelcol_process_cpu_seconds: 'CPU time, user and system.',
} as const;

const HELP: Readonly<Record<string, string>> = { ...COUNTERS, ...GAUGES, ...CLOCKS };
const UNIT_SUFFIXES: Readonly<Record<string, string>> = {
  otelcol_process_uptime: '_seconds',
  otelcol_process_memory_rss: '_bytes',
};

export type Labels = Readonly<Record<string, string>>;

/** A bare number, so that counting an event costs one addition. */
export interface Counter {
  value: number;
}

export interface Series {
  readonly labels: Labels;
  readonly value: number;
}

type Name = keyof typeof COUNTERS | keyof typeof GAUGES | keyof typeof CLOCKS;

/** For each name, what gives its series at a scrape. */
const sources = new Map<string, Map<string, () => Iterable<Series>>>();
const counters = new Map<string, Series & Counter>();

/** Series that come and go. They take the place of any with the same key. Returns the function that withdraws them. */
export function family(name: Name, key: string, read: () => Iterable<Series>): () => void {
  const own = sources.get(name) ?? new Map();
  sources.set(name, own.set(key, read));
  return () => {
    if (own.get(key) === read) own.delete(key);
  };
}

/** The same name and labels give the same counter, so counts survive a reload. */
export function counter(name: keyof typeof COUNTERS, labels: Labels): Counter {
  const key = name + JSON.stringify(labels);
  const known = counters.get(key);
  if (known) return known;
  const series = { labels, value: 0 };
  counters.set(key, series);
  family(name, key, () => [series]);
  return series;
}

/** A value that is read at each scrape. Returns the function that withdraws it. */
export function gauge(name: keyof typeof GAUGES | keyof typeof CLOCKS, labels: Labels, read: () => number): () => void {
  return family(name, JSON.stringify(labels), () => [{ labels, value: read() }]);
}

gauge('otelcol_process_uptime', {}, () => process.uptime());
gauge('otelcol_process_cpu_seconds', {}, () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6);
gauge('otelcol_process_memory_rss', {}, () => process.memoryUsage.rss());
gauge('otelcol_process_runtime_heap_alloc_bytes', {}, () => process.memoryUsage().heapUsed);

/** The Collector's two switches for how its own names are spelled. */
export interface Naming {
  readonly without_type_suffix: boolean;
  readonly without_units: boolean;
}

/** Prometheus's text format. */
export function renderMetrics(naming: Naming): Promise<string> {
  const prometheus: typeof import('prom-client') = require('prom-client');
  const registry = new prometheus.Registry();
  for (const [base, own] of sources) {
    const series = [...own.values()].flatMap((read) => [...read()]);
    if (series.length === 0) continue;
    const isGauge = base in GAUGES;
    const total = !isGauge && !naming.without_type_suffix && !base.endsWith('_total') ? '_total' : '';
    const metric = new prometheus[isGauge ? 'Gauge' : 'Counter']({
      name: base + (naming.without_units ? '' : (UNIT_SUFFIXES[base] ?? '')) + total,
      help: HELP[base] as string,
      labelNames: [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))],
      registers: [registry],
    });
    for (const { labels, value } of series) metric.inc(labels, value);
  }
  return registry.metrics();
}
