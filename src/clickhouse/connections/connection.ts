import { redact } from '../../telemetry/log';
import { ClickHouseError, shortMessage } from '../errors';
import type { Settings } from '../sql';

export type Params = Readonly<Record<string, string | number>>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  /** ClickHouse runs one query with a given id at a time, and refuses a second. */
  readonly queryId?: string;
}

export interface SelectOptions extends CallOptions {
  readonly settings?: Settings;
  /** The statement is a user's, so a reader makes sure that it cannot write. */
  readonly untrusted?: boolean;
}

export interface Insert extends CallOptions {
  /** `INSERT INTO t (columns)`. */
  readonly into: string;
  readonly settings: Settings;
  /** In the format RowBinaryWithNamesAndTypes, so that a table changed under us gives an error, not wrong values. */
  readonly rows: Buffer;
}

/** A ClickHouse server, or the embedded engine. Every method throws a ClickHouseError. */
export interface Connection {
  /** Safe to print. */
  readonly name: string;
  /** Returns the result in the format JSONCompact, unless the statement names another. */
  select(sql: string, params: Params, options?: SelectOptions): Promise<string>;
  execute(sql: string, options?: CallOptions & { readonly settings?: Settings }): Promise<void>;
  insert(insert: Insert): Promise<void>;
  close(): Promise<void>;
}

/** A connection that can change nothing. */
export type Reader = Pick<Connection, 'name' | 'select' | 'close'>;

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
    // Reported below.
  }
  if (!Array.isArray(result.data) || result.exception)
    throw new ClickHouseError(
      `the answer to a query broke off: ${shortMessage(result.exception ?? redact(text).slice(-200))}`,
    );
  return result.data;
}
