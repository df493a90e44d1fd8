/** What an HTTP answer means, by its status and structure. Its words are for people: gateways answer too, in any words. */
import type { IncomingHttpHeaders } from 'node:http';
import type { SendError } from '../../model/components';
import { parseJson } from '../../model/json';
import { retryAfterMs } from '../../network/errors';

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** These say that the endpoint or the credentials are wrong, whatever is sent. So do redirects. */
const OPERATORS = [401, 404, 405, 407, 415];
const TRY_LATER = [408, 409, 421, 423, 425, 499];
const REFUSES_DATA = [400, 422];

export function jsonIn(body: Buffer): Record<string, unknown> | undefined {
  const json = parseJson(body.toString());
  return json === undefined ? undefined : Object(json);
}

/** Protobuf can start as a page does, but has control characters. Many servers call any text HTML, even OK. */
export function isPage({ headers, body }: Answer): boolean {
  const markup = /html/.test(headers['content-type'] ?? '') ? /<[a-z!]/i : /^\s*<[a-z!?]/i;
  const isText = !body.subarray(0, 8).some((byte) => byte < 9);
  return headers.refresh !== undefined || (isText && markup.test(body.toString()));
}

export function failureOf(answer: Answer, cause: Error): SendError {
  const { status, headers } = answer;
  const error = { cause, afterMs: retryAfterMs(headers['retry-after']) };
  if (status === 413) return { ...error, outcome: 'too_large' };
  if (status === 429) return { ...error, outcome: 'throttled' };
  if (status < 400 || OPERATORS.includes(status)) return { ...error, outcome: 'blocked' };
  if (status === 503 || error.afterMs !== undefined) return { ...error, outcome: 'retry' };
  if (status >= 500 || TRY_LATER.includes(status)) return { ...error, outcome: 'retry', suspect: true };
  if (REFUSES_DATA.includes(status) && !isPage(answer)) return { ...error, outcome: 'rejected' };
  return { ...error, outcome: 'blocked', suspect: true };
}
