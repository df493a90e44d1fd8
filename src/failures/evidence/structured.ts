/** A line of JSON or logfmt, as the few fields that can tell of an error. */
import { parseJson } from '../../model/json';

export interface Fields {
  readonly level?: string;
  readonly message?: string;
  /** The error beside the message, and its type. */
  readonly error?: string;
  readonly type?: string;
  /** Every text of several lines, whatever its key, since any of them may be a trace. */
  readonly long: readonly string[];
}

const MOST_DEPTH = 4;
const MOST_FIELDS = 200;
/** By a field's whole path, in lower case. */
const ERROR = '(?:err|error|exception|exc|thrown|@x)(?:\\.cause)*';
const KEYS = {
  level: /^(?:level|lvl|severity|levelname|level_name|loglevel|log\.level|severity_?text|@l|s)$/,
  message: /^(?:msg|message|event|body|text|@mt?|fields\.message)$/,
  error: new RegExp(`^(?:(?:fields|attr|context|extra)\\.)?${ERROR}(?:[._]?(?:message|msg))?$`),
  type: new RegExp(`^${ERROR}[._]?(?:type|name|class|kind)$`),
};
/** Bunyan's and pino's numbers, and MongoDB's letters. */
const SHORT_LEVELS: Readonly<Record<string, string>> = { 50: 'error', 60: 'fatal', E: 'error', F: 'fatal' };
const LOGFMT_PAIR = /([\w.@-]{1,64})=("[^"\\]*(?:\\.[^"\\]*)*"?|\S*) */gy;
/** For JSON that a logger has cut short. */
const JSON_PAIR = /(?<!\\)"([\w.@-]{1,64})": ?("[^"\\]*(?:\\.[^"\\]*)*"?|\d+)/g;
/** It may follow a time. */
const JSON_START = /^[\d\s:.,TZ/+[\]-]{0,40}(?=\{ ?")/;

function* leaves(value: unknown, path: string, depth: number): Generator<[string, string]> {
  if (typeof value === 'string' || typeof value === 'number') yield [path, `${value}`];
  else if (value && typeof value === 'object' && depth < MOST_DEPTH)
    for (const [key, inner] of Object.entries(value).slice(0, MOST_FIELDS))
      yield* leaves(inner, path ? `${path}.${key}` : key, depth + 1);
}

function* pairs(line: string, pair: RegExp): Generator<[string, string]> {
  let count = 0;
  for (const [, key = '', value = ''] of line.matchAll(pair)) {
    if (count++ > MOST_FIELDS) return;
    yield [key, value.startsWith('"') ? `${parseJson(value) ?? parseJson(`${value}"`) ?? value.slice(1)}` : value];
  }
}

/** Undefined if it is neither. */
export function fieldsOf(line: string): Fields | undefined {
  const start = JSON_START.exec(line)?.[0].length;
  const json = start === undefined ? undefined : parseJson(line.slice(start));
  const all = [...(json ? leaves(json, '', 0) : pairs(line, start === undefined ? LOGFMT_PAIR : JSON_PAIR))];
  const [level, message, error, type] = Object.values(KEYS).map((keys) => {
    const found = all.filter(([key, value]) => keys.test(key.toLowerCase()) && !/^(?:|null|<nil>|None)$/.test(value));
    // The longest key is a chain's root, or the name of a level that also has a number.
    return (keys === KEYS.message ? found : found.sort(([a], [b]) => b.length - a.length))[0]?.[1];
  });
  const long = all.flatMap(([, value]) => (value.includes('\n') ? value : []));
  if (start === undefined && !level && !message) return undefined;
  return {
    level: level && Object.hasOwn(SHORT_LEVELS, level) ? SHORT_LEVELS[level] : level,
    message,
    error,
    type,
    long,
  };
}
