import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, credentials, Metadata, type ServiceError, status } from '@grpc/grpc-js';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-grpc';
import { loadTls } from '../../config/tls';
import type { Exporter, SendResult } from '../../model/components';
import { PRODUCT } from '../../model/product';
import { createLog, excerpt, throttled } from '../../telemetry/log';
import type { OtlpGrpcConfig } from './config';
import { exportRecords, NO_TIMEOUT_MS, withoutOtelEnvironment } from './sdk';
import { readStatus } from './status';

const RETRYABLE = [
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.ABORTED,
  status.OUT_OF_RANGE,
  status.UNAVAILABLE,
  status.DATA_LOSS,
];
/** gRPC's counterparts of 401, 403 and 404. */
const OPERATORS = [status.UNAUTHENTICATED, status.PERMISSION_DENIED, status.NOT_FOUND, status.UNIMPLEMENTED];

function failure(address: string, { code, message, metadata }: Partial<ServiceError>): SendResult {
  const cause = new Error(`${address}: ${excerpt(message ?? '', 400)}`);
  if (/wrong version number|packet length too long/.test(cause.message))
    return {
      outcome: 'blocked',
      cause: new Error(`${address} does not speak TLS; if that is meant, set tls.insecure: true`),
    };
  const [details] = metadata?.get('grpc-status-details-bin') ?? [];
  const afterMs = details === undefined ? undefined : readStatus(Buffer.from(details))?.retryMs;
  if (code === status.RESOURCE_EXHAUSTED && afterMs === undefined) {
    return { outcome: /larger than|too large/i.test(cause.message) ? 'too_large' : 'rejected', cause };
  }
  // grpc-js itself reports a connection that broke mid-call as INTERNAL.
  const broken = code === status.INTERNAL && /RST_STREAM|Write error|Call terminated/.test(cause.message);
  if (code === undefined || broken || code === status.RESOURCE_EXHAUSTED || RETRYABLE.includes(code))
    return { outcome: 'retry', cause, afterMs };
  return { outcome: OPERATORS.includes(code) ? 'blocked' : 'rejected', cause };
}

function credentialsFor({ endpoint, tls }: OtlpGrpcConfig, id: string): ChannelCredentials {
  // As in the Collector, TLS stays on if the scheme or a CA asks for it.
  if (tls.insecure && !endpoint.https && !tls.ca_file && !tls.ca_pem) return credentials.createInsecure();
  const { secureContext, rejectUnauthorized, servername } = loadTls(tls, id);
  const name = servername ?? endpoint.address.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  const secure = credentials.createFromSecureContext(secureContext, {
    rejectUnauthorized,
    checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
  });
  // The SDK takes no channel options, so this is our one way to set SNI. grpc-js always sends a name there, and newer
  // Nodes refuse an IP address as one.
  const sni = { 'grpc.ssl_target_name_override': isIP(name) ? 'address.invalid' : name };
  const connector = secure._createSecureConnector.bind(secure);
  secure._createSecureConnector = (target, options, call) => connector(target, { ...options, ...sni }, call);
  return secure;
}

export function createGrpcExporter(config: OtlpGrpcConfig, id: string): Exporter {
  const { address } = config.endpoint;
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(config.headers))
    metadata.set(name, name.endsWith('-bin') ? Buffer.from(value) : value);
  const options = {
    url: address,
    credentials: credentialsFor(config, id),
    metadata,
    compression: (config.compression ? 'gzip' : 'none') as never,
    timeoutMillis: config.timeout || NO_TIMEOUT_MS,
    userAgent: config.user_agent ?? `${PRODUCT.name}/${PRODUCT.version}`,
  };
  const warn = throttled(createLog(id).warn);
  let exporter: OTLPLogExporter | undefined;

  function disconnect(): void {
    void exporter?.shutdown();
    exporter = undefined;
  }

  return {
    async send(records) {
      exporter ??= withoutOtelEnvironment(() => new OTLPLogExporter(options));
      const used = exporter;
      const result = await exportRecords(used, records, warn);
      if ('outcome' in result) return result;
      // A channel that has failed backs off for minutes by itself, on top of our own waits.
      if (exporter === used) disconnect();
      return failure(address, result);
    },
    stop: async () => disconnect(),
  };
}
