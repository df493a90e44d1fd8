import type { Matcher, RE2JS } from 're2js';
import { checkSize } from './pattern-size';
import { QuotingError } from './quote';

/** A user's regular expression: RE2, so that matching takes linear time, and unanchored, as in the Collector. */
export interface Pattern {
  test(text: string): boolean;
  /** One for each capturing group; undefined where it has no name. */
  readonly groupNames: readonly (string | undefined)[];
  /** The groups of the first match; one that took no part is "". */
  groups(text: string): string[] | undefined;
  /** Puts `template` in place of each match, with Go's `$1`, `${1}`, `$name` and `$$`, and then passed through `finish`. */
  replaceAll(text: string, template: string, finish?: (expanded: string) => string): string;
}

/** A name is as long as it can be, so `$1x` is the group `1x`. One that the pattern lacks gives nothing. */
function expand(template: string, match: Matcher, groupNames: Pattern['groupNames']): string {
  return template.replace(/\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu, (_, bare, braced) => {
    const name = bare ?? braced;
    if (name === undefined) return '$';
    const group = /^(0|[1-9]\d*)$/.test(name) ? Number(name) : groupNames.indexOf(name) + 1 || Number.NaN;
    return group <= groupNames.length ? (match.group(group) ?? '') : '';
  });
}

/** Throws an Error that says what is wrong with the pattern. */
export function compilePattern(source: string): Pattern {
  checkSize(source);
  // Loaded here, because most configs have no pattern.
  const re2: { RE2JS: typeof RE2JS } = require('re2js');
  let compiled: RE2JS;
  try {
    compiled = re2.RE2JS.compile(source);
  } catch (error) {
    const reason = (error as Error).message.replace('error parsing regexp: ', '');
    throw new QuotingError(`is not an RE2 pattern: ${reason}`, /`(.*)`$/s.exec(reason)?.[1]);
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
    replaceAll(text, template, finish = (expanded) => expanded) {
      let [result, end] = ['', -1];
      for (const match = compiled.matcher(text); match.find(); end = match.end()) {
        // As in Go, an empty match just after another does not count.
        if (match.end() === end) continue;
        result += text.slice(Math.max(end, 0), match.start()) + finish(expand(template, match, groupNames));
      }
      return result + text.slice(Math.max(end, 0));
    },
  };
}

const GLOB_PARTS = /\\(.)|\[(!?)((?:\\.|[^\]\\])+)\]|./gsu;
const GROUPING = new Map([
  ['{', { source: '(?:', opens: 1 }],
  [',', { source: '|', opens: 0 }],
  ['}', { source: ')', opens: -1 }],
]);
const quoted = (char: string): string => `\\x{${char.codePointAt(0)?.toString(16)}}`;

/** A pattern for the whole of a text, with `*`, `?`, `[a-z]`, `[!a-z]`, `{a,b}` and backslash escapes. */
export function compileGlob(glob: string): Pattern {
  let depth = 0;
  const source = glob.replace(GLOB_PARTS, (part, escaped?: string, not?: string, set?: string) => {
    if (set) return `[${not && '^'}${set.replace(/\\(.)|[^-]/gsu, (char, inner?: string) => quoted(inner ?? char))}]`;
    if (part === '[') throw new Error('has a [ that is not closed');
    if (part === '*' || part === '?') return part === '*' ? '.*' : '.';
    const grouping = part === '{' || depth > 0 ? GROUPING.get(part) : undefined;
    depth += grouping?.opens ?? 0;
    return grouping?.source ?? (escaped ?? part).replace(/\W/u, quoted);
  });
  if (depth > 0) throw new Error('has a { that is not closed');
  return compilePattern(`(?s)^${source}$`);
}
