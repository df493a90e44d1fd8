/** Looks into a zod schema. */
import { z } from 'zod';

export type Schema = z.core.$ZodType;

/** The schemas that the input itself is checked against, without wrappers and transforms. */
export function alternatives(schema: Schema): Schema[] {
  if (schema instanceof z.ZodUnion) return schema.options.flatMap(alternatives);
  if (schema instanceof z.ZodPipe) return alternatives(schema.in);
  const { innerType } = schema._zod.def as { innerType?: Schema };
  return innerType ? alternatives(innerType) : [schema];
}

export function pick<T>(options: readonly Schema[], type: { new (...args: never[]): T }): T | undefined {
  return options.find((option) => option instanceof type) as T | undefined;
}

export function defaultOf(schema: Schema): unknown {
  const { defaultValue } = schema._zod.def as { defaultValue?: unknown };
  const object = pick(alternatives(schema), z.ZodObject);
  if (defaultValue === undefined || !object) return defaultValue;
  const defaults = Object.entries(object.shape).map(([key, field]) => [key, defaultOf(field)]);
  return Object.fromEntries(defaults.filter(([, value]) => value !== undefined));
}
