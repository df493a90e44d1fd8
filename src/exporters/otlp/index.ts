import { defineExporter } from '../../model/components';
import { otlpGrpcSchema, otlpHttpSchema } from './config';

export const otlpHttpExporter = defineExporter({
  type: 'otlp_http',
  aliases: ['otlphttp'],
  schema: otlpHttpSchema,
  create: async (config, { id }) => (await import('./http')).createHttpExporter(config, id),
});

export const otlpGrpcExporter = defineExporter({
  type: 'otlp_grpc',
  aliases: ['otlp'],
  schema: otlpGrpcSchema,
  create: async (config, { id }) => (await import('./grpc')).createGrpcExporter(config, id),
});
