/** Each editor gives its target's new value, or undefined to leave it alone. None changes a value in place. */
import { compileGlob, compilePattern } from '../config/pattern';
import type { Attributes, Value } from '../model/record';
import { capped } from '../model/text';
import { asText, filterKeys, isList, isMap, mapValues } from '../model/values';
import { CONVERTERS } from './converters';
import { editText } from './failure-payload';
import { type OttlFunction, oneOf, patternFrom, plain } from './functions';
import { fail, int, list, map, type Operand, text } from './operands';

export type Editor = OttlFunction<Operand | undefined>;

const byMatchingKeys = (keepsMatches: boolean): Editor => ({
  params: ['target', 'pattern'],
  prepare([, constant]) {
    const patternOf = patternFrom(constant);
    return (target, source) => {
      const pattern = patternOf(source);
      return filterKeys(map(target), (key) => pattern.test(key) === keepsMatches);
    };
  },
});

const mergeMaps: Editor = {
  params: ['target', 'source', '=strategy'],
  prepare([, , given]) {
    const strategy = oneOf('strategy', given, 'insert', 'update', 'upsert');
    return (target, source) => {
      const old = map(target);
      const taken = filterKeys(map(source), (key) => strategy === 'upsert' || old.has(key) === (strategy === 'update'));
      return new Map([...old, ...taken]);
    };
  },
};

const REPLACEMENT = ['replacement', '=function?', 'replacement_format?'];

/** Passes a replacement through the converter that was named, if any, and then into the format. */
function finisher(name: Operand | undefined): (replacement: string, format: Operand) => string {
  if (name === undefined) return (replacement) => replacement;
  const converter = CONVERTERS.get(text(name));
  if (converter?.params.length !== 1) fail('the function must be a converter of one argument, such as SHA256');
  const convert = converter.prepare([undefined], [true]);
  return (replacement, format) => {
    const converted = text(convert(replacement));
    const [before = '', after, ...more] = text(format ?? '%s').split('%s');
    if (after === undefined || more.length > 0 || (before + after).includes('%')) fail('the format must have one %s');
    return before + converted + after;
  };
}

type Replace = (value: string, source: Operand, replacement: Operand, format: Operand) => string;

/** A regular expression replaces each match, and a glob the whole text. */
function replacer(kind: 'regex' | 'glob', pattern: Operand | undefined, converter: Operand | undefined): Replace {
  const [patternOf, finish] = [
    patternFrom(pattern, kind === 'glob' ? compileGlob : compilePattern),
    finisher(converter),
  ];
  return (value, source, replacement, format) => {
    const [compiled, template] = [patternOf(source), text(replacement)];
    if (!compiled.test(value)) return value;
    return kind === 'glob'
      ? finish(template, format)
      : compiled.replaceAll(value, template, (each) => finish(each, format));
  };
}

const inText = (kind: 'regex' | 'glob', patternName: string): Editor => ({
  params: ['target', patternName, ...REPLACEMENT],
  prepare([, pattern, , converter]) {
    const replace = replacer(kind, pattern, converter);
    return (target, source, replacement, _, format) =>
      typeof target === 'string' ? editText(target, (value) => replace(value, source, replacement, format)) : undefined;
  },
});

const eachText = (target: Operand, change: (value: string) => string): Attributes =>
  mapValues(map(target), (value) => (typeof value === 'string' ? editText(value, change) : value));

const replaceAllPatterns: Editor = {
  params: ['target', '=mode', 'regex_pattern', ...REPLACEMENT],
  prepare([, given, pattern, , converter]) {
    const [mode, replace] = [oneOf('mode', given, 'key', 'value'), replacer('regex', pattern, converter)];
    return (target, _mode, source, replacement, _, format) => {
      const change = (value: string): string => replace(value, source, replacement, format);
      if (mode === 'value') return eachText(target, change);
      return new Map(Array.from(map(target), ([key, value]) => [change(key), value]));
    };
  },
};

const replaceAllMatches: Editor = {
  params: ['target', 'pattern', ...REPLACEMENT],
  prepare([, pattern, , converter]) {
    const replace = replacer('glob', pattern, converter);
    return (target, source, replacement, _, format) =>
      eachText(target, (value) => replace(value, source, replacement, format));
  },
};

