import { heartbeatInterval } from '../../config/fields';
import { accessSchema } from '../../kubernetes/config';
import { defineReceiver } from '../../model/components';

export const kubernetesClusterReceiver = defineReceiver({
  type: 'kubernetes_cluster',
  schema: accessSchema.extend({ heartbeat_interval: heartbeatInterval }),
  create: async (config, context) => new (await import('./receiver')).ClusterReceiver(config, context),
});
