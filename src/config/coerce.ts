/** Turns a tree into the plain data that a schema expects. YAML alone cannot: `0123` is a number or a password. */
import { z } from 'zod';
import { type Findings, isRead, isRefused, modernise } from './collector-keys';
import { type Display, maskFreeform, maskUrl } from './display';
import { traits } from './fields';
import { openValue, readsBack, untyped } from './open-value';
import { alternatives, defaultOf, pick, type Schema } from './schemas';
import { keyText, suggest } from './suggest';
import { type MapNode, type Node, REDACTED, type ScalarNode } from './tree';

export interface Coercion extends Findings {
  /** For print-config: fill in defaults, and mask secrets unless `unredacted`. */
  readonly display?: Display;
}

function coerceObject(node: MapNode, schema: z.ZodObject, name: string, coercion: Coercion): unknown {
  const shape: Record<string, Schema> = schema.shape;
  const result: Record<string, unknown> = {};
  for (const [key, entry] of node.entries) {
    const field = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!field) {
      const offered = Object.keys(shape).filter((known) => !isRefused(shape[known] as Schema));
      const advice = keyText(key) === key ? suggest(key, offered) : 'a key is followed by a colon and a space';
      coercion.errors.push(`${entry.keyAt}: ${name} has no key "${keyText(key)}"; ${advice}`);
    } else if (isRead(entry, field, `${name}.${key}`, coercion))
      result[key] = coerce(entry.node, field, `${name}.${key}`, coercion);
  }
  for (const key of Object.keys(result)) modernise(result, key, shape[key] as Schema, name, coercion);
  if (coercion.display) for (const [key, field] of Object.entries(shape)) result[key] ??= defaultOf(field);
  return result;
}

function coerceText(text: string, schema: Schema, name: string, coercion: Coercion): string {
  // Some maps, such as ClickHouse's settings, take any key, and only its name can tell.
  const isSecret = traits.get(schema)?.secret || /settings\.\w*(secret|password|token)\w*$/i.test(name);
  if (isSecret) coercion.secrets.push(text);
  if (coercion.display !== 'redacted') return text;
  return isSecret ? REDACTED : maskUrl(text);
}

function coerceScalar(node: ScalarNode, options: readonly Schema[], name: string, coercion: Coercion): unknown {
  const { value, text } = node;
  const textual = pick(options, z.ZodString) ?? pick(options, z.ZodEnum);
  if (text === '' && textual && traits.get(textual)?.mayBeEmpty) return text;
  // A password may be "null" or start with #, which YAML reads as nothing.
  if (value === null && !(textual && node.substituted && text !== '')) {
    return pick(options, z.ZodObject)
      ? coerce({ kind: 'map', at: node.at, entries: new Map() }, options[0] as Schema, name, coercion)
      : undefined;
  }
  const staysText = textual && node.substituted && !readsBack(node);
  if (!staysText && typeof value === 'boolean' && pick(options, z.ZodBoolean)) return value;
  if (!staysText && (typeof value === 'bigint' || typeof value === 'number') && pick(options, z.ZodNumber))
    return Number(value);
  if (textual && coercion.display === 'redacted' && traits.get(textual)?.freeform) return maskFreeform(node);
  // Some back ends take a token as part of the path.
  if (textual && node.substituted && coercion.display === 'redacted')
    return coerceText(maskUrl(text, true), textual, name, coercion);
  if (textual) return coerceText(text, textual, name, coercion);
  const list = pick(options, z.ZodArray);
  if (!list || pick(options, z.ZodRecord)) return value;
  // The Collector takes "a,b" for a list.
  const items = text === '' ? [] : text.split(',');
  return items.map((item) =>
    coerce({ ...node, value: item, text: item, masked: undefined }, list.element, name, coercion),
  );
}

/** `name` is what messages call this part of the config. */
export function coerce(node: Node, schema: Schema, name: string, coercion: Coercion): unknown {
  const options = alternatives(schema);
  // None of it is read, so none of it is shown: we could not tell its secrets.
  if (traits.get(schema)?.notice && pick(options, z.ZodUnknown)) return {};
  if (pick(options, z.ZodUnknown)) {
    const value = openValue(node, coercion.display);
    return value === null ? undefined : value;
  }
  if (node.kind === 'scalar') return coerceScalar(node, options, name, coercion);
  if (node.kind === 'list') {
    const list = pick(options, z.ZodArray);
    if (list) return node.items.map((item, index) => coerce(item, list.element, `${name}[${index}]`, coercion));
  } else {
    const object = pick(options, z.ZodObject);
    if (object) return coerceObject(node, object, name, coercion);
    const record = pick(options, z.ZodRecord);
    const coerceEntry = (key: string, child: Node, type: Schema): unknown[] => [
      key,
      coerce(child, type, `${name}.${key}`, coercion) ?? (coercion.display && defaultOf(type)),
    ];
    if (record)
      return Object.fromEntries(
        [...node.entries].map(([key, entry]) => coerceEntry(key, entry.node, record.valueType)),
      );
  }
  const string = pick(options, z.ZodString);
  if (!string || node.text === undefined) return untyped(node);
  const { at, text } = node;
  return coerceScalar({ kind: 'scalar', at, value: text, text, substituted: true }, [string], name, coercion);
}
