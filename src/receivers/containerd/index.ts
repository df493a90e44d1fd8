import { defineReceiver } from '../../model/components';
import { receiverSchema } from './config';

export const containerdReceiver = defineReceiver({
  type: 'containerd',
  schema: receiverSchema,
  notices: ({ failures, failure_log_lines, kubernetes }) =>
    [failure_log_lines > 0 && 'failure_log_lines', typeof kubernetes === 'object' && 'kubernetes']
      .filter((key) => key && !failures)
      .map((key) => `${key} has no effect with failures: false`),
  create: async (config, context) => new (await import('./receiver')).ContainerdReceiver(config, context),
});
