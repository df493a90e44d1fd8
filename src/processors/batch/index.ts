import { z } from 'zod';
import { count, ignored, interval, parsed } from '../../config/fields';
import { defineProcessor } from '../../model/components';
import { severityNamed } from '../common/severity';

const NONE = Number.POSITIVE_INFINITY;

/** Holds no records: it tells the exporters behind it how to cut their queues into requests. */
export const batchProcessor = defineProcessor({
  type: 'batch',
  schema: z
    .strictObject({
      send_batch_size: count.default(8192),
      send_batch_max_size: count.default(0),
      timeout: interval.prefault('200ms'),
      flush_severity: parsed(severityNamed).optional(),
      ...ignored(
        'events carry no client metadata, so there is one batch',
        'metadata_keys',
        'metadata_cardinality_limit',
      ),
    })
    .refine((batch) => batch.send_batch_max_size === 0 || batch.send_batch_max_size >= batch.send_batch_size, {
      path: ['send_batch_max_size'],
      message: 'must be 0 or at least send_batch_size, which is 8192 unless set',
    }),
  create: (config) => ({
    batching: {
      size: config.send_batch_size,
      bytes: NONE,
      maxSize: config.send_batch_max_size || NONE,
      maxBytes: NONE,
      timeoutMs: config.timeout,
      flushSeverity: config.flush_severity ?? NONE,
    },
  }),
});
