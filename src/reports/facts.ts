/** A failure's payload as columns. A processor may have edited it, so ClickHouse gives each fact its type. */
import type { Cause, FailurePayload } from '../failures/causes';
import type { Sample } from '../failures/evidence/series';
import type { Memory, OomScope, Source } from '../failures/payload';

type Count = number | null;

export interface Facts {
  readonly exit_code: Count;
  readonly lifetime_ms: Count;
  readonly restart_count: Count;
  readonly memory_limit: Count;
  readonly oom_scope: OomScope | '';
  readonly oom_limit: Count;
  readonly oom_process: string;
  readonly oom_pid: Count;
  readonly oom_rss: Count;
  readonly message: string;
  readonly log: string;
  readonly evidence: Source[];
  readonly reason: string;
  readonly since: string;
  readonly error: string;
  readonly no_log: boolean;
  readonly memory_peak: Count;
  readonly memory_shape: Memory['shape'] | '';
  readonly memory_onset: Sample | readonly [];
  readonly memory_samples: readonly Sample[];
}

/** The SQL of each fact, in the workloads table. */
export function factColumns(): Record<keyof Facts, string> {
  const fact = (type: string, ...path: string[]): string =>
    `JSONExtract(payload, ${path.map((key) => `'${key}'`).join(', ')}, '${type}')`;
  const [number, text] = ['Nullable(Int64)', 'String'];
  return {
    exit_code: fact(number, 'exit_code'),
    lifetime_ms: fact(number, 'lifetime_ms'),
    restart_count: fact(number, 'restart_count'),
    memory_limit: fact(number, 'memory_limit'),
    oom_scope: fact(text, 'oom', 'scope'),
    oom_limit: fact(number, 'oom', 'limit'),
    oom_process: fact(text, 'oom', 'process'),
    oom_pid: fact(number, 'oom', 'pid'),
    oom_rss: fact(number, 'oom', 'rss'),
    message: fact(text, 'message'),
    log: fact(text, 'log'),
    evidence: fact('Array(String)', 'evidence'),
    reason: fact(text, 'reason'),
    since: fact(text, 'since'),
    error: 'error',
    no_log: fact('Bool', 'no_log'),
    memory_peak: fact(number, 'memory', 'peak'),
    memory_shape: fact(text, 'memory', 'shape'),
    memory_onset: fact('Array(Int64)', 'memory', 'onset'),
    memory_samples: `arrayFilter(pair -> length(pair) = 2, ${fact('Array(Array(Int64))', 'memory', 'samples')})`,
  };
}

export function payloadOf(cause: Cause, facts: Facts): FailurePayload {
  const { error, memory_peak: peak, memory_onset: onset } = facts;
  return {
    cause,
    exception: error ? { message: error } : undefined,
    no_log: facts.no_log || undefined,
    memory: peak
      ? {
          peak,
          shape: facts.memory_shape || undefined,
          onset: onset.length === 2 ? onset : undefined,
          samples: facts.memory_samples,
        }
      : undefined,
    reason: facts.reason || undefined,
    since: facts.since || undefined,
    exit_code: facts.exit_code ?? undefined,
    lifetime_ms: facts.lifetime_ms ?? undefined,
    restart_count: facts.restart_count ?? undefined,
    memory_limit: facts.memory_limit ?? undefined,
    message: facts.message || undefined,
    log: facts.log || undefined,
    evidence: facts.evidence,
    oom: {
      scope: facts.oom_scope || undefined,
      limit: facts.oom_limit ?? undefined,
      process: facts.oom_process || undefined,
      pid: facts.oom_pid ?? undefined,
      rss: facts.oom_rss ?? undefined,
    },
  };
}
