/** The keys that every exporter has, with the names and meanings of the Collector's exporterhelper. */
import { z } from 'zod';
import { count, duration, ignored, interval, only, positiveInterval, refused } from './fields';

const MIN_QUEUE_BYTES = 16 * 1024;

const retrySchema = z
  .strictObject({
    enabled: z.boolean().default(true),
    initial_interval: interval.prefault('5s'),
    randomization_factor: z.number().min(0).max(1).default(0.5),
    multiplier: z.number().min(1).default(1.5),
    max_interval: interval.prefault('30s'),
    max_elapsed_time: duration.prefault('0s'),
  })
  .refine(
    (retry) =>
      !retry.enabled ||
      retry.max_elapsed_time === 0 ||
      retry.max_elapsed_time >= Math.max(retry.initial_interval, retry.max_interval),
    { path: ['max_elapsed_time'], message: 'must be 0, for ever, or no less than initial_interval and max_interval' },
  );

const batchSchema = z
  .strictObject({
    enabled: z.boolean().default(true),
    flush_timeout: positiveInterval.prefault('200ms'),
    min_size: count.default(8192),
    max_size: count.default(0),
    sizer: z.enum(['items', 'bytes']).optional(),
    partition: refused('events carry no client metadata to partition by; remove it'),
  })
  .refine((batch) => batch.max_size === 0 || batch.max_size >= batch.min_size, {
    path: ['max_size'],
    message: 'must be 0 or at least min_size',
  });

const queueSchema = z
  .strictObject({
    enabled: only(
      true,
      'every record goes through the disk queue, so that containerd is never kept waiting; remove it',
    ),
    sizer: z.enum(['requests', 'items', 'bytes']).optional(),
    queue_size: count.min(1).optional(),
    storage: z.string().optional(),
    batch: batchSchema.optional(),
    write_interval: interval.prefault('50ms'),
    sync_interval: interval.prefault('1s'),
    block_on_overflow: only(
      false,
      'containerd would buffer without limit; raise the cap instead, with sizer: bytes and queue_size',
    ),
    wait_for_result: only(false, 'containerd cannot be told of a result; remove it'),
    ...ignored('one request is in flight at a time, which keeps events in order', 'num_consumers'),
  })
  .refine((queue) => queue.sizer !== 'bytes' || (queue.queue_size ?? MIN_QUEUE_BYTES) >= MIN_QUEUE_BYTES, {
    path: ['queue_size'],
    message: `must be at least ${MIN_QUEUE_BYTES} with sizer: bytes`,
  });

const sharedKeys = { retry_on_failure: retrySchema.prefault({}), sending_queue: queueSchema.prefault({}) };

/** To spread into an exporter's schema. */
export function sendingKeys(defaultTimeout: string): typeof sharedKeys & { timeout: z.ZodPrefault<typeof interval> } {
  return { timeout: interval.prefault(defaultTimeout), ...sharedKeys };
}

export type RetryConfig = z.output<typeof retrySchema>;
export type QueueConfig = z.output<typeof queueSchema>;

export interface SendingConfig {
  /** Of one attempt; 0 is none. */
  readonly timeout: number;
  readonly retry_on_failure: RetryConfig;
  readonly sending_queue: QueueConfig;
  /** The id of an authenticator. The `clickhouse` exporter has its own login. */
  readonly auth?: string;
}
