/** Turns a parsed condition into closures, once, at load. */
import { suggest } from '../config/suggest';
import { type LogRecord, SEVERITY_NAMES, type Value } from '../model/record';
import { CONVERTERS } from './converters';
import { COMPARE, calculate, EvaluationError, index, mismatch, type Operand, TypeMismatch } from './operands';
import { type Expression, parseCondition } from './parse';
import { type Context, type Getter, resolvePath } from './paths';
import { OttlError } from './tokens';

export type Condition = (record: LogRecord) => boolean;

const ENUMS = new Map(
  ['UNSPECIFIED', ...SEVERITY_NAMES].map((name, number) => [`SEVERITY_NUMBER_${name}`, BigInt(number)]),
);

/** A key that a map lacks gives nil on a path, however many keys follow, but is an error on a converter's result. */
function indexed(
  base: Getter,
  { kind, keys }: Expression & { kind: 'path' | 'call' },
  context: Context | undefined,
): Getter {
  const getters = keys.map((key) => value(key, context));
  if (getters.length === 0) return base;
  return (record) => {
    let found = base(record);
    for (const key of getters) {
      const next = index(found, key(record));
      if (next === undefined && kind === 'call') throw new EvaluationError('the map has no such key');
      if (next === undefined) return null;
      found = next;
    }
    return found;
  };
}

function path(expression: Expression & { kind: 'path' }, context: Context | undefined): Getter {
  const {
    name,
    keys: [key],
    column,
  } = expression;
  const { get, takesKeys } = resolvePath(name, context, column);
  if (key && !takesKeys) throw new OttlError(key.column, `${name} has no keys`);
  return indexed(get, expression, context);
}

/** A literal of the wrong type would fail for every record, so it is refused at load. */
function checkLiterals(run: (...args: Operand[]) => Operand, literals: readonly (Operand | undefined)[]): void {
  try {
    if (literals.every((literal) => literal !== undefined)) run(...literals);
  } catch (error) {
    if (error instanceof TypeMismatch) throw error;
  }
}

/** In the Collector these have types of their own, which equal nothing that a condition can write. */
function isIncomparable(expression: Expression): boolean {
  if (expression.kind === 'call') return expression.name === 'Split' && expression.keys.length === 0;
  return expression.kind === 'path' && /(trace|span)_id$/.test(expression.name);
}

function call(expression: Expression & { kind: 'call' }, context: Context | undefined): Getter {
  const { name, args, column } = expression;
  const converter = CONVERTERS.get(name);
  if (!converter)
    throw new OttlError(column, `the converter ${name} is not supported; ${suggest(name, [...CONVERTERS.keys()])}`);
  const { params } = converter;
  const usage = `${name}(${params.join(', ')})`;
  if (args.length !== params.length)
    throw new OttlError(column, `${usage} takes ${params.length} argument(s), not ${args.length}`);
  const ordered = params.map((param, position) => {
    const found = args.find((arg, at) => (arg.name === undefined ? at === position : arg.name === param));
    if (!found) throw new OttlError(column, `${usage} is missing ${param}`);
    return found.value;
  });
  const getters = ordered.map((arg) => value(arg, context));
  try {
    const literals = ordered.map((arg) => (arg.kind === 'literal' ? arg.value : undefined));
    const run = converter.prepare(literals);
    checkLiterals(run, literals);
    return indexed((record) => run(...getters.map((get) => get(record))), expression, context);
  } catch (error) {
    if (error instanceof OttlError) throw error;
    throw new OttlError(ordered.at(-1)?.column ?? column, (error as Error).message.replace(/^is /, 'this is '));
  }
}

function value(expression: Expression, context: Context | undefined): Getter {
  const inner = (part: Expression): Getter => value(part, context);
  switch (expression.kind) {
    case 'literal':
      return () => expression.value;
    case 'enum': {
      const number = ENUMS.get(expression.name);
      if (number === undefined)
        throw new OttlError(
          expression.column,
          `there is no enum ${expression.name}; ${suggest(expression.name, [...ENUMS.keys()])}`,
        );
      return () => number;
    }
    case 'list': {
      const items = expression.items.map(inner);
      return (record) => items.map((item) => item(record) as Value);
    }
    case 'map': {
      const entries = expression.entries.map(([key, item]) => [inner(key), inner(item)] as const);
      const keyText = (key: ReturnType<Getter>): string =>
        typeof key === 'string' ? key : mismatch('text as a key', key);
      return (record) => new Map(entries.map(([key, item]) => [keyText(key(record)), item(record) as Value]));
    }
    case 'negate': {
      const operand = inner(expression.operand);
      return (record) => calculate('*', -1n, operand(record));
    }
    case 'math': {
      const text = [expression.left, expression.right].find(
        (part) => part.kind === 'literal' && typeof part.value === 'string',
      );
      if (text) throw new OttlError(text.column, 'arithmetic is for numbers and times; to join text use Concat');
      const [left, right] = [value(expression.left, context), inner(expression.right)];
      return (record) => calculate(expression.op, left(record), right(record));
    }
    case 'path':
      return path(expression, context);
    case 'call':
      return call(expression, context);
    default:
      throw new OttlError(expression.column, 'a condition cannot stand where a value is needed');
  }
}

function condition(expression: Expression, context: Context | undefined): Condition {
  switch (expression.kind) {
    case 'and':
    case 'or': {
      const parts = expression.operands.map((part) => condition(part, context));
      return expression.kind === 'and'
        ? (record) => parts.every((part) => part(record))
        : (record) => parts.some((part) => part(record));
    }
    case 'not': {
      const operand = condition(expression.operand, context);
      return (record) => !operand(record);
    }
    case 'compare': {
      const apart = isIncomparable(expression.left) || isIncomparable(expression.right);
      const compare = apart ? (): boolean => expression.op === '!=' : COMPARE[expression.op];
      const [left, right] = [value(expression.left, context), value(expression.right, context)];
      return (record) => compare(left(record), right(record));
    }
    default: {
      const get = value(expression, context);
      if (expression.kind !== 'call' && !(expression.kind === 'literal' && typeof expression.value === 'boolean')) {
        throw new OttlError(expression.column, 'a value is not a condition; compare it, as in == true or != nil');
      }
      return (record) => {
        const result = get(record);
        return typeof result === 'boolean' ? result : mismatch('true or false', result);
      };
    }
  }
}

/** Throws an OttlError. The condition that it returns may throw an EvaluationError. */
export function compileCondition(source: string, context: Context | undefined): Condition {
  return condition(parseCondition(source), context);
}
