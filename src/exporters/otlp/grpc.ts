import { Metadata, type ServiceError, status } from '@grpc/grpc-js';
import type { Context, Exporter, SendError } from '../../model/components';
import { codeOf, messageOf } from '../../model/errors';
import { isMisconfigured } from '../../network/errors';
import { routeName } from '../../network/proxy';
import { createLog, excerpt, throttled } from '../../telemetry/log';
import { type Headers, headersFor } from '../common/headers';
import { type Channel, channelsTo } from './channel';
import type { OtlpGrpcConfig } from './config';
import { protobufEncoder } from './protobuf';
import { delivered, readResponse, readStatus } from './status';

const EXPORT = '/opentelemetry.proto.collector.logs.v1.LogsService/Export';
/** gRPC's counterparts of 401 and 404. */
const OPERATORS = [status.UNAUTHENTICATED, status.NOT_FOUND, status.UNIMPLEMENTED];
const MAY_BE_OPERATORS = [status.PERMISSION_DENIED, status.FAILED_PRECONDITION];
/** How grpc-js words the answer of a gateway that speaks only HTTP. */
const HTTP_STATUS = /Received HTTP status code (\d+)/;

interface Ended {
  readonly answer: Buffer | ServiceError;
  readonly peer: string | undefined;
  readonly isGrpc: boolean;
}

function proxyFailure(name: string, error: Error): SendError {
  const outcome = isMisconfigured(String(codeOf(error))) ? 'blocked' : 'retry';
  return { outcome, cause: new Error(`${name}: ${messageOf(error)}`) };
}

function failure(name: string, { code, message, metadata }: ServiceError, isGrpc: boolean): SendError {
  const http = Number(HTTP_STATUS.exec(message)?.[1]);
  // grpc-js takes the start of a page for the length of a message, and says that it is too large.
  if (!isGrpc && !(http >= 400))
    return {
      outcome: 'blocked',
      cause: new Error(`${name}: the answer came from something other than a gRPC server, such as a sign-in page`),
    };
  const cause = new Error(`${name}: ${excerpt(message, 400)}`);
  if (/wrong version number|packet length too long/.test(message))
    return {
      outcome: 'blocked',
      cause: new Error(`${name} does not speak TLS; if that is meant, set tls.insecure: true`),
    };
  if (code === status.INVALID_ARGUMENT) return { outcome: 'rejected', cause };
  const [details] = metadata?.get('grpc-status-details-bin') ?? [];
  const afterMs = details === undefined ? undefined : readStatus(Buffer.from(details))?.retryMs;
  const isExhausted = code === status.RESOURCE_EXHAUSTED;
  // gRPC's own libraries word their limit on a message's size so.
  if (http === 413 || (isExhausted && /larger than max/.test(message))) return { outcome: 'too_large', cause };
  if (http === 429 || isExhausted) return { outcome: 'throttled', cause, afterMs };
  if (afterMs !== undefined) return { outcome: 'retry', cause, afterMs };
  if (OPERATORS.includes(code) || http < 400) return { outcome: 'blocked', cause };
  const needsOperator = MAY_BE_OPERATORS.includes(code) || http === 400;
  return { outcome: needsOperator ? 'blocked' : 'retry', cause, suspect: code !== status.UNAVAILABLE };
}

const asIs = (bytes: Buffer): Buffer => bytes;

function metadataOf(headers: Headers): Metadata {
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers))
    metadata.set(name, name.endsWith('-bin') ? Buffer.from(value) : value);
  return metadata;
}

export function createGrpcExporter(config: OtlpGrpcConfig, context: Context): Exporter {
  const { id, authenticate } = context;
  const nextHeaders = headersFor(config.headers, config.endpoint.login, authenticate);
  const channels = channelsTo(config, context);
  const name = routeName(config.endpoint.socket ?? config.endpoint.address, channels.proxy);
  const warn = throttled(createLog(id).warn);
  const encoder = protobufEncoder();
  let current: Channel | undefined;
  let failedPeer: string | undefined;

  /** A channel that has failed keeps to its address, and backs off for minutes by itself. */
  function disconnect(peer?: string): void {
    current?.close();
    [current, failedPeer] = [undefined, peer];
  }

  function exportTo({ client }: Channel, request: Buffer, metadata: Metadata, signal: AbortSignal): Promise<Ended> {
    const options = config.timeout > 0 ? { deadline: Date.now() + config.timeout } : {};
    let isGrpc = true;
    return new Promise((resolve) => {
      // Until it has a connection, a call gives its target as its peer.
      const peer = (): string | undefined => (/^[[\d]/.test(call.getPeer()) ? call.getPeer() : undefined);
      const call = client.makeUnaryRequest(EXPORT, asIs, asIs, request, metadata, options, (error, bytes) =>
        resolve({ answer: error ?? (bytes as Buffer), peer: peer(), isGrpc }),
      );
      call.on('metadata', (headers) => {
        isGrpc = String(headers.get('content-type')).startsWith('application/grpc');
      });
      signal.addEventListener('abort', () => {
        disconnect(peer());
        call.cancel();
      });
    });
  }

  return {
    encoder,
    async send(_, { signal, encode }) {
      const next = await nextHeaders();
      if ('outcome' in next) return next;
      const channel = current ?? (await channels.open(failedPeer));
      if (signal.aborted) {
        if (channel !== current) channel.close();
        throw signal.reason;
      }
      current = channel;
      const { answer, peer, isGrpc } = await encode(encoder).lend((request) =>
        exportTo(channel, request, metadataOf(next.headers), signal),
      );
      if (Buffer.isBuffer(answer)) return delivered(readResponse(answer) ?? {}, warn);
      const result = channel.relay?.error ? proxyFailure(name, channel.relay.error) : failure(name, answer, isGrpc);
      if (current === channel && result.outcome !== 'rejected' && result.outcome !== 'too_large') disconnect(peer);
      return result;
    },
    stop: async () => disconnect(),
  };
}
