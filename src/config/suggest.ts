const LISTED = 24;

/** The end of a message about an unknown name: the likely one, or else the choices. */
export function suggest(given: string, known: readonly string[]): string {
  const { distance }: typeof import('fastest-levenshtein') = require('fastest-levenshtein');
  const lower = given.slice(0, 100).toLowerCase();
  const [best] = known
    .map((name) => ({ name, edits: distance(lower, name.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (!best) return 'there are none to choose from';
  if (best.edits === 0) return `letter case matters: did you mean "${best.name}"?`;
  if (best.edits <= Math.max(2, given.length / 3)) return `did you mean "${best.name}"?`;
  return `the choices are ${known.slice(0, LISTED).join(', ')}${known.length > LISTED ? ' and more' : ''}`;
}

/** A missing space or colon can run a secret into its key, so a message quotes only what looks like a key. */
export function keyText(key: string): string {
  return key.replace(/([:=\s]).+/s, '$1...');
}
