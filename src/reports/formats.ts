import { printableLines } from '../model/wording';
import { objectsOf, type Result } from './result';
import { cellText, drawTable, type Style } from './table';

export const FORMATS = ['table', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

function csvField(value: unknown): string {
  const text = printableLines(cellText(value));
  // A spreadsheet would run text that starts like a formula.
  const safe = typeof value !== 'number' && /^\s*[=+\-@]|^\t/.test(text) && !/^-\d+$/.test(text) ? `'${text}` : text;
  return /[",\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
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
  const { columns, rows } = result;
  if (format === 'json') return safeJson(objectsOf(result));
  if (format === 'csv') return [columns, ...rows].map((row) => `${row.map(csvField).join(',')}\n`).join('');
  return drawTable(result, style);
}
