import { suggest } from '../config/suggest';
import { ConfigError } from '../config/tree';
import { messageOf, UsageError } from '../model/errors';
import { PRODUCT } from '../model/product';
import { type FlagName, type Flags, parseArguments } from './arguments';
import { exit } from './exit';
import { HELP } from './help';
import { note, print } from './output';

type Handler = (flags: Flags, positionals: string[]) => unknown;

interface Command {
  readonly flags: readonly FlagName[];
  readonly maxPositionals?: number;
  /** Each command loads only the code that it needs. */
  load(): Promise<Handler>;
}

const CONFIG: readonly FlagName[] = ['config', 'set', 'data-dir'];
const READ: readonly FlagName[] = [...CONFIG, 'exporter', 'format'];
const REPORT: readonly FlagName[] = [
  ...READ,
  'since',
  'until',
  'cluster',
  'node',
  'namespace',
  'pod',
  'container',
  'image',
  'cause',
  'search',
  'limit',
  'no-execs',
  'sql',
];
const SERVE: readonly FlagName[] = ['listen', 'url', 'host', 'token-file'];

const COMMANDS: Readonly<Record<string, Command>> = {
  run: { flags: [...CONFIG, 'shutdown-timeout'], load: async () => (await import('./run')).run },
  validate: { flags: CONFIG, load: async () => (await import('./config-commands')).validate },
  'print-config': {
    flags: [...CONFIG, 'mode', 'format', 'validate'],
    load: async () => (await import('./config-commands')).printConfig,
  },
  components: { flags: ['format', 'json-schema'], load: async () => (await import('./config-commands')).components },
  demo: { flags: ['ui', ...SERVE], load: async () => (await import('./demo')).demo },
  schema: {
    flags: [...CONFIG, 'exporter', 'upgrade', 'grants'],
    load: async () => (await import('./data-commands')).schema,
  },
  queue: { flags: [...CONFIG, 'format'], maxPositionals: 1, load: async () => (await import('./data-commands')).queue },
  query: { flags: READ, maxPositionals: 1, load: async () => (await import('./data-commands')).query },
  report: { flags: REPORT, maxPositionals: 2, load: async () => (await import('./report')).report },
  check: {
    flags: [...READ, 'since', 'until', 'cluster', 'node', 'namespace', 'revision', 'for', 'timeout'],
    maxPositionals: 1,
    load: async () => (await import('./check')).check,
  },
  ui: { flags: [...CONFIG, 'exporter', ...SERVE], load: async () => (await import('./ui')).ui },
};

async function dispatch(args: string[]): Promise<void> {
  const {
    flags,
    positionals: [name = 'run', ...positionals],
  } = parseArguments(args);
  if (flags.help || name === 'help') return print(HELP);
  if (flags.version) return print(`${PRODUCT.name} ${PRODUCT.version}\n`);
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command)
    throw new UsageError(
      `there is no command "${name}"; ${/\.ya?ml$/.test(name) ? 'a config file follows --config' : suggest(name, Object.keys(COMMANDS))}`,
    );
  const stray = (Object.keys(flags) as FlagName[]).find((flag) => !command.flags.includes(flag));
  if (stray) throw new UsageError(`${name} does not take --${stray}; see --help`);
  if (positionals.length > (command.maxPositionals ?? 0))
    throw new UsageError(
      `${name} was given too many words; ${name === 'query' ? 'put the SQL in quotes' : 'a config file follows --config'}`,
    );
  await (await command.load())(flags, positionals);
}

/** Runs a command line, and ends the process with its status. */
export async function main(args: string[]): Promise<never> {
  // Node prints its own warnings through these, and one that fails must not stop a collector.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    await dispatch(args);
  } catch (error) {
    const lines = messageOf(error).split('\n');
    for (const line of lines) note(error instanceof ConfigError ? line : `error: ${line}`);
    process.exitCode = error instanceof ConfigError || error instanceof UsageError ? 2 : 1;
  }
  return exit();
}