/** The limit counts bytes. A character is never cut, whatever `utf8_safe` says, since records hold only valid text. */
const truncateAll: Editor = {
  params: ['target', '=limit', '=utf8_safe?', '=truncation_marker?'],
  prepare([, given = null, , marker = '']) {
    const limit = Number(int(given));
    const kept = limit - Buffer.byteLength(text(marker));
    if (kept < 0) fail('the limit must be at least 0, and at least the length of the marker');
    return (target) =>
      eachText(target, (value) => (Buffer.byteLength(value) > limit ? capped(value, kept) + marker : value));
  },
};

const limit: Editor = {
  params: ['target', '=limit', '=priority_keys'],
  prepare([, given = null, keys = null]) {
    const [most, priority] = [Number(int(given)), list(keys).map(text)];
    if (most < priority.length) fail('the limit must be at least the number of priority keys');
    return (target) => {
      let room = most - priority.filter((key) => map(target).has(key)).length;
      return filterKeys(map(target), (key) => priority.includes(key) || room-- > 0);
    };
  },
};

/** The leaves below `key`. Lists' items are numbered, unless conflicts are to do that. */
function* leavesOf(key: string, value: Value, levels: number, numbers: boolean): Generator<[string, Value]> {
  const within = (name: string | number): string => (key === '' ? `${name}` : `${key}.${name}`);
  if (levels > 0 && isMap(value))
    for (const [name, item] of value) yield* leavesOf(within(name), item, levels - 1, numbers);
  else if (levels > 0 && isList(value))
    for (const [at, item] of value.entries()) {
      const goesOn = levels > 1 && typeof item === 'object' && item !== null;
      if (!goesOn) yield [numbers ? within(at) : key, item];
      else if (isMap(item)) yield* leavesOf(within(at), item, levels - 1, numbers);
      // The Collector puts no dot before the index of an inner list, and counts that list as two levels.
      else
        for (const [inner, each] of item.entries()) yield* leavesOf(`${within(at)}${inner}`, each, levels - 3, numbers);
    }
  else yield [key, value];
}

const flatten: Editor = {
  params: ['target', '=prefix?', '=depth?', '=resolve_conflicts?'],
  prepare([, prefix = '', depth, resolves]) {
    const [root, levels] = [text(prefix), depth === undefined ? Number.POSITIVE_INFINITY : Number(int(depth))];
    if (levels < 1) fail('the depth must be at least 1');
    return (target) => {
      const [flat, conflicts] = [new Map<string, Value>(), new Map<string, number>()];
      for (const [key, value] of leavesOf(root, map(target), levels + 1, resolves !== true)) {
        const earlier = resolves === true && flat.has(key) ? (conflicts.get(key) ?? 0) : undefined;
        if (earlier !== undefined) conflicts.set(key, earlier + 1);
        flat.set(earlier === undefined ? key : `${key}.${earlier}`, value);
      }
      return flat;
    };
  },
};

const append: Editor = {
  params: ['target', 'value?', 'values?'],
  prepare(_, [, hasOne, hasSeveral]) {
    if (!hasOne && !hasSeveral) fail('it needs a value, or values');
    return (target, value, values) => {
      if (isMap(target)) fail('a map cannot be appended to');
      const old = isList(target) ? target : target === null ? [] : [target];
      return [...old, ...(hasOne ? [value] : []), ...(hasSeveral ? list(values) : [])] as Value[];
    };
  },
};

export const EDITORS: ReadonlyMap<string, Editor> = new Map(
  Object.entries<Editor>({
    set: plain(['target', 'value'], (_, value) => value),
    delete_key: plain(['target', 'key'], (target, key) =>
      map(target).has(text(key)) ? filterKeys(map(target), (other) => other !== key) : undefined,
    ),
    delete_matching_keys: byMatchingKeys(false),
    keep_keys: plain(['target', 'keys'], (target, keys) => {
      const kept = list(keys).map(text);
      return filterKeys(map(target), (key) => kept.includes(key));
    }),
    keep_matching_keys: byMatchingKeys(true),
    merge_maps: mergeMaps,
    replace_pattern: inText('regex', 'regex_pattern'),
    replace_all_patterns: replaceAllPatterns,
    replace_match: inText('glob', 'pattern'),
    replace_all_matches: replaceAllMatches,
    truncate_all: truncateAll,
    stringify_all: plain(['target'], (target) => mapValues(map(target), asText)),
    limit,
    flatten,
    append,
  }),
);
