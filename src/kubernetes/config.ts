import { z } from 'zod';
import { positiveInterval } from '../config/fields';

/** The keys that both receivers have. The first two are named as in the Collector. */
export const accessSchema = z.strictObject({
  auth_type: z.enum(['serviceAccount', 'kubeConfig']).default('serviceAccount'),
  context: z.string().optional(),
  stuck_after: positiveInterval.prefault('2m'),
});

export type AccessConfig = z.output<typeof accessSchema>;
