/** Turns a parsed condition into closures, once, at load. */
import { suggest } from '../../../config/suggest';
import { type LogRecord, SEVERITY_NAMES, type Value } from '../../../model/record';
import { CONVERTERS } from './converters';
import { COMPARE, calculate, index, mismatch } from './operands';
import { type Expression, parseCondition } from './parse';
import { type Context, type Getter, resolvePath } from './paths';
import { OttlError } from './tokens';

export type Condition = (record: LogRecord) => boolean;

const ENUMS = new Map(
  ['UNSPECIFIED', ...SEVERITY_NAMES].map((name, number) => [`SEVERITY_NUMBER_${name}`, BigInt(number)]),
);

function indexed(base: Getter, keys: readonly Expression[], context: Context | undefined): Getter {
  const getters = keys.map((key) => value(key, context));
  if (getters.length === 0) return base;
  return (record) => {
    let found = base(record);
    for (const key of getters) found = index(found, key(record));
    return found;
  };
}

/** A key that is missing from a path's own map gives nil, however many keys follow it. */
function path({ name, keys, column }: Expression & { kind: 'path' }, context: Context | undefined): Getter {
  const { get, takesKeys } = resolvePath(name, context, column);
  const [first, ...rest] = keys;
  if (!first) return get;
  if (!takesKeys) throw new OttlError(first.column, `${name} has no keys`);
  const entry = indexed(get, [first], context);
  if (rest.length === 0) return entry;
  const nested = indexed(entry, rest, context);
  return (record) => (entry(record) === null ? null : nested(record));
}

function call({ name, args, keys, column }: Expression & { kind: 'call' }, context: Context | undefined): Getter {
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
    const run = converter.prepare(ordered.map((arg) => (arg.kind === 'literal' ? arg.value : undefined)));
    return indexed((record) => run(...getters.map((get) => get(record))), keys, context);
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
      const [compare, left, right] = [
        COMPARE[expression.op],
        value(expression.left, context),
        value(expression.right, context),
      ];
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
