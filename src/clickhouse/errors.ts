import { excerpt } from '../telemetry/log';

/** The error codes that we act on by name. */
export const Code = {
  noTable: 60,
  noDatabase: 81,
  timeout: 159,
  readOnly: 164,
  passwordRequired: 194,
  stillRunning: 216,
  memory: 241,
  tooManyParts: 252,
  noDdl: 392,
  resultTooLarge: 396,
  accessDenied: 497,
  loginFailed: 516,
} as const;

export class ClickHouseError extends Error {
  constructor(
    message: string,
    readonly details: {
      /** ClickHouse's own error code. Without one, the reply came from elsewhere, or there was none. */
      readonly code?: number;
      readonly status?: number;
      /** Node's code for a network error. */
      readonly errno?: string;
      /** The header of that name. */
      readonly retryAfter?: string | string[];
      /** No retry will help until someone acts. */
      readonly needsOperator?: boolean;
    } = {},
  ) {
    super(message);
  }
}

export function codeIn(error: unknown): number | undefined {
  return error instanceof ClickHouseError ? error.details.code : undefined;
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return codes.includes(codeIn(error) ?? 0);
}

/** Undefined if the user lacks a grant. */
export function ifGranted<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => (hasCode(error, Code.accessDenied) ? undefined : Promise.reject(error)));
}

/** One line, without the stack trace and the version that ClickHouse appends. */
export function shortMessage(message: string, maxLength = 500): string {
  return excerpt(message.split(/Stack trace|\(version \d/)[0] ?? '', maxLength);
}
