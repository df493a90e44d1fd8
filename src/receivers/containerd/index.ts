import { defineReceiver } from '../../model/components';
import { receiverSchema } from './config';

export const containerdReceiver = defineReceiver({
  type: 'containerd',
  schema: receiverSchema,
  create: async (config, context) => new (await import('./receiver')).ContainerdReceiver(config, context),
});
