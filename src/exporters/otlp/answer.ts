/** What an HTTP answer means. Gateways, firewalls and sign-in pages answer too, and theirs says nothing of the records. */
import { type IncomingHttpHeaders, STATUS_CODES } from 'node:http';
import type { SendError } from '../../model/components';
import { gistOf, retryAfterMs } from '../../network/errors';
import { type PartialSuccess, readResponse, readStatus } from './status';

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** These say that the endpoint or the credentials are wrong, whatever is sent. So do redirects. */
const OPERATORS = [401, 404, 405, 407, 415];
const TRY_LATER = [408, 409, 421, 423, 425, 499];
const REFUSES_DATA = [400, 422];

/** What back ends say in place of OTLP's own answer. */
const ACKNOWLEDGEMENT = /^"?(ok|success|accepted|created|null|true)?\.?"?$/i;
const TROUBLE = /error|fail|denied|forbidden|unauthori[sz]ed|authenticat|expired|(log|sign).?in|redirect|not.?found/i;
const SUCCESS = /\b(ok|success\w*|accepted|created|ingested|received)\b/i;
const ABOUT_DATA = /\b(entr(y|ies)|records?|lines?|labels?|attributes?|timestamps?|streams?|fields?|too (old|long))\b/i;
const ABOUT_THE_WAY =
  /upstream|gateway|proxy|back.?end|rout(e|ing)|host|header|https|tls|ssl|certificate|key|token|auth|tenant|maintenance|unavailable|again/i;

function jsonIn(body: Buffer): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(body.toString());
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

function tellsOfTrouble([key, value]: [string, unknown]): boolean {
  const isSet = typeof value === 'object' ? Object.keys(value ?? {}).length > 0 : Boolean(value);
  if (/^(success|ok|authenticated)$/i.test(key)) return value === false;
  if (/^(code|status(_?code)?)$/i.test(key) && Number(value) >= 300) return true;
  if (isSet && TROUBLE.test(key)) return true;
  const isText = typeof value === 'string' && Number.isNaN(Number(value)) && !/id$|time|date|version/i.test(key);
  return isText && (TROUBLE.test(value) || !SUCCESS.test(value));
}

/** Of an answer with a 2xx status. Undefined if it is not a back end's acknowledgement. */
export function acknowledgementIn({ headers, body }: Answer): PartialSuccess | undefined {
  if (headers.refresh) return undefined;
  if (ACKNOWLEDGEMENT.test(body.toString().trim())) return {};
  const json = jsonIn(body);
  // A page that starts with an empty line can decode as protobuf.
  const isText = !body.some((byte) => byte < 9 || (byte > 13 && byte < 32));
  if (!json && isText) return undefined;
  if (!json) return readResponse(body) ?? (/protobuf/.test(headers['content-type'] ?? '') ? {} : undefined);
  const partial = (json.partialSuccess ?? json.partial_success) as Record<string, unknown> | undefined;
  if (!partial) return Object.entries(json).some(tellsOfTrouble) ? undefined : {};
  return {
    rejectedLogRecords: partial.rejectedLogRecords ?? partial.rejected_log_records,
    errorMessage: partial.errorMessage ?? partial.error_message,
  };
}

/** The message of the google.rpc.Status in which OTLP has a back end explain a failure. */
function statusIn({ headers, body }: Answer): string | undefined {
  if (/protobuf|octet-stream/.test(headers['content-type'] ?? '')) return readStatus(body)?.message || undefined;
  const { code, message = '' } = jsonIn(body) ?? {};
  return typeof code === 'number' && code > 0 && code <= 16 ? String(message) : undefined;
}

export function reasonIn(answer: Answer): string {
  return statusIn(answer) ?? gistOf(answer.body.toString(), answer.status);
}

const isPage = ({ headers, body }: Answer): boolean =>
  /html/.test(headers['content-type'] ?? '') || body.toString().trimStart().startsWith('<');

/** It says more than the name of its status, and not about routes or credentials. */
export function blamesData({ status, body }: Answer): boolean {
  const text = String(jsonIn(body)?.message ?? body).toLowerCase();
  const hasWords = /\p{L}/u.test(text.replace(STATUS_CODES[status]?.toLowerCase() ?? '', ''));
  return hasWords && (ABOUT_DATA.test(text) || !ABOUT_THE_WAY.test(text));
}

/** `bad_record` is a refusal that may be the back end's or a gateway's. */
export function failureOf(answer: Answer, cause: Error): SendError {
  const { status, headers } = answer;
  const afterMs = retryAfterMs(headers['retry-after']);
  if (status === 413) return { outcome: 'too_large', cause };
  if (status < 400 || OPERATORS.includes(status)) return { outcome: 'blocked', cause };
  if (status === 429 || status === 503 || afterMs !== undefined) return { outcome: 'retry', cause, afterMs };
  if (status >= 500 || TRY_LATER.includes(status)) return { outcome: 'retry', cause, suspect: true };
  if (REFUSES_DATA.includes(status) && statusIn(answer) !== undefined) return { outcome: 'rejected', cause };
  if (REFUSES_DATA.includes(status) && !isPage(answer)) return { outcome: 'bad_record', cause, suspect: true };
  return { outcome: 'blocked', cause, suspect: true };
}
