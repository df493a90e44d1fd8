import type { ClientRequest } from 'node:http';
import type { Context, Exporter, SendResult } from '../../model/components';
import { codeOf, messageOf } from '../../model/errors';
import { isMisconfigured, wasNotSent } from '../../network/errors';
import { openPool } from '../../network/pool';
import { routeName } from '../../network/proxy';
import { createLog, excerpt, redact, throttled } from '../../telemetry/log';
import { type Answer, acknowledgementIn, failureOf, reasonIn } from './answer';
import type { OtlpHttpConfig } from './config';
import { headersFor } from './headers';
import { protobufPost } from './post';
import { protobufEncoder } from './protobuf';
import { delivered } from './status';

const IDLE_SOCKET_MS = 30_000;
const MAX_ANSWER_BYTES = 1024 * 1024;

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

export async function createHttpExporter(config: OtlpHttpConfig, { id, authenticate }: Context): Promise<Exporter> {
  const { url } = config;
  const encoder = config.encoding === 'proto' ? protobufEncoder() : undefined;
  const post = encoder ? protobufPost(encoder) : (await import('./json')).postJson;
  let watch: (request: ClientRequest) => void = () => {};
  const pool = openPool(url, config, id, IDLE_SOCKET_MS, (request) => watch(request));
  // The SDK would put its own in its place.
  const [, userAgent] = Object.entries(config.headers).find(([name]) => name.toLowerCase() === 'user-agent') ?? [];
  const warn = throttled(createLog(id).warn);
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
    const name = routeName(nameOf(url), pool.proxy);
    if (!('status' in answer)) {
      const [code, cause] = [String(codeOf(answer)), new Error(`${name}: ${messageOf(answer).trim()}`)];
      return isMisconfigured(code)
        ? { outcome: 'blocked', cause }
        : { outcome: 'retry', cause, suspect: !wasNotSent(code) };
    }
    const isOk = answer.status < 300;
    const acknowledgement = isOk && acknowledgementIn(answer);
    if (acknowledgement) return delivered(acknowledgement, warn);
    const reason = excerpt(withoutPath(redact(reasonIn(answer)), url), 200);
    // A page can differ each time, and would then be told each time.
    const isPage = isOk && !answer.body.toString().trimStart().startsWith('{');
    const text = isPage ? 'came from something other than an OTLP back end, such as a sign-in page' : reason;
    if (isPage) createLog(id).debug(`the answer was: ${reason}`);
    return failureOf(answer, new Error(`${name}: HTTP ${answer.status} ${text}`.trim()));
  }

  function giveUp(): void {
    pool.reconnect();
    pool.close();
  }

  return {
    encoder,
    async send(records, attempt) {
      const { signal } = attempt;
      const next = await nextHeaders();
      if ('outcome' in next) return next;
      signal.throwIfAborted();
      signal.addEventListener('abort', giveUp);
      const answer = await post({ ...attempt, ...next, config, records, agent: pool.agent, answer: nextAnswer() });
      if (signal.aborted) throw signal.reason;
      const result = resultOf(answer);
      if (result.outcome !== 'delivered' && result.outcome !== 'too_large') pool.reconnect();
      return result;
    },
    stop: async () => pool.close(),
  };
}
