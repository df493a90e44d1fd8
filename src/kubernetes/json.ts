/** Reads fields of an object from the API server. A field of the wrong type counts as missing. */
import { capped } from '../model/text';

/** Kubernetes' longest name. */
const MAX_NAME_BYTES = 253;

export function at(json: unknown, ...path: string[]): unknown {
  return path.reduce((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], json);
}

export function textAt(json: unknown, ...path: string[]): string | undefined {
  const value = at(json, ...path);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function nameAt(json: unknown, ...path: string[]): string | undefined {
  const text = textAt(json, ...path);
  return text && text.length > MAX_NAME_BYTES ? capped(text, MAX_NAME_BYTES) : text;
}

export function numberAt(json: unknown, ...path: string[]): number | undefined {
  const value = at(json, ...path);
  return Number.isSafeInteger(value) ? (value as number) : undefined;
}

/** In milliseconds since the epoch. The kubelet gives 1970 for a start that never was. */
export function timeAt(json: unknown, ...path: string[]): number | undefined {
  const time = Date.parse(textAt(json, ...path) ?? '');
  return time > 0 ? time : undefined;
}

export function listAt(json: unknown, ...path: string[]): unknown[] {
  const value = at(json, ...path);
  return Array.isArray(value) ? value : [];
}

export function labelsAt(json: unknown, ...path: string[]): Record<string, string> {
  const entries = Object.entries(Object(at(json, ...path)));
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => typeof entry[1] === 'string'));
}

export function conditionOf(json: unknown, type: string, status: 'True' | 'False'): unknown {
  return listAt(json, 'status', 'conditions').find(
    (each) => at(each, 'type') === type && at(each, 'status') === status,
  );
}
