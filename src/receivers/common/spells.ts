/** A spell is the time for which a pod or a workload has one failure. These are its saved form, and its records. */
import { rowOf } from '../../failures/causes';
import type { Explanation, Trouble } from '../../failures/pod-rules';
import { failureRecord, type Heading, ownRecord } from '../../failures/record';
import { LASTING } from '../../failures/timing';
import type { EventIds } from '../../model/event-id';
import { ENDED_TOPIC, ENDED_TYPE } from '../../model/failure';
import type { Attributes, LogRecord } from '../../model/record';
import { fromMillis } from '../../model/time';
import type { KeptDetails } from './pod-details';
import { CRI_NAMESPACE, containerResource, shortName, type Who } from './resource';

export const SPELLS_VERSION = 1;

/** Whose failure it is. */
export interface Sufferer extends Pick<Who, 'pod' | 'workload'> {
  readonly details?: KeptDetails;
}

export const namesOf = ({ pod, workload }: Sufferer): { namespace: string; workload: string } => ({
  namespace: pod?.namespace ?? '',
  workload: workload?.name ?? pod?.name ?? '',
});

/** Times are in milliseconds since the epoch. */
export interface Spell {
  /** That of the object that shows it. */
  readonly uid: string;
  readonly since: number;
  who: Sufferer;
  trouble: Trouble;
  /** What the pod's Events have added to that. */
  explanation?: Explanation;
  /** The time of its last record. */
  toldAt?: number;
}

export interface SavedSpells {
  readonly node: string;
  /** A pod that ended before this time has been told of, or is history. */
  readonly horizon: number;
  readonly spells: readonly Spell[];
  /** They have ended, and no record says so yet. */
  readonly ended: readonly Spell[];
}

export const isLasting = ({ cause }: Trouble): boolean => rowOf(cause).kind === 'lasting';

/** The time of its latest record by `now`. It depends on the spell alone, so that a second collector gives the same. */
export function recordTime({ since, trouble }: Spell, stuckAfterMs: number, now: number): number | undefined {
  if (!isLasting(trouble)) return since;
  const overdue = now - since - stuckAfterMs;
  return overdue < 0 || now < (trouble.notBefore ?? 0) ? undefined : now - (overdue % LASTING.repeat);
}

export interface Origin {
  readonly idOf: EventIds;
  resource(): Attributes;
}

interface Description {
  readonly heading: Heading;
  readonly name: string;
  readonly lasting: { readonly since: string; readonly spell: string } | undefined;
}

function describe(
  { uid, since, who, trouble }: Spell,
  { idOf, resource: base }: Origin,
  time: number,
  role: unknown,
): Description {
  const idFor = (...known: unknown[]): string => idOf(Buffer.from(JSON.stringify(known)));
  // A pod ends once, so its id needs no more.
  const spell = isLasting(trouble) ? idFor('spell', uid, trouble.container?.name, trouble.cause, since) : undefined;
  const whole = { ...who, ...trouble.container };
  const resource = containerResource(base(), '', whole);
  const heading: Heading = {
    id: spell ? idFor(spell, role) : idFor('failure', uid),
    time: fromMillis(time),
    namespace: CRI_NAMESPACE,
    resource,
    pod: who.pod?.name ? { resource, details: who.details } : undefined,
  };
  return {
    heading,
    name: shortName('', whole),
    lasting: spell ? { since: new Date(since).toISOString(), spell } : undefined,
  };
}

export function spellRecord(spell: Spell, origin: Origin, time: number): LogRecord {
  const { cause, reason, message } = { ...spell.trouble, ...spell.explanation };
  const { heading, name, lasting } = describe(spell, origin, time, time);
  return failureRecord(heading, name, { cause, reason, message, ...lasting, evidence: ['kubernetes'] });
}

/** If we were away, it ended at some time in that gap. Reports look for this record just after the spell's last. */
export function endedRecord(spell: Spell, origin: Origin, now: number): LogRecord {
  const [{ cause }, { toldAt = now }] = [spell.trouble, spell];
  const { heading, name, lasting } = describe(spell, origin, Math.min(now, toldAt + LASTING.repeat), 'ended');
  return ownRecord(
    heading,
    ENDED_TOPIC,
    ENDED_TYPE,
    { cause, ...lasting },
    `${name} no longer has the failure ${cause}`,
  );
}
