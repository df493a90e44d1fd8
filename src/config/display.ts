/** Values as print-config shows them. */
import { REDACTED, type ScalarNode } from './tree';

export type Display = 'redacted' | 'unredacted';

/** In a config for display, a double that would be taken for an int if it were printed as other numbers are. */
export class WholeDouble {
  constructor(readonly value: number) {}
}

/** Hides the credentials and the query, and with `path` the path too. Text that is no URL stays as it is. */
export function maskUrl(text: string, path = false): string {
  const [, scheme, rest = ''] = /^(\s*[\w+]+:\/\/)(.*)$/s.exec(text) ?? [];
  if (!scheme) return text;
  // A password with a ? in it cannot be told from a query with an @ in it, and likewise for a / and a path.
  if ((path ? /[/?].*@/s : /\?.*@/s).test(rest)) return scheme + REDACTED;
  return scheme + rest.replace(/^.*@/s, `${REDACTED}@`).replace(path ? /(?<=[/?]).+/s : /(?<=\?).+/s, REDACTED);
}

export function maskFreeform({ text, substituted, masked }: ScalarNode): string {
  return maskUrl(substituted ? (masked ?? (text && REDACTED)) : text);
}
