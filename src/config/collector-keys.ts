/** The Collector's keys that we ignore, refuse, or read under a newer name. */
import { z } from 'zod';
import { traits } from './fields';
import { untyped } from './open-value';
import { alternatives, type Schema } from './schemas';
import { type Entry, isNull, type Node } from './tree';

export interface Findings {
  readonly errors: string[];
  /** For each reason, the keys that it makes us ignore. */
  readonly ignored: Map<string, string[]>;
  readonly secrets: string[];
}

/** Empty, or `enabled: false`. A block with nothing at all after its key is not: in the Collector that turns it on. */
function isTurnedOff(node: Node, isList = false): boolean {
  if (isList && (isNull(node) || (node.kind === 'list' && node.items.length === 0))) return true;
  if (node.kind === 'map') return untyped(node.entries.get('enabled')?.node ?? node) === false;
  return node.kind === 'scalar' && node.text === '' && (node.value === '' || node.substituted === true);
}

const textsOf = (node: Node): string[] => (node.kind === 'list' ? node.items : [node]).map(({ text }) => text ?? '');

function ignore({ ignored }: Findings, reason: string, key: string): void {
  ignored.set(reason, [...(ignored.get(reason) ?? []), key]);
}

/** Moves an older key's value to the key of today. One that is not valid stays, for the schema to refuse. */
export function modernise(
  result: Record<string, unknown>,
  key: string,
  field: Schema,
  name: string,
  findings: Findings,
): void {
  const { older } = traits.get(field) ?? {};
  const given = older && z.safeParse(field, result[key] === '' ? undefined : result[key]);
  if (!older || !given?.success) return;
  delete result[key];
  if (given.data === undefined) return;
  if (result[older.key] === undefined) result[older.key] = older.convert(given.data as never);
  else ignore(findings, `${older.key} is given too`, `${name}.${key}`);
}

const traitsOf = (field: Schema): ReturnType<typeof traits.get> => traits.get(alternatives(field)[0] as Schema);

export const isRefused = (field: Schema): boolean => traitsOf(field)?.refusal !== undefined;

/** False for a key that is ignored or refused, which `findings` then has. */
export function isRead({ keyAt, node }: Entry, field: Schema, name: string, findings: Findings): boolean {
  const { notice, noticeIf, refusal, isList } = traitsOf(field) ?? {};
  const isIgnored = notice && (noticeIf?.(...textsOf(node)) ?? true);
  if (isIgnored) ignore(findings, notice, name);
  else if (refusal && !isTurnedOff(node, isList))
    findings.errors.push(`${keyAt}: ${name} is not supported: ${refusal}`);
  return !isIgnored && !refusal;
}
