/** The page's HTTP server. A request passes the checks in `route` from top to bottom. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { listen } from '../../telemetry/serve';
import { type Access, accessTo } from './access';
import { type Api, apiOn, type Backend } from './answers';
import { type Content, loadAssets } from './assets';
import { problemOf, REFUSALS, type Refusal, Refused } from './problems';

export interface Serving {
  /** Empty for every address. */
  readonly host: string;
  readonly port: number;
  readonly token: string;
  readonly url?: URL;
  readonly hosts?: readonly string[];
}

export interface Running {
  /** What to open, without the token. */
  readonly url: string;
  readonly address: string;
  readonly isLoopback: boolean;
  stop(): Promise<void>;
}

interface Reply extends Content {
  readonly status: number;
}

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
  Vary: 'Accept-Encoding',
  Allow: 'GET, HEAD',
};

const json = (status: number, value: unknown): Reply => ({
  status,
  type: 'application/json',
  body: Buffer.from(JSON.stringify(value)),
});

/** Outside the API, a person reads it. */
const refusalOf = ({ url }: IncomingMessage, { status, ...problem }: Refusal): Reply =>
  url?.startsWith('/api/')
    ? json(status, problem)
    : { status, type: 'text/plain', body: Buffer.from(`${problem.title}. ${problem.advice}\n`) };

function router(
  access: Access,
  assets: ReadonlyMap<string, Content>,
  api: Api,
): (request: IncomingMessage, response: ServerResponse) => Promise<Reply> {
  return async function route(request, response) {
    if (!access.knowsHost(request)) throw new Refused(REFUSALS.foreignHost);
    if (request.method !== 'GET' && request.method !== 'HEAD') throw new Refused(REFUSALS.method);
    const [, path = '', query] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
    const search = new URLSearchParams(query);
    const asset = assets.get(path);
    if (asset) {
      const cookie = access.cookieFor(search.get('token') ?? '');
      if (cookie) response.setHeader('Set-Cookie', cookie);
      return { status: 200, ...asset };
    }
    if (!path.startsWith('/api/')) throw new Refused(REFUSALS.notFound);
    const token = access.tokenIn(request);
    if (token !== 'right') throw new Refused(token === 'wrong' ? REFUSALS.wrongToken : REFUSALS.noToken);
    const asker = new AbortController();
    response.on('close', () => asker.abort());
    return json(200, await api.answer(path.slice('/api/'.length), search, asker.signal));
  };
}

function send(request: IncomingMessage, response: ServerResponse, { status, type, body }: Reply): void {
  const isGzip = /\bgzip\b(?!;q=0(?![.\d]*[1-9]))/.test(`${request.headers['accept-encoding']}`);
  const bytes = isGzip ? gzipSync(body) : body;
  response.writeHead(status, {
    ...HEADERS,
    ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }),
    ...(isGzip && { 'Content-Encoding': 'gzip' }),
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Length': bytes.length,
  });
  response.end(bytes);
}

export async function startServer(serving: Serving, backend: Backend): Promise<Running> {
  const [assets, api, server] = [loadAssets(), apiOn(backend), createServer()];
  const close = await listen(server, serving.host, serving.port);
  const { address, port, family } = server.address() as AddressInfo;
  const isLoopback = /^(::ffff:)?127\.|^::1$/.test(address);
  const route = router(accessTo({ ...serving, port, isLoopback }), assets, api);
  server.on('request', async (request, response) =>
    send(request, response, await route(request, response).catch((error) => refusalOf(request, problemOf(error)))),
  );
  const bound = `${family === 'IPv6' ? `[${address}]` : address}:${port}`;
  return {
    url: serving.url?.href ?? `http://${/^(0\.0\.0\.0|::)$/.test(address) ? `127.0.0.1:${port}` : bound}/`,
    address: bound,
    isLoopback,
    async stop() {
      await close();
      await api.idle();
    },
  };
}
