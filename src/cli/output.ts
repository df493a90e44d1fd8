import { codeOf } from '../model/errors';
import { printable } from '../model/wording';
import type { Filter } from '../reports/filter';
import { type Format, render } from '../reports/formats';
import type { Terminal } from '../reports/question';
import type { Result } from '../reports/result';
import { redact } from '../telemetry/log';
import { type StreamName, writeTo } from '../telemetry/output';

function put(name: StreamName, text: string): void {
  writeTo(name, { bytes: Buffer.from(text) }).catch((error) => {
    // A reader that has gone, such as head, is no failure of ours.
    if (codeOf(error) !== 'EPIPE') process.exitCode ||= 1;
  });
}

export function print(text: string): void {
  put('stdout', text);
}

/** To stderr, so that it never mixes with a result. */
export function note(line: string): void {
  put('stderr', `${printable(redact(line))}\n`);
}

/** `none` says that the result is empty. */
export function printResult(
  result: Result,
  format: Format,
  none: string,
  { bar, key, expendable, sparse, tell }: Partial<Terminal> = {},
  filter?: Filter,
): void {
  const { isTTY, columns } = process.stdout;
  const { NO_COLOR, TERM, COLUMNS } = process.env;
  const width = Math.max(10, (isTTY && columns) || Number(COLUMNS) || Number.POSITIVE_INFINITY);
  const style = { width, colour: isTTY && !NO_COLOR && TERM !== 'dumb', bar, key, expendable, sparse };
  if (result.rows.length === 0 && format === 'table') print(`${none}\n`);
  else print(tell && filter && format === 'table' ? tell(result, style, filter) : render(result, format, style));
  if (result.rows.length === 0 && format !== 'table') note(none);
}
