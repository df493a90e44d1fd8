/** Values whose type no schema gives. */
import { type Display, maskFreeform, WholeDouble } from './display';
import { type Node, REDACTED, type ScalarNode } from './tree';

export function untyped(node: Node): unknown {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map(untyped);
  return Object.fromEntries([...node.entries].map(([key, entry]) => [key, untyped(entry.node)]));
}

/** Whether a back end would show the value as it was written. OTLP and JSON round an int beyond 2^53. */
export function readsBack({ value, text }: ScalarNode): boolean {
  if (value === null) return text === '';
  if (/^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text))) return false;
  return String(value) === text;
}

/**
 * For a key that takes any type. Substituted text cannot be put in quotes, so it stays text where YAML would change it:
 * an account 012345678901, a version 1.30, a commit 1234e56.
 */
export function openValue(node: Node, display: Display | undefined, isInBlock = false): unknown {
  if (node.kind !== 'scalar') {
    const isBlock = node.text !== undefined;
    // A secret may only look like a map, and is then in its keys too.
    if (isBlock && display === 'redacted') return REDACTED;
    const inner = (child: Node): unknown => openValue(child, display, isInBlock || isBlock);
    if (node.kind === 'list') return node.items.map(inner);
    return Object.fromEntries([...node.entries].map(([key, entry]) => [key, inner(entry.node)]));
  }
  if (node.isEmptyDefault) return '';
  const isSubstituted = node.substituted || (isInBlock && node.text !== 'null');
  const value = isSubstituted && !readsBack(node) ? node.text : node.value;
  if (display === 'redacted' && value !== null && (isSubstituted || typeof value === 'string'))
    return maskFreeform(node);
  return display && Number.isInteger(value) ? new WholeDouble(value as number) : value;
}
