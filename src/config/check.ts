import type { z } from 'zod';
import { coerce } from './coerce';
import type { Findings } from './collector-keys';
import { maskQuote } from './quote';
import { keyText, suggest } from './suggest';
import { type Entry, nearest, type Path } from './tree';

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
};

function isWrongType(issue: Issue): issue is z.core.$ZodIssueInvalidType {
  return issue.code === 'invalid_type' && issue.path.length === 0;
}

interface Mistake {
  readonly path: Path;
  readonly message: string;
  readonly quote?: string;
}

/** Never adds the value, which may be a secret. */
function describe(issue: Issue): Mistake[] {
  const { path } = issue;
  const say = (message: string): Mistake[] => [{ path, message }];
  const missing = issue.input === undefined;
  switch (issue.code) {
    case 'invalid_type':
      return say(missing ? 'is required' : `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`);
    case 'invalid_value': {
      const choices = issue.values.map(String);
      if (missing) return say(`is required; the choices are ${choices.join(', ')}`);
      return say(`has no such value; ${suggest(String(issue.input), choices)}`);
    }
    case 'too_small':
      return say(
        issue.origin === 'number'
          ? `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`
          : 'must not be empty',
      );
    case 'too_big':
      return say(`must be at most ${issue.maximum}`);
    case 'invalid_key':
      return say(issue.issues[0]?.message ?? issue.message);
    case 'invalid_union': {
      const meant = issue.errors.find((branch) => !branch.some(isWrongType));
      if (meant) return meant.flatMap((inner) => describe({ ...inner, path: [...path, ...inner.path] }));
      const types = issue.errors.flat().filter(isWrongType);
      return say(missing ? 'is required' : `must be ${types.map(({ expected }) => TYPE_NAMES[expected]).join(' or ')}`);
    }
    case 'custom':
      return [{ path, message: issue.message, quote: issue.params?.quote }];
    default:
      return say(issue.message);
  }
}

/** Checks one part of a config. Undefined means that it added to `findings.errors`. */
export function check<T>(
  { node, keyAt }: Entry,
  schema: z.ZodType<T>,
  name: string,
  findings: Findings,
): T | undefined {
  const before = findings.errors.length;
  const input = coerce(node, schema, name, findings);
  const hasWrongKeys = findings.errors.length > before;
  const result = schema.safeParse(input, { reportInput: true });
  for (const { path, message, quote } of result.error?.issues.flatMap(describe) ?? []) {
    // A misspelt key would otherwise be reported a second time, as a missing one.
    if (hasWrongKeys && /^(is required|needs|has nothing)/.test(message)) continue;
    const key = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${keyText(String(step))}`)).join('');
    const place = nearest(node, path, keyAt);
    findings.errors.push(`${place.at}: ${name}${key} ${maskQuote(message, quote, place.node)}`);
  }
  return hasWrongKeys ? undefined : result.data;
}
