/** One request over HTTP, in either encoding. */
import type { Attempt, Encoder } from '../../model/components';
import type { LogRecord } from '../../model/record';
import { compress } from '../../network/gzip';
import type { Answer } from '../common/answer';
import { type Exchange, post } from '../common/http';
import type { OtlpHttpConfig } from './config';
import type { ProtobufRequest } from './protobuf';

export interface Posting extends Attempt, Exchange {
  readonly config: OtlpHttpConfig;
  readonly records: Iterable<LogRecord>;
}

export type Post = (posting: Posting) => Promise<Answer | Error>;

export const NOTHING_TO_SEND: Answer = { status: 204, headers: {}, body: Buffer.alloc(0) };

export function protobufPost(encoder: Encoder<ProtobufRequest>): Post {
  return (posting) =>
    posting.encode(encoder).lend(async (bytes) => {
      if (bytes.length === 0) return NOTHING_TO_SEND;
      const { compression } = posting.config;
      // An answer can come while the body is still being written, and the encoder then uses its buffer again.
      const body = compression ? await compress(bytes) : Buffer.from(bytes);
      return post(posting, body, {
        'Content-Type': 'application/x-protobuf',
        ...(compression && { 'Content-Encoding': 'gzip' }),
      });
    });
}
