/** Writes a config so that it loads back as the same one. */
import { Document, Scalar, visit } from 'yaml';
import { WholeDouble } from '../config/display';
import { parseYaml } from '../config/parse';
import { printableLines } from '../model/wording';
import { safeJson } from '../reports/formats';

function mapLeaves(value: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change));
  if (typeof value !== 'object' || value === null || value instanceof WholeDouble) return change(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapLeaves(item, change)]));
}

/** Keys are never expanded, so they stay as they are. */
export function escapeDollars(config: object): object {
  return mapLeaves(config, (leaf) => (typeof leaf === 'string' ? leaf.replaceAll('$', () => '$$') : leaf)) as object;
}

/** The loader knows more ways to write a number than the writer does, and refuses some characters outside quotes. */
function needsQuotes(text: string): boolean {
  if (/[^\n\t\x20-\x7e]/.test(text)) return true;
  const read = /^[-+]?\.?\d[\w.+-]*$/.test(text) ? parseYaml(text, 'text') : undefined;
  return read?.kind === 'scalar' && read.value !== text;
}

export function yamlText(content: object): string {
  const withDoubles = mapLeaves(content, (leaf) =>
    leaf instanceof WholeDouble ? Object.assign(new Scalar(leaf.value), { minFractionDigits: 1 }) : leaf,
  );
  const document = new Document(withDoubles, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, scalar) {
      if (typeof scalar.value === 'string' && needsQuotes(scalar.value)) scalar.type = 'QUOTE_DOUBLE';
    },
  });
  return printableLines(document.toString({ lineWidth: 0 }));
}

/** JSON.stringify cannot write 1.0, nor an int beyond 2^53. */
function jsonOf(value: unknown, indent: string): string {
  if (value instanceof WholeDouble) return value.value.toFixed(1);
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return safeJson(value ?? null).trimEnd();
  const inner = `${indent}  `;
  const parts = Array.isArray(value)
    ? value.map((item) => jsonOf(item, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => `${jsonOf(key, inner)}: ${jsonOf(item, inner)}`);
  const body = parts.length > 0 ? `\n${inner}${parts.join(`,\n${inner}`)}\n${indent}` : '';
  return Array.isArray(value) ? `[${body}]` : `{${body}}`;
}

export const jsonText = (content: object): string => `${jsonOf(content, '')}\n`;
