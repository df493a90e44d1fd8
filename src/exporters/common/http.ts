/** One HTTP request for each attempt: its connections, its login, and what its answer means. */
import type { Agent, ClientRequest } from 'node:http';
import type { Login } from '../../config/fields';
import type { Context, SendResult } from '../../model/components';
import { asError, codeOf, messageOf } from '../../model/errors';
import { USER_AGENT } from '../../model/product';
import { isMisconfigured, wasNotSent } from '../../network/errors';
import { openPool, type Route } from '../../network/pool';
import { routeName } from '../../network/proxy';
import { createLog, excerpt, redact } from '../../telemetry/log';
import { type Answer, failureOf } from './answer';
import { type Headers, headersFor } from './headers';

const IDLE_SOCKET_MS = 30_000;
const MAX_ANSWER_BYTES = 1024 * 1024;

export interface HttpConfig extends Route {
  readonly url: URL;
  readonly login: Login | undefined;
  readonly headers: Headers;
}

export interface Protocol {
  /** What should be answering. */
  readonly peer: string;
  /** The end of each request's path. */
  readonly path: string;
  /** Of an answer with a 2xx status. Undefined if it is not the peer's acknowledgement. */
  acknowledged(answer: Answer): SendResult | undefined;
  reasonIn(answer: Answer): string;
}

export interface Exchange {
  readonly url: URL;
  readonly headers: Headers;
  readonly agent: Agent;
  readonly signal: AbortSignal;
  /** That of the next request which the agent is given. */
  readonly answer: Promise<Answer | Error>;
}

export interface HttpClient {
  send(signal: AbortSignal, request: (exchange: Exchange) => Promise<Answer | Error>): Promise<SendResult>;
  close(): void;
}

export async function post(
  { url, agent, signal, answer, ...given }: Exchange,
  body: Buffer,
  own: Headers,
): Promise<Answer | Error> {
  const headers = { 'User-Agent': USER_AGENT, ...given.headers, ...own, 'Content-Length': body.length };
  const http: typeof import('node:http') = require(url.protocol === 'https:' ? 'node:https' : 'node:http');
  signal.throwIfAborted();
  try {
    http.request(url, { method: 'POST', agent, headers }).end(body);
  } catch (error) {
    return asError(error);
  }
  return answer;
}

/** Some back ends take a token as part of the path or the query. */
function withoutPath(text: string, url: URL, { path }: Protocol): string {
  const parts = [
    ...url.pathname.replace(path, '').split('/'),
    ...url.search.split(/[?&]/),
    ...url.searchParams.values(),
  ];
  return parts.filter(({ length }) => length >= 4).reduce((rest, part) => rest.replaceAll(part, '...'), text);
}

function onAnswer(request: ClientRequest, done: (answer: Answer | Error) => void): void {
  request.on('error', done);
  request.on('response', (response) => {
    const { statusCode: status = 0, headers } = response;
    let body = Buffer.alloc(0);
    response.on('data', (chunk: Buffer) => {
      body = Buffer.concat([body, chunk]);
      if (body.length < MAX_ANSWER_BYTES) return;
      done({ status, headers, body });
      response.destroy();
    });
    response.on('end', () => done({ status, headers, body }));
    // Half of a 2xx may be half of a sign-in page.
    response.on('error', (error) => done(status < 300 ? error : { status, headers, body }));
  });
}

export function httpClient(config: HttpConfig, { id, authenticate }: Context, protocol: Protocol): HttpClient {
  const { url } = config;
  let watch: (request: ClientRequest) => void = () => {};
  const pool = openPool(url, config, id, IDLE_SOCKET_MS, (request) => watch(request));
  const name = routeName(url.origin + (url.pathname === protocol.path ? url.pathname : '/...'), pool.proxy);
  // OpenTelemetry's SDK would put its own in its place.
  const [, userAgent] = Object.entries(config.headers).find(([key]) => key.toLowerCase() === 'user-agent') ?? [];
  const nextHeaders = headersFor(config.headers, config.login, authenticate);

  function nextAnswer(): Promise<Answer | Error> {
    return new Promise((resolve) => {
      watch = (request) => {
        if (userAgent) request.setHeader('User-Agent', userAgent);
        onAnswer(request, resolve);
      };
    });
  }

  function resultOf(answer: Answer | Error): SendResult {
    if (!('status' in answer)) {
      const [code, cause] = [String(codeOf(answer)), new Error(`${name}: ${messageOf(answer).trim()}`)];
      return isMisconfigured(code)
        ? { outcome: 'blocked', cause }
        : { outcome: 'retry', cause, suspect: !wasNotSent(code) };
    }
    const isOk = answer.status < 300;
    const result = isOk && protocol.acknowledged(answer);
    if (result) return result;
    const reason = excerpt(withoutPath(redact(protocol.reasonIn(answer)), url, protocol), 200);
    // A page can differ each time, and would then be told each time.
    const isPage = isOk && !answer.body.toString().trimStart().startsWith('{');
    const text = isPage ? `came from something other than ${protocol.peer}, such as a sign-in page` : reason;
    if (isPage) createLog(id).debug(`the answer was: ${reason}`);
    return failureOf(answer, new Error(`${name}: HTTP ${answer.status} ${text}`.trim()));
  }

  function giveUp(): void {
    pool.reconnect();
    pool.close();
  }

  return {
    async send(signal, request) {
      const next = await nextHeaders();
      if ('outcome' in next) return next;
      signal.throwIfAborted();
      signal.addEventListener('abort', giveUp);
      const answer = await request({ ...next, url, signal, agent: pool.agent, answer: nextAnswer() });
      if (signal.aborted) throw signal.reason;
      const result = resultOf(answer);
      if (result.outcome !== 'delivered' && result.outcome !== 'too_large') pool.reconnect();
      return result;
    },
    close: () => pool.close(),
  };
}
