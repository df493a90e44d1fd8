import { totalmem } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { z } from 'zod';
import { count, ignored, interval, positiveInterval } from '../../config/fields';
import { defineProcessor, Refusal } from '../../model/components';
import { counter } from '../../telemetry/metrics';

const MIB = 1024 * 1024;
/** A collection that leaves more than this share was in vain. */
const IN_VAIN = 0.95;

const schema = z
  .strictObject({
    check_interval: positiveInterval,
    limit_mib: count.default(0),
    spike_limit_mib: count.default(0),
    limit_percentage: count.max(100).default(0),
    spike_limit_percentage: count.max(100).default(0),
    min_gc_interval_when_soft_limited: interval.prefault('10s'),
    min_gc_interval_when_hard_limited: interval.prefault('0s'),
    max_gc_interval_when_soft_limited: interval.prefault('30s'),
    max_gc_interval_when_hard_limited: interval.prefault('30s'),
    garbage_collector: z.strictObject({ enabled: z.boolean().default(true) }).prefault({}),
    ...ignored('there is no ballast', 'ballast_size_mib'),
  })
  .refine((config) => config.limit_mib > 0 || config.limit_percentage > 0, 'needs limit_mib or limit_percentage')
  .refine((config) => !config.limit_mib || config.spike_limit_mib < config.limit_mib, {
    path: ['spike_limit_mib'],
    message: 'must be less than limit_mib',
  })
  .refine((config) => !config.limit_percentage || config.spike_limit_percentage < config.limit_percentage, {
    path: ['spike_limit_percentage'],
    message: 'must be less than limit_percentage',
  });

type Config = z.output<typeof schema>;

function limitsOf(config: Config): { soft: number; hard: number } {
  const percent = Math.min(process.constrainedMemory() || totalmem(), totalmem()) / 100;
  const [hard, spike] =
    config.limit_mib > 0
      ? [config.limit_mib * MIB, config.spike_limit_mib * MIB]
      : [config.limit_percentage * percent, config.spike_limit_percentage * percent];
  return { hard, soft: hard - (spike || hard / 5) };
}

/** Buffers count, as they would on Go's heap. */
function heapInUse(): number {
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

/** As in the Collector, it doubles with each collection in vain, from about one check up to the maximum. */
function waitBetweenCollections(config: Config, limit: 'soft' | 'hard', inVain: number): number {
  const [min, max] = [config[`min_gc_interval_when_${limit}_limited`], config[`max_gc_interval_when_${limit}_limited`]];
  const grown = Math.max(min, config.check_interval * 0.95) * 2 ** inVain;
  return inVain === 0 ? min : Math.max(min, Math.min(grown, max));
}

/** Each call says whether memory is over the soft limit, after a collection if one is due. */
export function memoryCheck(config: Config, measure = heapInUse, collect = collectGarbage): () => boolean {
  const { soft, hard } = limitsOf(config);
  let [collectedAt, inVain, used] = [Number.NEGATIVE_INFINITY, 0, 0];
  function hasFallen(): boolean {
    const before = used;
    used = measure();
    return used < soft || used <= before * IN_VAIN;
  }
  return () => {
    if (hasFallen()) inVain = 0;
    const wait = waitBetweenCollections(config, used >= hard ? 'hard' : 'soft', inVain);
    if (used >= soft && config.garbage_collector.enabled && performance.now() - collectedAt >= wait) {
      collect();
      collectedAt = performance.now();
      inVain = hasFallen() ? 0 : inVain + 1;
    }
    return used >= soft;
  };
}

/** containerd cannot be asked to send again, so what is refused is lost, and reported as a gap. */
export const memoryLimiterProcessor = defineProcessor({
  type: 'memory_limiter',
  schema,
  create(config, { id }) {
    const { soft } = limitsOf(config);
    const refused = counter('otelcol_processor_memory_limiter_refused_log_records', { processor: id });
    const refusal = new Refusal(
      'memory_limit',
      `memory in use is over the soft limit of ${Math.round(soft / MIB)} MiB`,
    );
    const isOver = memoryCheck(config);
    let over = false;
    const timer = setInterval(() => {
      over = isOver();
    }, config.check_interval);
    return {
      process(record) {
        if (!over) return record;
        refused.value++;
        throw refusal;
      },
      stop: () => clearInterval(timer),
    };
  },
});
