/** Tells a result from an error, and ClickHouse's answer from one that something on the way gave. */
import type { IncomingHttpHeaders } from 'node:http';
import { gistOf } from '../../network/errors';
import { ClickHouseError, shortMessage } from '../errors';

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

const TAIL_LENGTH = 256 * 1024;

/** From 23.9 to 25.10, a failed query ends its JSON or XML with the error, after the columns and any rows. */
function exceptionAtEnd(body: string): string | undefined {
  const tail = body.slice(-TAIL_LENGTH).trimEnd();
  const json = tail.slice(tail.lastIndexOf('"exception": "Code: '));
  const [, quoted] = /^"exception": (".*")\s*\}\s*\]?$/.exec(json) ?? [];
  try {
    return quoted ? JSON.parse(quoted) : /<exception>(Code: [^<]*)<\/exception>\s*<\/result>$/.exec(tail)?.[1];
  } catch {
    return undefined;
  }
}

/** Returns the body, or throws. Only a query has rows to return, so any other body that holds an error is one. */
export function resultIn({ status, headers, body }: Answer, isQuery: boolean): string {
  const ok = status >= 200 && status < 300;
  const exception = exceptionAtEnd(body);
  const text = exception ?? body;
  const inText = ok && isQuery && !exception ? null : /Code: (\d+)[.,] /.exec(text);
  const code = headers['x-clickhouse-exception-code'] ?? inText?.[1];
  const retryAfter = headers['retry-after'];
  if (code !== undefined) {
    const message = shortMessage(text.slice(Math.max(0, text.indexOf(`Code: ${code}`))));
    throw new ClickHouseError(message || `Code: ${code}`, { code: Number(code), status, retryAfter });
  }
  if (!ok)
    throw new ClickHouseError(`HTTP ${status} ${shortMessage(gistOf(body, status), 200)}`.trim(), {
      status,
      retryAfter,
    });
  if (Object.keys(headers).some((name) => name.startsWith('x-clickhouse-'))) return body;
  const advice = headers['x-cache'] ? "check the endpoint, and turn off any proxy's cache" : 'check the endpoint';
  throw new ClickHouseError(`HTTP ${status} came from something other than ClickHouse; ${advice}`, {
    needsOperator: true,
  });
}
