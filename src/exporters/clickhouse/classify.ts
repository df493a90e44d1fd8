/** What an error means for the records. ClickHouse's code decides, since nearly all of them come as HTTP 500. */

import { ClickHouseError, Code, codeIn, hasCode } from '../../clickhouse/errors';
import type { SendResult } from '../../model/components';
import { asError } from '../../model/errors';
import { isTlsError, retryAfterMs } from '../common/network';

type Outcome = 'retry' | 'unknown' | 'blocked' | 'too_large' | 'bad_record';

const CODES: Readonly<Record<Exclude<Outcome, 'unknown' | 'too_large'>, readonly number[]>> = {
  // Load, limits and lost replicas; 57, 82 and 253 are another node creating the same schema.
  retry: [57, 76, 82, 201, 202, 203, 216, 225, 241, 242, 243, 244, 252, 253, 279, 285, 286, 439, 473, 745],
  // Credentials, grants, missing objects, settings and SQL that the server will not take.
  blocked: [8, 10, 16, 36, 44, 47, 56, 60, 62, 73, 81, 115, 164, 192, 193, 194, 195, 291, 392, 452, 497, 516, 701],
  // Values that do not parse or fit, and constraints.
  bad_record: [6, 25, 26, 27, 38, 41, 53, 69, 70, 72, 117, 131, 321, 349, 376, 395, 407, 469, 691],
};

/** The request never left this node. */
const NOT_SENT = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EBUSY'];

function outcomeOf({ message, details: { code, status, errno = '', needsOperator } }: ClickHouseError): Outcome {
  if (needsOperator) return 'blocked';
  if (code === Code.tooManyParts && /too many partitions/i.test(message)) return 'too_large';
  if (code !== undefined)
    return (['retry', 'blocked', 'bad_record'] as const).find((outcome) => CODES[outcome].includes(code)) ?? 'unknown';
  if (status === 413) return 'too_large';
  if (status === 429) return 'retry';
  if (status !== undefined) return status >= 500 || status === 408 ? 'unknown' : 'blocked';
  if (isTlsError(errno)) return 'blocked';
  return NOT_SENT.includes(errno) ? 'retry' : 'unknown';
}

export function classify(error: unknown): Extract<SendResult, { outcome: Outcome }> {
  if (!(error instanceof ClickHouseError)) return { outcome: 'unknown', cause: asError(error) };
  const outcome = outcomeOf(error);
  return outcome === 'retry'
    ? { outcome, cause: error, afterMs: retryAfterMs(error.details.retryAfter) }
    : { outcome, cause: error };
}

/** The server refuses these before it reads a row. */
const BEFORE_ANY_ROW = [201, 202, 216, 745];

/** Partitions, views and shards commit one by one, and an async flush mixes nodes' rows, so an error can leave some stored. */
export function mayBePartial(error: unknown): boolean {
  return codeIn(error) !== undefined && !hasCode(error, ...BEFORE_ANY_ROW);
}
