import type { QueueConfig } from '../../config/sending';

/** Bounds our memory, and keeps a request under the 4 MiB that gRPC servers take by default. */
export const MAX_REQUEST_BYTES = 2 * 1024 * 1024;

/** How much a queue may hold. */
export interface Limits {
  readonly bytes: number;
  readonly records: number;
}

export const DEFAULT_LIMITS: Limits = { bytes: 2 ** 30, records: Number.POSITIVE_INFINITY };

export function limitsOf({ sizer, queue_size: size }: QueueConfig): Limits {
  if (size === undefined) return DEFAULT_LIMITS;
  return { ...DEFAULT_LIMITS, ...(sizer === 'bytes' && { bytes: size }), ...(sizer === 'items' && { records: size }) };
}
