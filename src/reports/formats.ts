import { printableLines } from '../model/wording';
import { objectsOf, type Result } from './result';
import { cellText, drawTable, type Style } from './table';

export const FORMATS = ['table', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

function csvText({ columns, rows }: Result): string {
  const { stringify }: typeof import('csv-stringify/sync') = require('csv-stringify/sync');
  // An int beyond 2^53 comes as text, and is no formula for being negative. Spaces before a formula do not disarm it.
  const field = (value: unknown): unknown =>
    typeof value === 'number'
      ? value
      : /^-[1-9]\d*$/.test(`${value}`)
        ? BigInt(`${value}`)
        : printableLines(cellText(value)).replace(/^\s+[=+@-]/, "'$&");
  return stringify(
    [columns, ...rows].map((row) => row.map(field)),
    { escape_formulas: true },
  );
}

/** JSON.stringify leaves these as they are, and a terminal would obey them. */
export function safeJson(value: unknown): string {
  const json = JSON.stringify(
    value,
    (_, item) => (typeof item === 'bigint' ? (Number.isSafeInteger(Number(item)) ? Number(item) : `${item}`) : item),
    2,
  );
  return `${json.replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}

export function render(result: Result, format: Format, style: Style): string {
  if (format === 'json') return safeJson(objectsOf(result));
  if (format === 'csv') return csvText(result);
  return drawTable(result, style);
}
