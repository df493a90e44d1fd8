import type { Agent } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { ClickHouseClient, ClickHouseSettings } from '@clickhouse/client';
import { codeOf, messageOf } from '../../model/errors';
import { PRODUCT } from '../../model/product';
import { hideSecret } from '../../telemetry/log';
import type { ConnectionConfig } from '../config';
import { ClickHouseError, shortMessage } from '../errors';
import type { Settings } from '../sql';
import { createAgent, resetConnections } from './agent';
import type { CallOptions, Connection, Params } from './connection';

/** Deadlines are the caller's; the client's own timeout only measures silence. */
const CLIENT_TIMEOUT_MS = 3_600_000;
/** Level 1 takes half the CPU of the default, for a little more traffic. */
const GZIP = { level: 1, memLevel: 9 } as const;
const compress = promisify(gzip);

interface Request extends CallOptions {
  readonly params?: Params;
  readonly settings?: Settings;
  readonly body?: Buffer;
  readonly headers?: Record<string, string>;
}

/** The library is loaded at the first call, which at a start comes after the subscription. */
async function clientFor(
  url: URL,
  { username, password }: ConnectionConfig,
  agent: Agent,
  database?: string,
): Promise<ClickHouseClient> {
  const { ClickHouseLogLevel, createClient } = await import('@clickhouse/client');
  return createClient({
    url: url.origin,
    database,
    pathname: url.pathname === '/' ? undefined : url.pathname,
    username,
    password,
    application: `${PRODUCT.name}/${PRODUCT.version}`,
    http_agent: agent,
    request_timeout: CLIENT_TIMEOUT_MS,
    keep_alive: { enabled: true, idle_socket_ttl: 0 },
    log: { level: ClickHouseLogLevel.OFF },
  });
}

async function request(client: ClickHouseClient, query: string, options: Request): Promise<string> {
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
  const body = await text(stream).finally(() => signal?.removeEventListener('abort', abort));

  const ok = status >= 200 && status < 300;
  const fromClickHouse = Object.keys(headers).some((name) => name.startsWith('x-clickhouse-'));
  // Only a query has rows to return, so any other body that holds an error is one.
  const code =
    headers['x-clickhouse-exception-code'] ?? (ok && options.params ? undefined : /Code: (\d+)[.,] /.exec(body)?.[1]);
  if (code !== undefined)
    throw new ClickHouseError(shortMessage(body) || `Code: ${code}`, { code: Number(code), status });
  if (!ok)
    throw new ClickHouseError(`HTTP ${status} ${shortMessage(body, 200)}`.trim(), {
      status,
      retryAfter: headers['retry-after'],
    });
  if (!fromClickHouse)
    throw new ClickHouseError(`HTTP ${status} came from something other than ClickHouse; check the endpoint`, {
      needsOperator: true,
    });
  return body;
}

/** `database` is for names that have none. The exporter gives none, since it may have yet to create its own. */
export function connectHttp(url: URL, config: ConnectionConfig, id: string, database?: string): Connection {
  const agent = createAgent(url, config.tls, id);
  if (config.password) hideSecret(Buffer.from(`${config.username}:${config.password}`).toString('base64'));
  let client: Promise<ClickHouseClient> | undefined;
  const name = url.href.replace(/\/$/, '');

  async function call(query: string, options: Request): Promise<string> {
    try {
      client ??= clientFor(url, config, agent, database);
      return await request(await client, query, options);
    } catch (error) {
      if (error instanceof ClickHouseError) throw new ClickHouseError(`${name}: ${error.message}`, error.details);
      throw new ClickHouseError(`${name}: ${shortMessage(messageOf(error))}`, { errno: String(codeOf(error)) });
    }
  }

  return {
    name,
    select: (sql, params, { readOnly, ...options } = {}) =>
      call(sql, {
        ...options,
        params,
        settings: { default_format: 'JSONCompact', wait_end_of_query: 1, ...(readOnly && { readonly: 1 }) },
      }),
    // ON CLUSTER would otherwise answer 200 before it knows.
    execute: async (sql, options) =>
      void (await call(sql, { ...options, settings: { ...options?.settings, wait_end_of_query: 1 } })),
    async insert({ into, rows, ...options }) {
      // Room for the whole result, since each further chunk takes a turn of the event loop.
      const body = config.compress
        ? await compress(rows, { ...GZIP, chunkSize: 1024 + (rows.length >> 2) })
        : Buffer.from(rows);
      const headers = { 'Content-Length': `${body.length}`, ...(config.compress && { 'Content-Encoding': 'gzip' }) };
      // The server takes an insert's query id only once it has read the start of the body. Until then the id check
      // would pass it by, so an insert that we give up on must not go on arriving.
      const reset = (): void => resetConnections(agent);
      options.signal?.addEventListener('abort', reset);
      try {
        await call(`${into} FORMAT RowBinaryWithNamesAndTypes`, { ...options, body, headers });
      } finally {
        options.signal?.removeEventListener('abort', reset);
      }
    },
    close: async () => agent.destroy(),
  };
}
