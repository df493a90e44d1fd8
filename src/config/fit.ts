/** Turns a tree into the plain data that a schema expects. YAML alone cannot: `0123` is a number or a password. */
import { z } from 'zod';
import { traits } from './fields';
import { keyText, suggest } from './suggest';
import type { MapNode, Node, ScalarNode } from './tree';

export const REDACTED = '[REDACTED]';

export interface Findings {
  readonly errors: string[];
  /** For each reason, the keys that it makes us ignore. */
  readonly ignored: Map<string, string[]>;
  readonly secrets: string[];
}

export interface Fitting extends Findings {
  /** For print-config: fill in defaults, and mask secrets unless `unredacted`. */
  readonly display?: 'redacted' | 'unredacted';
}

type Schema = z.core.$ZodType;

/** The schemas that the input itself is checked against, without wrappers and transforms. */
function alternatives(schema: Schema): Schema[] {
  if (schema instanceof z.ZodUnion) return schema.options.flatMap(alternatives);
  if (schema instanceof z.ZodPipe) return alternatives(schema.in);
  const { innerType } = schema._zod.def as { innerType?: Schema };
  return innerType ? alternatives(innerType) : [schema];
}

function pick<T>(options: readonly Schema[], type: { new (...args: never[]): T }): T | undefined {
  return options.find((option) => option instanceof type) as T | undefined;
}

function untyped(node: Node): unknown {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map(untyped);
  return Object.fromEntries([...node.entries].map(([key, entry]) => [key, untyped(entry.node)]));
}

function defaultOf(schema: Schema): unknown {
  const { defaultValue } = schema._zod.def as { defaultValue?: unknown };
  const object = pick(alternatives(schema), z.ZodObject);
  if (defaultValue === undefined || !object) return defaultValue;
  const defaults = Object.entries(object.shape).map(([key, field]) => [key, defaultOf(field)]);
  return Object.fromEntries(defaults.filter(([, value]) => value !== undefined));
}

/** Empty text, or `enabled: false`. A key with nothing at all after it is not: in the Collector that turns a block on. */
function isTurnedOff(node: Node): boolean {
  if (node.kind === 'map') return untyped(node.entries.get('enabled')?.node ?? node) === false;
  return node.kind === 'scalar' && node.text === '' && (node.value === '' || node.substituted === true);
}

function fitObject(node: MapNode, schema: z.ZodObject, name: string, fitting: Fitting): unknown {
  const shape: Record<string, Schema> = schema.shape;
  const result: Record<string, unknown> = {};
  for (const [key, { keyAt, node: child }] of node.entries) {
    const field = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!field) {
      const offered = Object.keys(shape).filter(
        (known) => !traits.get(alternatives(shape[known] as Schema)[0] as Schema)?.refusal,
      );
      fitting.errors.push(
        `${keyAt}: ${name} has no key "${keyText(key)}"; ${keyText(key) === key ? suggest(key, offered) : 'a key is followed by a colon and a space'}`,
      );
      continue;
    }
    const { notice, noticeFor, refusal } = traits.get(alternatives(field)[0] as Schema) ?? {};
    const isIgnored = notice && (!noticeFor || noticeFor.includes(child.text ?? ''));
    if (isIgnored) fitting.ignored.set(notice, [...(fitting.ignored.get(notice) ?? []), `${name}.${key}`]);
    else if (!refusal) result[key] = fit(child, field, `${name}.${key}`, fitting);
    else if (!isTurnedOff(child)) fitting.errors.push(`${keyAt}: ${name}.${key} is not supported: ${refusal}`);
  }
  if (fitting.display) for (const [key, field] of Object.entries(shape)) result[key] ??= defaultOf(field);
  return result;
}

/** Hides the credentials and the query, and with `path` the path too. Text that is no URL stays as it is. */
function maskUrl(text: string, path = false): string {
  const [, scheme, rest = ''] = /^(\s*[\w+]+:\/\/)(.*)$/s.exec(text) ?? [];
  if (!scheme) return text;
  // A password with a ? in it cannot be told from a query with an @ in it, and likewise for a / and a path.
  if ((path ? /[/?].*@/s : /\?.*@/s).test(rest)) return scheme + REDACTED;
  return scheme + rest.replace(/^.*@/s, `${REDACTED}@`).replace(path ? /(?<=[/?]).+/s : /(?<=\?).+/s, REDACTED);
}

function fitText(text: string, schema: Schema, name: string, fitting: Fitting): string {
  // Some maps, such as ClickHouse's settings, take any key, and only its name can tell.
  const isSecret = traits.get(schema)?.secret || /settings\.\w*(secret|password|token)\w*$/i.test(name);
  if (isSecret) fitting.secrets.push(text);
  if (fitting.display !== 'redacted') return text;
  return isSecret ? REDACTED : maskUrl(text);
}

function fitScalar(node: ScalarNode, options: readonly Schema[], name: string, fitting: Fitting): unknown {
  const { value, text } = node;
  const textual = pick(options, z.ZodString) ?? pick(options, z.ZodEnum);
  // A password may be "null" or start with #, which YAML reads as nothing.
  if (value === null && !(textual && node.substituted && text !== '')) {
    return pick(options, z.ZodObject)
      ? fit({ kind: 'map', at: node.at, entries: new Map() }, options[0] as Schema, name, fitting)
      : undefined;
  }
  if (typeof value === 'boolean' && pick(options, z.ZodBoolean)) return value;
  if ((typeof value === 'bigint' || typeof value === 'number') && pick(options, z.ZodNumber)) return Number(value);
  // Some back ends take a token as part of the path.
  if (textual && node.substituted && fitting.display === 'redacted')
    return fitText(maskUrl(text, true), textual, name, fitting);
  if (textual) return fitText(text, textual, name, fitting);
  const list = pick(options, z.ZodArray);
  if (!list || pick(options, z.ZodRecord)) return value;
  // The Collector takes "a,b" for a list.
  const items = text === '' ? [] : text.split(',');
  return items.map((item) => fit({ ...node, value: item, text: item }, list.element, name, fitting));
}

/** `name` is what messages call this part of the config. */
export function fit(node: Node, schema: Schema, name: string, fitting: Fitting): unknown {
  const options = alternatives(schema);
  if (pick(options, z.ZodUnknown)) {
    const value = untyped(node);
    return value === null ? undefined : value;
  }
  if (node.kind === 'scalar') return fitScalar(node, options, name, fitting);
  if (node.kind === 'list') {
    const list = pick(options, z.ZodArray);
    if (list) return node.items.map((item, index) => fit(item, list.element, `${name}[${index}]`, fitting));
  } else {
    const object = pick(options, z.ZodObject);
    if (object) return fitObject(node, object, name, fitting);
    const record = pick(options, z.ZodRecord);
    const fitEntry = (key: string, child: Node, type: Schema): unknown[] => [
      key,
      fit(child, type, `${name}.${key}`, fitting),
    ];
    if (record)
      return Object.fromEntries([...node.entries].map(([key, entry]) => fitEntry(key, entry.node, record.valueType)));
  }
  const string = pick(options, z.ZodString);
  return string && node.text !== undefined ? fitText(node.text, string, name, fitting) : untyped(node);
}
