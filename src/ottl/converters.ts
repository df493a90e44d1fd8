import { parseDuration } from '../config/duration';
import { compilePattern, type Pattern } from '../config/pattern';
import type { Value } from '../model/record';
import { now } from '../model/time';
import { isList, isMap, parseDouble, parseInt64, toValue, truncate } from '../model/values';
import { Duration, EvaluationError, equal, mismatch, type Operand, Time, textLike } from './operands';

export interface Converter {
  readonly params: readonly string[];
  /** Called once at load, with the arguments that are literals, and undefined for the rest. */
  prepare(literals: readonly (Operand | undefined)[]): (...args: Operand[]) => Operand;
}

const plain = (params: readonly string[], run: (...args: Operand[]) => Operand): Converter => ({
  params,
  prepare: () => run,
});
const text = (value: Operand): string => (typeof value === 'string' ? value : mismatch('text', value));
const int = (value: Operand): number => (typeof value === 'bigint' ? Number(value) : mismatch('an int', value));
const list = (value: Operand): readonly Value[] => (isList(value) ? value : mismatch('a list', value));
const isA = (test: (value: Operand) => boolean): Converter => plain(['target'], test);

function fail(message: string): never {
  throw new EvaluationError(message);
}

function pattern(source: Operand): Pattern {
  const checked = text(source);
  try {
    return compilePattern(checked);
  } catch {
    return fail('the pattern is not RE2');
  }
}

/** Words end at separators, where the case changes, and around digits. */
function snakeCase(value: string): string {
  const split = value.trim().replace(/([a-z])(?=[A-Z\d])|([A-Z])(?=[A-Z][a-z]|\d)|(\d)(?=[A-Za-z])/g, '$&_');
  return split.replace(/[ .-]/g, '_').replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function camelCase(value: string): string {
  const lowered = value.replace(/(?<=[A-Z])[A-Z]/g, (letter) => letter.toLowerCase());
  return lowered
    .trim()
    .replace(/(?<=^|[\d_ .-])[a-z]/g, (letter) => letter.toUpperCase())
    .replace(/[^A-Za-z\d]/g, '');
}

/** Go maps each character by itself, and leaves one alone whose other case is longer, such as ß. */
function eachCharacter(convert: (char: string) => string): (value: string) => string {
  return (value) => Array.from(value, (char) => (convert(char).length === char.length ? convert(char) : char)).join('');
}

const lowerCase = eachCharacter((char) => char.toLowerCase());
const upperCase = eachCharacter((char) => char.toUpperCase());
const CASES = new Map([
  ['lower', lowerCase],
  ['upper', upperCase],
  ['snake', snakeCase],
  ['camel', camelCase],
]);

function toNumber<T>(
  value: Operand,
  parse: (text: string) => T | undefined,
  cast: (value: bigint | number | boolean) => T,
): T | null {
  if (typeof value === 'string') return parse(value) ?? mismatch('a number', value);
  return typeof value !== 'object' ? cast(value) : value && mismatch('a number or text', value);
}

function parseJson(source: Operand): Value {
  const json = text(source);
  let value: Value;
  try {
    value = toValue(JSON.parse(json));
  } catch {
    return fail('the text is not JSON');
  }
  return isMap(value) || isList(value) ? value : fail('the JSON is not an object or an array');
}

/** Offsets count bytes of UTF-8. */
function substring(target: Operand, start: Operand, length: Operand): string {
  const [from, size, bytes] = [int(start), int(length), Buffer.from(text(target))];
  return from >= 0 && size > 0 && from + size <= bytes.length
    ? bytes.toString('utf8', from, from + size)
    : fail('the range is outside the text');
}

function length(value: Operand): bigint {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return BigInt(Buffer.byteLength(value));
  return BigInt(isMap(value) ? value.size : isList(value) ? value.length : mismatch('text, a list or a map', value));
}

export const CONVERTERS: ReadonlyMap<string, Converter> = new Map(
  Object.entries<Converter>({
    IsMatch: {
      params: ['target', 'pattern'],
      prepare([, literal]) {
        const fixed = literal === undefined ? undefined : compilePattern(text(literal));
        return (target, source) => {
          const [compiled, value] = [fixed ?? pattern(source), textLike(target)];
          return value !== undefined && compiled.test(value);
        };
      },
    },
    ConvertCase: {
      params: ['target', 'to_case'],
      prepare([, name]) {
        const convert = CASES.get(String(name)) ?? fail('the case must be "lower", "upper", "snake" or "camel"');
        return (target) => convert(text(target));
      },
    },
    HasPrefix: plain(['target', 'prefix'], (target, prefix) => text(target).startsWith(text(prefix))),
    HasSuffix: plain(['target', 'suffix'], (target, suffix) => text(target).endsWith(text(suffix))),
    ContainsValue: plain(['target', 'item'], (target, item) => list(target).some((each) => equal(each, item))),
    IsString: isA((value) => typeof value === 'string'),
    IsInt: isA((value) => typeof value === 'bigint'),
    IsDouble: isA((value) => typeof value === 'number'),
    IsBool: isA((value) => typeof value === 'boolean'),
    IsMap: isA(isMap),
    IsList: isA(isList),
    Len: plain(['target'], length),
    Int: plain(['target'], (target) =>
      toNumber(target, parseInt64, (value) => (typeof value === 'number' ? truncate(value) : BigInt(value))),
    ),
    Double: plain(['target'], (target) => toNumber(target, parseDouble, Number)),
    String: plain(['target'], (target) => textLike(target) ?? null),
    ToLowerCase: plain(['target'], (target) => lowerCase(text(target))),
    ToUpperCase: plain(['target'], (target) => upperCase(text(target))),
    Concat: plain(['vals', 'delimiter'], (values, delimiter) =>
      list(values)
        .map((value) => textLike(value) ?? '<nil>')
        .join(text(delimiter)),
    ),
    Split: plain(['target', 'delimiter'], (target, delimiter) =>
      delimiter === '' ? [...text(target)] : text(target).split(text(delimiter)),
    ),
    Substring: plain(['target', 'start', 'length'], substring),
    ParseJSON: plain(['target'], parseJson),
    Now: plain([], () => new Time(now())),
    Duration: plain(
      ['duration'],
      (source) => new Duration(parseDuration(text(source)) ?? fail('the text is not a duration')),
    ),
  }),
);
