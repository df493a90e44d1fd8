import { type Format, render } from '../reports/formats';
import type { Report } from '../reports/queries';
import type { Result } from '../reports/result';
import { printable, redact } from '../telemetry/log';

export function print(text: string): void {
  process.stdout.write(text);
}

/** To stderr, so that it never mixes with a result. */
export function note(line: string): void {
  process.stderr.write(`${printable(redact(line))}\n`);
}

/** `none` says that the result is empty. */
export function printResult(
  result: Result,
  format: Format,
  none: string,
  { bar, key, expendable, tell }: Pick<Report, 'bar' | 'key' | 'expendable' | 'tell'> = {},
  subject?: string,
): void {
  const { isTTY, columns } = process.stdout;
  const { NO_COLOR, TERM, COLUMNS } = process.env;
  const width = Math.max(10, (isTTY && columns) || Number(COLUMNS) || Number.POSITIVE_INFINITY);
  const style = { width, colour: isTTY && !NO_COLOR && TERM !== 'dumb', bar, key, expendable };
  if (result.rows.length === 0 && format === 'table') print(`${none}\n`);
  else print(tell && format === 'table' ? tell(result, style, subject) : render(result, format, style));
  if (result.rows.length === 0 && format !== 'table') note(none);
}
