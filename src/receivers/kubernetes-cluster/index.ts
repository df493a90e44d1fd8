import { accessSchema } from '../../kubernetes/config';
import { defineReceiver } from '../../model/components';

export const kubernetesClusterReceiver = defineReceiver({
  type: 'kubernetes_cluster',
  schema: accessSchema,
  create: async (config, context) => new (await import('./receiver')).ClusterReceiver(config, context),
});
