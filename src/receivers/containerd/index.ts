import { defineReceiver } from '../../model/components';
import { receiverSchema } from './config';

export const containerdReceiver = defineReceiver({
  type: 'containerd',
  schema: receiverSchema,
  notices: ({ failures, failure_log_lines }) =>
    failure_log_lines > 0 && !failures ? ['failure_log_lines has no effect with failures: false'] : [],
  create: async (config, context) => new (await import('./receiver')).ContainerdReceiver(config, context),
});
