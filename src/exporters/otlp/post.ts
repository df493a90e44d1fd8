/** One request over HTTP, in either encoding. */
import type { Agent } from 'node:http';
import type { Attempt, Encoder } from '../../model/components';
import { asError } from '../../model/errors';
import { USER_AGENT } from '../../model/product';
import type { LogRecord } from '../../model/record';
import { compress } from '../../network/gzip';
import type { Answer } from './answer';
import type { OtlpHttpConfig } from './config';
import type { Headers } from './headers';
import type { ProtobufRequest } from './protobuf';

export interface Posting extends Attempt {
  readonly config: OtlpHttpConfig;
  readonly records: Iterable<LogRecord>;
  readonly headers: Headers;
  readonly agent: Agent;
  /** That of the next request which the agent is given. */
  readonly answer: Promise<Answer | Error>;
}

export type Post = (posting: Posting) => Promise<Answer | Error>;

export const NOTHING_TO_SEND: Answer = { status: 204, headers: {}, body: Buffer.alloc(0) };

export function protobufPost(encoder: Encoder<ProtobufRequest>): Post {
  return ({ config: { url, compression }, encode, signal, agent, answer, ...posting }) =>
    encode(encoder).lend(async (bytes) => {
      if (bytes.length === 0) return NOTHING_TO_SEND;
      // An answer can come while the body is still being written, and the encoder then uses its buffer again.
      const body = compression ? await compress(bytes) : Buffer.from(bytes);
      const headers = {
        'User-Agent': USER_AGENT,
        ...posting.headers,
        'Content-Type': 'application/x-protobuf',
        'Content-Length': body.length,
        ...(compression && { 'Content-Encoding': 'gzip' }),
      };
      const http: typeof import('node:http') = require(url.protocol === 'https:' ? 'node:https' : 'node:http');
      signal.throwIfAborted();
      try {
        http.request(url, { method: 'POST', agent, headers }).end(body);
      } catch (error) {
        return asError(error);
      }
      return answer;
    });
}
