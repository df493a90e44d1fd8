import { excerpt, redact } from '../../telemetry/log';
import type { Settings } from './sql';

export type Params = Readonly<Record<string, string | number>>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  /** ClickHouse runs one query with a given id at a time, and refuses a second. */
  readonly queryId?: string;
}

export interface Insert extends CallOptions {
  /** `INSERT INTO t (columns)`. */
  readonly into: string;
  readonly settings: Settings;
  /** In the format RowBinaryWithNamesAndTypes, so that a table changed under us gives an error, not wrong values. */
  readonly rows: Buffer;
}

/** A ClickHouse server, or the embedded engine. Every method throws a ClickHouseFailure. */
export interface Connection {
  /** Safe to print. */
  readonly name: string;
  /** Returns the result in the format JSONCompact, unless the statement names another. */
  select(sql: string, params: Params, options?: CallOptions & { readonly readOnly?: boolean }): Promise<string>;
  execute(sql: string, options?: CallOptions & { readonly settings?: Settings }): Promise<void>;
  insert(insert: Insert): Promise<void>;
  close(): Promise<void>;
}

export class ClickHouseFailure extends Error {
  constructor(
    message: string,
    readonly facts: {
      /** ClickHouse's own error code. Without one, the reply came from elsewhere, or there was none. */
      readonly code?: number;
      readonly status?: number;
      /** Node's code for a network error. */
      readonly errno?: string;
      readonly retryAfterMs?: number;
      /** We found that an operator must act. */
      readonly setUp?: boolean;
    } = {},
  ) {
    super(message);
  }
}

/** One line, without the stack trace and the version that ClickHouse appends. */
export function tidy(message: string, maxLength = 500): string {
  return excerpt(message.split(/Stack trace|\(version \d/)[0] ?? '', maxLength);
}

export async function selectRows<Row extends unknown[]>(
  connection: Pick<Connection, 'select'>,
  sql: string,
  params: Params,
  options?: CallOptions,
): Promise<Row[]> {
  const text = await connection.select(sql, params, options);
  let result: { data?: Row[]; exception?: string } = {};
  try {
    result = JSON.parse(text);
  } catch {
    // Told below.
  }
  if (!Array.isArray(result.data) || result.exception)
    throw new ClickHouseFailure(
      `the answer to a query broke off: ${tidy(result.exception ?? redact(text).slice(-200))}`,
    );
  return result.data;
}
