import { defineExporter } from '../../model/components';
import { alertmanagerSchema } from './config';

export const alertmanagerExporter = defineExporter({
  type: 'alertmanager',
  schema: alertmanagerSchema,
  split: (config) => config.endpoint.map((instance) => ({ ...config, ...instance })),
  create: async (config, context) => (await import('./exporter')).createExporter(config, context),
});
