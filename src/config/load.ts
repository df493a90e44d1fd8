import { MAX_DEPTH, parseYaml, TOO_DEEP } from './parse';
import { readText } from './read';
import { type Environment, substitute } from './substitute';
import { fail, isNull, type MapNode, merge, type Node } from './tree';

export interface Sources {
  /** Each a path, `file:PATH`, `env:NAME` or `yaml:TEXT`. Later ones win. */
  readonly configs: readonly string[];
  /** Each `a.b=value`. They win over every config. */
  readonly sets: readonly string[];
  /** By path, the texts of files that are not to be read again. */
  readonly texts?: ReadonlyMap<string, string>;
}

/** The text of each file that was read, by its path. */
export interface Files {
  readonly configs: ReadonlyMap<string, string>;
  /** Those in a `${file:...}`. */
  readonly values: ReadonlyMap<string, string>;
}

type Read = typeof readText;

function nest(keys: readonly string[], node: Node, keyAt: string): Node {
  if (keys.length > MAX_DEPTH) fail(keyAt.slice(0, 200), TOO_DEEP);
  return keys.reduceRight<Node>(
    (inner, key) => ({ kind: 'map', at: keyAt, entries: new Map([[key, { keyAt, node: inner }]]) }),
    node,
  );
}

/** In the Collector `a::b: 1` is short for `a: {b: 1}`. */
function unfold(root: MapNode): Node {
  const parts = [...root.entries].map(([key, { keyAt, node }]) => nest(key.split('::'), node, keyAt));
  return parts.reduce(merge, { ...root, entries: new Map() });
}

function parseSource(source: string, env: Environment, read: Read): Node {
  const [, scheme, rest = ''] = /^(?:(file|env|yaml|https?):)?(.*)$/s.exec(source) ?? [];
  if (scheme === 'yaml') return parseYaml(rest, '--config yaml');
  if (scheme === 'env') return parseYaml(env[rest] ?? fail(source, 'that environment variable is not set'), source);
  if (scheme?.startsWith('http')) fail('--config', 'a config is not fetched over HTTP; download it, and give its path');
  return parseYaml(read(rest), rest);
}

function readConfig(source: string, env: Environment, read: Read): Node[] {
  const root = parseSource(source, env, read);
  if (isNull(root)) return [];
  if (root.kind !== 'map') fail(root.at, 'a config is a map with the keys receivers, exporters and service');
  return [unfold(root)];
}

function readSet(set: string): Node {
  const [, path, value = ''] = /^([^=]+)=(.*)$/s.exec(set) ?? [];
  if (!path) fail('--set', 'write it as key.path=value, such as --set processors.batch.timeout=2s');
  const at = `--set ${path}`;
  // Either parts the keys, as in the Collector. Beside dots, `::` is the way to write a dot inside one key.
  const keys = path
    .trim()
    .split(path.includes('.') ? '.' : '::')
    .map((key) => key.replaceAll('::', '.'));
  return nest(keys, parseYaml(value, at, at), at);
}

/** Reads, merges, then substitutes. */
export function loadTree(
  { configs, sets, texts }: Sources,
  env: Environment,
): { tree: Node; warnings: string[]; files: Files } {
  const files = { configs: new Map<string, string>(), values: new Map<string, string>() };
  const into =
    (seen: Map<string, string>): Read =>
    (path, at) => {
      const text = seen.get(path) ?? texts?.get(path) ?? readText(path, at);
      seen.set(path, text);
      return text;
    };
  const documents = configs.flatMap((source) => readConfig(source, env, into(files.configs)));
  const [first, ...rest] = [...documents, ...sets.map(readSet)];
  if (!first) fail(configs[0] ?? '--config', 'the config is empty; it needs receivers, exporters and service');
  return { ...substitute(rest.reduce(merge, first), env, into(files.values)), files };
}
