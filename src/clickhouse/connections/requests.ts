/** One request to ClickHouse's HTTP interface, and its answer as it came. */
import { once } from 'node:events';
import type { Agent, IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { ClickHouseClient, ClickHouseSettings } from '@clickhouse/client';
import { USER_AGENT } from '../../model/product';
import { type Settings, settingsClause } from '../sql';
import type { Answer } from './answer';
import type { CallOptions, Params } from './connection';
import type { Headers } from './login';

/** Deadlines are the caller's; the client's own timeout only measures silence. */
const CLIENT_TIMEOUT_MS = 3_600_000;
/** The HTTP interface takes these beside settings, and a statement does not. */
const URL_ONLY =
  /^(role|quota_key|session_(id|timeout|check)|close_session|(de)?compress|default_format|stacktrace|buffer_size|wait_end_of_query|client_protocol_version|param_.*)$/;

export interface Request extends CallOptions {
  readonly params?: Params;
  readonly settings?: Settings;
  readonly body?: Buffer;
  readonly headers?: Headers;
}

/** The library is loaded at the first call, which at a start comes after the subscription. */
export async function clientFor(url: URL, agent: Agent, database?: string): Promise<ClickHouseClient> {
  const { ClickHouseLogLevel, createClient } = await import('@clickhouse/client');
  return createClient({
    url: url.origin,
    database,
    pathname: url.pathname === '/' ? undefined : url.pathname,
    set_basic_auth_header: false,
    application: USER_AGENT,
    http_agent: agent,
    request_timeout: CLIENT_TIMEOUT_MS,
    keep_alive: { enabled: true, idle_socket_ttl: 0 },
    log: { level: ClickHouseLogLevel.OFF },
  });
}

export async function post(client: ClickHouseClient, query: string, options: Request): Promise<Answer> {
  const { signal, body: values } = options;
  // The client does not notice a signal that is aborted already.
  signal?.throwIfAborted();
  const response = await client.exec({
    query,
    ...(values && { values: Readable.from([values], { objectMode: false }) }),
    query_params: options.params,
    query_id: options.queryId,
    clickhouse_settings: options.settings as ClickHouseSettings,
    http_headers: options.headers,
    abort_signal: signal,
    // The client's own errors lose the status and the headers, which say who answered.
    ignore_error_response: true,
  });
  const { stream, response_headers: headers, http_status_code: status = 0 } = response;
  const abort = (): void => void stream.destroy(signal?.reason);
  signal?.addEventListener('abort', abort);
  return { status, headers, body: await text(stream).finally(() => signal?.removeEventListener('abort', abort)) };
}

/** The client library only posts. */
export async function get(url: URL, agent: Agent, search: Record<string, string>, login: Headers): Promise<Answer> {
  const http: typeof import('node:http') = require(url.protocol === 'https:' ? 'node:https' : 'node:http');
  const headers = { ...login, 'User-Agent': USER_AGENT };
  const request = http.get(`${url.href}?${new URLSearchParams(search)}`, { agent, headers });
  // One that comes after the answer has begun ends its stream too. Unheard, it would end the process.
  request.on('error', () => {});
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return { status: response.statusCode ?? 0, headers: response.headers, body: await text(response) };
}

/** A proxy such as chproxy drops the settings from a URL, so those of an insert are written in its statement too. */
export function withSettings(insert: string, settings: Settings = {}): string {
  const written = Object.entries(settings).filter(([name]) => !URL_ONLY.test(name));
  return `${insert} ${settingsClause(Object.fromEntries(written))}`.trimEnd();
}
