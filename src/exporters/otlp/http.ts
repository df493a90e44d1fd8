import type { Context, Exporter } from '../../model/components';
import { createLog, throttled } from '../../telemetry/log';
import { httpClient } from '../common/http';
import { acknowledgementIn, reasonIn } from './answer';
import type { OtlpHttpConfig } from './config';
import { protobufPost } from './post';
import { protobufEncoder } from './protobuf';
import { delivered } from './status';

export async function createHttpExporter(config: OtlpHttpConfig, context: Context): Promise<Exporter> {
  const encoder = config.encoding === 'proto' ? protobufEncoder() : undefined;
  const post = encoder ? protobufPost(encoder) : (await import('./json')).postJson;
  const warn = throttled(createLog(context.id).warn);
  const client = httpClient(config, context, {
    peer: 'an OTLP back end',
    path: '/v1/logs',
    acknowledged(answer) {
      const acknowledgement = acknowledgementIn(answer);
      return acknowledgement && delivered(acknowledgement, warn);
    },
    reasonIn,
  });
  return {
    encoder,
    send: (records, attempt) =>
      client.send(attempt.signal, (exchange) => post({ ...attempt, ...exchange, config, records })),
    stop: async () => client.close(),
  };
}
