import { parseArgs } from 'node:util';
import { suggest } from '../config/suggest';
import { UsageError } from '../model/errors';

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
const several = { type: 'string', multiple: true } as const;

const OPTIONS = {
  config: { ...several, short: 'c' },
  set: several,
  'data-dir': text,
  'shutdown-timeout': text,
  exporter: text,
  format: text,
  mode: text,
  since: text,
  until: text,
  cluster: text,
  node: text,
  namespace: { ...text, short: 'n' },
  pod: text,
  container: text,
  image: text,
  cause: text,
  search: text,
  limit: text,
  revision: text,
  for: text,
  timeout: text,
  listen: text,
  url: text,
  host: several,
  'token-file': text,
  ui: flag,
  sql: flag,
  'no-execs': flag,
  upgrade: flag,
  grants: flag,
  validate: flag,
  'json-schema': flag,
  help: { ...flag, short: 'h' },
  version: { ...flag, short: 'v' },
} as const;

export type FlagName = keyof typeof OPTIONS;
export type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

export function parseArguments(args: string[]): { flags: Flags; positionals: string[] } {
  try {
    const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
    return { flags: values, positionals };
  } catch (error) {
    const { message } = error as Error;
    const unknown = /^Unknown option '(.*?)'/.exec(message)?.[1];
    throw new UsageError(
      unknown
        ? `there is no flag ${unknown}; ${suggest(
            unknown,
            Object.keys(OPTIONS).map((name) => `--${name}`),
          )}`
        : message,
    );
  }
}

/** The first choice is the default. */
export function choose<T extends string>(name: FlagName, given: string | undefined, choices: readonly [T, ...T[]]): T {
  const choice = choices.find((each) => each === (given ?? each));
  if (!choice) throw new UsageError(`--${name} cannot be "${given}"; ${suggest(given ?? '', choices)}`);
  return choice;
}
