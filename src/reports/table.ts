import { printable } from '../model/wording';
import type { Result } from './result';

export interface Style {
  /** Infinite for a pipe, where nothing is cut. */
  readonly width: number;
  readonly colour: boolean;
  /** A column to draw as bars. A report's `over_time` is drawn as a sparkline. */
  readonly bar?: string;
  /** The column that names a row, and so is cut less. By default the first. */
  readonly key?: string;
  /** The columns to leave out first, in order, where there is no room for all. The bar's name is ''. */
  readonly expendable?: readonly string[];
  /** The columns to leave out if no row has a value for them. */
  readonly sparse?: readonly string[];
}

const GUTTER = '  ';
const BAR_WIDTH = 10;
const NARROWEST = 14;
const SPARKS = '▁▂▃▄▅▆▇█';

interface Column {
  /** The heading, then a cell for each row. */
  readonly cells: readonly string[];
  readonly kind: 'number' | 'text' | 'drawing';
  width: number;
}

export const textWidth = (text: string): number => require('string-width').default(text);

export function cellText(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object')) return value.join(', ');
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** Cuts from the middle: image references and pod names differ at both ends. */
function shorten(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  const graphemes = Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
  const take = (from: string[], room: number): string[] => {
    let used = 0;
    return from.filter((grapheme) => {
      if (used <= room) used += textWidth(grapheme);
      return used <= room;
    });
  };
  const head = take(graphemes, Math.floor((width - 1) / 3)).join('');
  const tail = take(graphemes.toReversed(), width - 1 - textWidth(head));
  return `${head}…${tail.reverse().join('')}`;
}

export function sparkline(counts: readonly number[]): string {
  const top = Math.max(...counts);
  return counts.map((count) => (count === 0 ? '·' : SPARKS[Math.ceil((count / top) * SPARKS.length) - 1])).join('');
}

function column(kind: Column['kind'], cells: string[]): Column {
  return { kind, cells, width: cells.reduce((widest, cell) => Math.max(widest, textWidth(cell)), 0) };
}

function columnsOf({ columns, rows }: Result, { bar, sparse }: Style): Column[] {
  return columns.flatMap((name, index) => {
    const values = rows.map((row) => row[index]);
    if (sparse?.includes(name) && !values.some((value) => cellText(value))) return [];
    if (bar && name === 'over_time') return column('drawing', [name, ...(values as number[][]).map(sparkline)]);
    const numeric = values.every((value) => typeof value === 'number' || value === null);
    const plain = column(
      numeric ? 'number' : 'text',
      [name, ...values].map((value) => printable(cellText(value))),
    );
    if (name !== bar) return plain;
    const top = values.reduce<number>((most, value) => Math.max(most, Number(value)), 0);
    return [
      plain,
      column('drawing', [
        '',
        ...values.map((value) => '█'.repeat(Math.ceil((Number(value) / (top || 1)) * BAR_WIDTH))),
      ]),
    ];
  });
}

/** Narrows the widest text first. If that is not enough, leaves out the expendable columns, and then those on the right. */
function narrowed(all: readonly Column[], { width, key, expendable = [] }: Style): Column[] {
  let columns = [...all];
  const total = (size: (each: Column) => number): number =>
    columns.reduce((sum, each) => sum + size(each) + GUTTER.length, -GUTTER.length);
  const naming = all.find(({ cells }) => (key ? cells[0] === key : cells[0] !== 'cluster'));
  const least = (each: Column): number =>
    each.kind === 'text' ? Math.min(each.width, each === naming ? Math.floor(width * 0.4) : NARROWEST) : each.width;
  for (const name of expendable) if (total(least) > width) columns = columns.filter(({ cells }) => cells[0] !== name);
  while (columns.length > 1 && total(least) > width) columns.pop();
  for (const each of columns) each.width = Math.min(each.width, width);
  for (let excess = total((each) => each.width) - width; excess > 0; excess--) {
    const [widest] = columns.filter((each) => each.width > least(each)).sort((a, b) => b.width - a.width);
    if (widest) widest.width--;
  }
  return columns;
}

export function drawTable(result: Result, style: Style): string {
  const all = columnsOf(result, style);
  const columns = narrowed(all, style);
  const paint = (code: number, text: string): string => (style.colour ? `\x1b[${code}m${text}\x1b[0m` : text);
  const lines = Array.from({ length: result.rows.length + 1 }, (_, row) => {
    const cells = columns.map(({ cells: texts, kind, width }) => {
      const text = shorten(texts[row] ?? '', width);
      const padding = ' '.repeat(Math.max(0, width - textWidth(text)));
      const shown = row === 0 ? paint(1, text) : kind === 'drawing' ? paint(36, text) : text;
      return kind === 'number' ? padding + shown : shown + padding;
    });
    return cells.join(GUTTER).trimEnd();
  });
  const hidden = all.filter((each) => each.cells[0] && !columns.includes(each)).length;
  if (hidden > 0) lines.push(shorten(`(${hidden} more column(s) in --format json)`, style.width));
  return `${lines.join('\n')}\n`;
}
