/** Each way in which a request can fail, with what the reader can do about it. */
import { ClickHouseError, Code, hasCode } from '../../clickhouse/errors';
import { messageOf, UsageError } from '../../model/errors';
import { redact } from '../../telemetry/log';
import { type Problem, WRONG_TOKEN } from '../api';
import { LIMITS } from './views/limits';

export interface Refusal extends Problem {
  readonly status: number;
}

export const REFUSALS = {
  badRequest: {
    status: 400,
    title: 'The range or a filter is not valid',
    advice: 'Correct it above or in the URL, or start over.',
  },
  noToken: {
    status: 401,
    title: 'This browser does not have the token',
    advice:
      'Open the link that `containerd-collector ui` printed. Each start makes a new one, unless it has `--token-file`.',
    needs_token: true,
  },
  wrongToken: { status: 401, ...WRONG_TOKEN },
  foreignHost: {
    status: 403,
    title: 'This host name is not ours',
    advice: 'Open the link that `containerd-collector ui` printed. Behind a proxy, give it the address with `--url`.',
  },
  notFound: { status: 404, title: 'There is no such page', advice: 'The views are /failures and /nodes.' },
  method: { status: 405, title: 'The page only reads', advice: 'Use GET.' },
  busy: {
    status: 429,
    title: 'Too many views are being asked for',
    advice: 'Try again in a moment, and turn off the refresh in tabs that nobody is watching.',
  },
  noTable: {
    status: 503,
    title: 'There is no table to read yet',
    advice:
      'Start a collector with this config, and it makes the tables. If one has run, this user cannot see them: `containerd-collector schema --grants` prints what it needs.',
  },
  login: {
    status: 502,
    title: 'ClickHouse refused the login',
    advice:
      "Correct the exporter's `username` and `password` in the config. A new password in a file is used at once; for any other change, start `containerd-collector ui` again.",
  },
  grant: {
    status: 502,
    title: 'A grant is missing',
    advice:
      'The page needs SELECT on the events table and its small tables. `containerd-collector schema --grants` prints the statements for an administrator.',
  },
  unreachable: {
    status: 502,
    title: 'ClickHouse cannot be reached',
    advice:
      "Check that it is up, and that the exporter's `endpoint` is right. Collectors keep their records on disk meanwhile, and send them when it is back.",
  },
  slow: {
    status: 504,
    title: 'ClickHouse did not answer in time',
    advice: `A view may take ${LIMITS.seconds} seconds. Choose a shorter range, or see whether the server is overloaded.`,
  },
  failed: {
    status: 502,
    title: 'The query failed',
    advice:
      'Try again, or choose a shorter range. If the error names a column or a table, `containerd-collector schema --upgrade` prints the steps that add it.',
  },
} as const satisfies Record<string, Refusal>;

export class Refused extends Error {
  constructor(readonly refusal: Refusal) {
    super(refusal.title);
  }
}

function refusalFor(error: unknown): Refusal {
  if (error instanceof UsageError) return REFUSALS.badRequest;
  if (hasCode(error, Code.noTable, Code.noDatabase)) return REFUSALS.noTable;
  if (hasCode(error, Code.loginFailed, Code.passwordRequired)) return REFUSALS.login;
  if (hasCode(error, Code.accessDenied)) return REFUSALS.grant;
  if (hasCode(error, Code.timeout)) return REFUSALS.slow;
  // With no code, the answer was not ClickHouse's, or there was none.
  return error instanceof ClickHouseError && error.details.code === undefined ? REFUSALS.unreachable : REFUSALS.failed;
}

export function problemOf(error: unknown): Refusal {
  return error instanceof Refused ? error.refusal : { ...refusalFor(error), detail: redact(messageOf(error)) };
}
