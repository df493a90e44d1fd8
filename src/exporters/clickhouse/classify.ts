/** What an error means for the records. ClickHouse's code decides, since nearly all of them come as HTTP 500. */

import { ClickHouseError, Code, codeIn, hasCode } from '../../clickhouse/errors';
import type { SendError } from '../../model/components';
import { asError } from '../../model/errors';
import { isMisconfigured, retryAfterMs, wasNotSent } from '../../network/errors';

type Outcome = Exclude<SendError['outcome'], 'rejected' | 'throttled'>;

const CODES: Readonly<Record<Exclude<Outcome, 'too_large'>, readonly number[]>> = {
  // Load, limits and lost replicas; 57, 82 and 253 are another node creating the same schema.
  retry: [57, 76, 82, 201, 202, 203, 216, 225, 241, 242, 243, 244, 252, 253, 279, 285, 286, 439, 473, 745],
  // Timeouts, broken connections, cancellations and Keeper.
  unknown: [3, 32, 33, 159, 198, 209, 210, 236, 319, 394, 517, 519, 571, 999, 1002],
  blocked: [
    // Credentials, grants, roles and profiles.
    164, 180, 192, 193, 194, 195, 291, 392, 497, 511, 512, 516, 720,
    // Objects that are missing: tables, columns, functions, clusters, disks and parts of the server's config.
    8, 10, 16, 46, 47, 50, 56, 60, 63, 73, 81, 139, 478, 479, 701, 774,
    // Settings and SQL that the server will not take.
    36, 42, 43, 44, 48, 62, 80, 115, 169, 344, 446, 452, 455, 467,
  ],
  // Values that do not parse or fit, and constraints.
  bad_record: [6, 25, 26, 27, 38, 41, 53, 69, 70, 72, 117, 131, 321, 349, 376, 395, 407, 469, 691],
};

/** To DDL these say that there is no Keeper, or that a dropped replica has left its path there. */
const LASTING_FOR_DDL = [225, 253];
/** A gateway gives these whatever is sent. */
const NOT_ABOUT_THE_REQUEST = [401, 404, 405, 407, 429, 503];

function listedAs(code: number): Outcome | undefined {
  return (Object.keys(CODES) as (keyof typeof CODES)[]).find((outcome) => CODES[outcome].includes(code));
}

function outcomeOf({ message, details: { code, status, errno = '', needsOperator } }: ClickHouseError): Outcome {
  if (needsOperator) return 'blocked';
  if (code === Code.tooManyParts && /too many partitions/i.test(message)) return 'too_large';
  if (code !== undefined) return listedAs(code) ?? 'unknown';
  if (status === 413) return 'too_large';
  if (status === 429) return 'retry';
  if (status !== undefined) return status >= 500 || status === 408 || status === 499 ? 'unknown' : 'blocked';
  if (isMisconfigured(errno)) return 'blocked';
  // The embedded store is busy while a reader has it.
  return wasNotSent(errno) || errno === 'EBUSY' ? 'retry' : 'unknown';
}

function isSuspect({ details: { code, status, errno } }: ClickHouseError, outcome: Outcome): boolean {
  if (code !== undefined) return listedAs(code) === undefined;
  if (status !== undefined) return status >= 400 && !NOT_ABOUT_THE_REQUEST.includes(status);
  return errno !== undefined && outcome === 'unknown';
}

export function classify(error: unknown): SendError {
  if (!(error instanceof ClickHouseError)) return { outcome: 'unknown', cause: asError(error) };
  const outcome = outcomeOf(error);
  const suspect = outcome !== 'retry' && isSuspect(error, outcome);
  return { outcome, cause: error, suspect, afterMs: retryAfterMs(error.details.retryAfter) };
}

/** Our own DDL is the same at every try, so the server's refusal of it lasts unless it is known to pass. */
export function asDdlError(error: unknown): unknown {
  const code = codeIn(error);
  if (code === undefined) return error;
  const mayPass = ['retry', 'unknown'].includes(listedAs(code) ?? '') && !LASTING_FOR_DDL.includes(code);
  const { message, details } = error as ClickHouseError;
  return mayPass ? error : new ClickHouseError(message, { ...details, needsOperator: true });
}

/** The server refuses these before it reads a row. */
const BEFORE_ANY_ROW = [201, 202, 216, 745];

/** Partitions, views and shards commit one by one, and an async flush mixes nodes' rows, so an error can leave some stored. */
export function mayBePartial(error: unknown): boolean {
  return codeIn(error) !== undefined && !hasCode(error, ...BEFORE_ANY_ROW);
}

/** As the server that we asked says it: no replica could be reached, or one broke off. */
export const isShardDown = (error: unknown): boolean => hasCode(error, 32, 198, 209, 210, 279, 519);
