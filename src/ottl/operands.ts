/** What an OTTL expression can yield, and how such values compare, add up, index and read as text. */
import type { Value } from '../model/record';
import { formatTime } from '../model/time';
import { asText, isList, isMap, sameValue } from '../model/values';
import type { Arithmetic, Comparison } from './parse';

export class Time {
  constructor(readonly nanos: bigint) {}
}

export class Duration {
  constructor(readonly nanos: bigint) {}
}

export type Operand = Value | Buffer | Time | Duration;

/** A condition that cannot be worked out for one record; `error_mode` decides what follows. It never holds a value. */
export class EvaluationError extends Error {}

export class TypeMismatch extends EvaluationError {}

function typeName(value: Operand): string {
  if (value === null) return 'nil';
  if (typeof value !== 'object')
    return { string: 'text', bigint: 'an int', number: 'a double' }[typeof value as string] ?? 'a bool';
  if (isList(value)) return 'a list';
  if (isMap(value)) return 'a map';
  return value instanceof Time ? 'a time' : value instanceof Duration ? 'a duration' : 'bytes';
}

export function mismatch(wanted: string, value: Operand): never {
  throw new TypeMismatch(`expected ${wanted}, but got ${typeName(value)}`);
}

const isNumeric = (value: Operand): value is bigint | number => typeof value === 'bigint' || typeof value === 'number';
const sign = (a: bigint | number, b: bigint | number): number => (a < b ? -1 : a > b ? 1 : a === b ? 0 : Number.NaN);

/** NaN for values that have no order, which makes every ordering false. */
function order(a: Operand, b: Operand): number {
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (typeof a === 'bigint' && typeof b === 'bigint') return sign(a, b);
  if ((isNumeric(a) && isNumeric(b)) || (typeof a === 'boolean' && typeof b === 'boolean'))
    return sign(Number(a), Number(b));
  if (Buffer.isBuffer(a) && Buffer.isBuffer(b)) return Buffer.compare(a, b);
  if ((a instanceof Time && b instanceof Time) || (a instanceof Duration && b instanceof Duration))
    return sign(a.nanos, b.nanos);
  return a === null && b === null ? 0 : Number.NaN;
}

export function equal(a: Operand, b: Operand): boolean {
  if (typeof a === 'string') return a === b;
  return isList(a) || isMap(a) ? sameValue(a, b as Value) : order(a, b) === 0;
}

export const COMPARE: Readonly<Record<Comparison, (a: Operand, b: Operand) => boolean>> = {
  '==': equal,
  '!=': (a, b) => !equal(a, b),
  '<': (a, b) => order(a, b) < 0,
  '<=': (a, b) => order(a, b) <= 0,
  '>': (a, b) => order(a, b) > 0,
  '>=': (a, b) => order(a, b) >= 0,
};

function calculateTime(op: Arithmetic, a: Time | Duration, b: Operand): Operand {
  if (b instanceof Duration && (op === '+' || op === '-')) {
    const nanos = op === '+' ? a.nanos + b.nanos : a.nanos - b.nanos;
    return a instanceof Time ? new Time(nanos) : new Duration(nanos);
  }
  if (b instanceof Time && op === '-' && a instanceof Time) return new Duration(a.nanos - b.nanos);
  if (b instanceof Time && op === '+' && a instanceof Duration) return new Time(a.nanos + b.nanos);
  throw new EvaluationError(`cannot work out ${typeName(a)} ${op} ${typeName(b)}`);
}

export function calculate(op: Arithmetic, a: Operand, b: Operand): Operand {
  if (a instanceof Time || a instanceof Duration) return calculateTime(op, a, b);
  if (!isNumeric(a) || !isNumeric(b)) return mismatch('a number', isNumeric(a) ? b : a);
  if (op === '/' && Number(b) === 0) throw new EvaluationError('division by zero');
  if (typeof a === 'bigint' && typeof b === 'bigint') {
    return BigInt.asIntN(64, op === '+' ? a + b : op === '-' ? a - b : op === '*' ? a * b : a / b);
  }
  const [x, y] = [Number(a), Number(b)];
  return op === '+' ? x + y : op === '-' ? x - y : op === '*' ? x * y : x / y;
}

/** Undefined if a map has no such key. */
export function index(container: Operand, key: Operand): Operand | undefined {
  if (isMap(container)) return typeof key === 'string' ? container.get(key) : mismatch('text as the key of a map', key);
  if (!isList(container)) return mismatch('a map or a list to index', container);
  if (typeof key !== 'bigint') return mismatch('an int as the index of a list', key);
  if (key < 0n || key >= container.length) throw new EvaluationError('the index is outside the list');
  return container[Number(key)] ?? null;
}

/** A list or map written in a condition can hold times and bytes, which an attribute cannot. */
function storable(value: Operand): Value {
  if (isList(value)) return value.map(storable);
  if (isMap(value)) return new Map([...value].map(([key, item]) => [key, storable(item)]));
  if (Buffer.isBuffer(value)) return value.toString('base64');
  if (value instanceof Time) return formatTime(value.nanos).replace(/\.?0*Z$/, 'Z');
  return value instanceof Duration ? value.nanos : value;
}

/** Undefined for nil. */
export function textLike(value: Operand): string | undefined {
  if (value === null) return undefined;
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (value instanceof Time) return `"${storable(value)}"`;
  const text = asText(storable(value));
  // Go's JSON writer escapes these.
  return typeof value === 'object'
    ? text.replace(/[<>&\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
    : text;
}
