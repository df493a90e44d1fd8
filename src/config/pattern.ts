import type { RE2JS } from 're2js';

const MAX_PATTERN_LENGTH = 4096;

/** A user's regular expression: RE2, so that matching takes linear time, and unanchored, as in the Collector. */
export interface Pattern {
  test(text: string): boolean;
  /** One for each capturing group; undefined where it has no name. */
  readonly groupNames: readonly (string | undefined)[];
  /** The groups of the first match; one that took no part is "". */
  groups(text: string): string[] | undefined;
}

/** Throws an Error that says what is wrong with the pattern. */
export function compilePattern(source: string): Pattern {
  if (source.length > MAX_PATTERN_LENGTH)
    throw new Error(`is longer than the limit of ${MAX_PATTERN_LENGTH} characters`);
  // Loaded here, because most configs have no pattern.
  const re2: { RE2JS: typeof RE2JS } = require('re2js');
  let compiled: RE2JS;
  try {
    compiled = re2.RE2JS.compile(source);
  } catch (error) {
    throw new Error(`is not an RE2 pattern: ${(error as Error).message.replace('error parsing regexp: ', '')}`);
  }
  const named = Object.entries(compiled.namedGroups());
  const groupNames = Array.from({ length: compiled.groupCount() }, (_, i) => named.find(([, at]) => at === i + 1)?.[0]);
  return {
    test: (text) => compiled.test(text),
    groupNames,
    groups(text) {
      const matcher = compiled.matcher(text);
      return matcher.find() ? groupNames.map((_, i) => matcher.group(i + 1) ?? '') : undefined;
    },
  };
}
