import { Agent, type ClientRequest, type IncomingMessage } from 'node:http';
import { loadTls } from '../../config/tls';
import type { Exporter, SendResult } from '../../model/components';
import { codeOf, messageOf } from '../../model/errors';
import { PRODUCT } from '../../model/product';
import { createLog, excerpt, redact, throttled } from '../../telemetry/log';
import { isTlsError, retryAfterMs } from '../common/network';
import type { OtlpHttpConfig } from './config';
import { exportRecords, NO_TIMEOUT_MS, withoutOtelEnvironment } from './sdk';
import { readStatus } from './status';

const RETRYABLE = [429, 502, 503, 504];
/** These say that the endpoint or the credentials are wrong, not the records. So do redirects. */
const OPERATORS = [401, 403, 404, 405, 407, 415];
const MAX_REASON_BYTES = 64 * 1024;

type Watcher = (request: ClientRequest) => void;

/** An agent that shows us each request, since the SDK's result hides the status and Retry-After of the ones it retries. */
function watchingAgent(agent: Agent, watch: Watcher): Agent {
  const inner = agent as Agent & { addRequest(request: ClientRequest, options: unknown): void };
  const addRequest = inner.addRequest.bind(inner);
  inner.addRequest = (request, options) => {
    watch(request);
    addRequest(request, options);
  };
  return agent;
}

/** Some back ends take a token as part of the path or the query. */
const nameOf = (url: URL): string => url.origin + (url.pathname === '/v1/logs' ? url.pathname : '/...');

function withoutPath(text: string, url: URL): string {
  const parts = [
    ...url.pathname.replace(/\/v1\/logs$/, '').split('/'),
    ...url.search.split(/[?&]/),
    ...url.searchParams.values(),
  ];
  return parts.filter(({ length }) => length >= 4).reduce((rest, part) => rest.replaceAll(part, '...'), text);
}

function failure(url: URL, { statusCode: status = 0, headers }: IncomingMessage, body: Buffer): SendResult {
  const reason = (headers['content-type']?.includes('protobuf') && readStatus(body)?.message) || body.toString();
  const cause = new Error(`${nameOf(url)}: HTTP ${status} ${excerpt(withoutPath(redact(reason), url), 200)}`.trim());
  if (RETRYABLE.includes(status)) return { outcome: 'retry', cause, afterMs: retryAfterMs(headers['retry-after']) };
  if (status === 413) return { outcome: 'too_large', cause };
  return { outcome: OPERATORS.includes(status) || status < 400 ? 'blocked' : 'rejected', cause };
}

function onFailure(url: URL, request: ClientRequest, resolve: (result: SendResult) => void): void {
  request.on('error', (error) => {
    resolve({
      outcome: isTlsError(String(codeOf(error))) ? 'blocked' : 'retry',
      cause: new Error(`${nameOf(url)}: ${messageOf(error).trim()}`),
    });
  });
  request.on('response', (response) => {
    if ((response.statusCode ?? 0) < 300) return;
    let body = Buffer.alloc(0);
    response.on('data', (chunk: Buffer) => {
      if (body.length < MAX_REASON_BYTES) body = Buffer.concat([body, chunk]);
    });
    for (const event of ['end', 'close']) response.prependListener(event, () => resolve(failure(url, response, body)));
  });
}

export async function createHttpExporter(config: OtlpHttpConfig, id: string): Promise<Exporter> {
  const { url } = config;
  const { OTLPLogExporter } = await (config.encoding === 'json'
    ? import('@opentelemetry/exporter-logs-otlp-http')
    : import('@opentelemetry/exporter-logs-otlp-proto'));
  const options = { keepAlive: true, timeout: 30_000 };
  const base =
    url.protocol === 'https:'
      ? new (await import('node:https')).Agent({ ...options, ...loadTls(config.tls, id) })
      : new Agent(options);
  let watch: Watcher = () => {};
  const agent = watchingAgent(base, (request) => watch(request));
  // The SDK would put its own in its place.
  const [, userAgent] = Object.entries(config.headers).find(([name]) => name.toLowerCase() === 'user-agent') ?? [];
  const warn = throttled(createLog(id).warn);

  return {
    send(records, { signal }) {
      let tries = 0;
      // One for each attempt, so that its `headers` can refuse the retries that the SDK would make behind our back.
      const exporter = withoutOtelEnvironment(
        () =>
          new OTLPLogExporter({
            url: url.href,
            headers: async () =>
              tries++ === 0 ? { ...config.headers } : Promise.reject(new Error('delivery does the retrying')),
            compression: (config.compression ? 'gzip' : 'none') as never,
            timeoutMillis: config.timeout || NO_TIMEOUT_MS,
            httpAgentOptions: () => agent,
            userAgent: `${PRODUCT.name}/${PRODUCT.version}`,
          }),
      );
      return new Promise((resolve, reject) => {
        watch = (request) => {
          if (userAgent) request.setHeader('User-Agent', userAgent);
          signal.addEventListener('abort', () => request.destroy());
          onFailure(url, request, resolve);
        };
        exportRecords(exporter, records, warn).then(
          (result) => resolve('outcome' in result ? result : { outcome: 'retry', cause: result }),
          reject,
        );
      });
    },
    stop: async () => agent.destroy(),
  };
}
