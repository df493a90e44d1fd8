/**
 * Turns one reading of a pod's cgroups into kills. A container's own counter is exact, but under systemd it goes with
 * the container. The pod's stays, and what the containers' counters leave of it must have been one of those that went.
 */
import { toMillis } from '../../../model/time';
import type { Container } from '../containers/container';
import type { Counters } from './cgroups';
import { apart, explainRise, type Ledger, SAME_KILL_MS, takeRise } from './kills';
import { SIGKILL_STATUS } from './verdict';

/** An event that is older than this when we get it is part of a backlog. */
const STALE_MS = 3000;

export interface Member extends Ledger {
  readonly container: Container;
  readonly own: Counters | undefined;
}

/** The event that made us look. */
export interface Trigger {
  readonly container: Container;
  readonly time: bigint;
  readonly observedTime: bigint;
  /** Set if it is the end of the container's run. */
  readonly status?: number;
  readonly inferred?: boolean;
}

export function isStale({ time, observedTime }: Pick<Trigger, 'time' | 'observedTime'>): boolean {
  return toMillis(observedTime - time) > STALE_MS;
}

/** Returns by how much its counter rose. */
function countOwn(member: Member, time: bigint): number {
  const { run, own } = member;
  if (!own) return 0;
  const rise = Math.max(0, own.kills - (run.counter ?? own.kills));
  if (run.counter === undefined && run.kills) run.kills.uncounted = 0;
  run.counter = Math.max(own.kills, run.counter ?? 0);
  takeRise({ ...member, group: member.group || own.groupKills > 0 }, rise, time);
  if (run.kills && own.groupKills > 0) run.kills.group = true;
  if (run.kills && own.limitHits >= run.kills.count) markOwnLimit(member);
  return rise;
}

function markOwnLimit({ run }: Member): void {
  for (const kill of run.kills?.recent ?? []) if (!kill.oom?.scope) kill.oom = { ...kill.oom, scope: 'container' };
}

/** Returns how many of the kills are accounted for. In a backlog, some may be those of runs that are still to come. */
function countRest(gone: Member[], kills: number, pod: Counters, time: bigint, trigger: Trigger | undefined): number {
  const rest = gone.reduce((left, member) => explainRise(member, left, time), kills);
  const subject = gone.find(({ container }) => container === trigger?.container);
  const isBehind = trigger !== undefined && isStale(trigger);
  // A gap hides the earlier runs too, so there only a SIGKILL points to this one.
  const endedSo = trigger?.inferred ? trigger.status === SIGKILL_STATUS : trigger?.status !== undefined;
  if (rest === 0 || (isBehind && !(subject && endedSo))) return kills - rest;
  const owner = subject ?? (gone.length === 1 ? gone[0] : undefined);
  if (!owner) return kills;
  const status = (owner === subject ? trigger?.status : undefined) ?? owner.run.end?.status;
  // After a SIGKILL the rise may be the processes of one group, so it proves only one kill.
  const mayBeGroup = status === SIGKILL_STATUS || pod.groupKills > 0;
  const last = owner.run.kills?.recent.at(-1);
  const isNews = !(mayBeGroup || isBehind) || !last || apart(last.time, time) > SAME_KILL_MS;
  if (isNews) takeRise({ ...owner, group: owner.group || mayBeGroup || isBehind }, rest, owner.run.end?.time ?? time);
  return isBehind && !mayBeGroup ? kills - rest + Number(isNews) : kills;
}

/** `members` have a run that the reading may concern, and `all` are the pod's containers, past and present. */
export function count(
  members: readonly Member[],
  all: readonly Container[],
  pod: Counters | undefined,
  time: bigint,
  trigger: Trigger | undefined,
): void {
  const explained = members.reduce((sum, member) => sum + countOwn(member, time), 0);
  if (pod?.version !== 2) return;
  const known = all.flatMap(({ podCounters }) => podCounters ?? []);
  const before = known.length > 0 ? known.reduce((a, b) => (b.kills > a.kills ? b : a)) : undefined;
  let kills = before ? before.kills + explained : pod.kills;
  const apps = members.filter(({ container }) => container.identity?.kind !== 'sandbox');
  const gone = apps.filter(({ own }) => !own);
  if (pod.kills > kills) kills += countRest(gone, pod.kills - kills, pod, time, trigger);
  // A pod's limit is the sum of its containers', so with one container it is that one's own in effect.
  const [only, other] = apps;
  if (before && pod.limitHits > before.limitHits && only?.container.identity?.memoryLimit && !other) markOwnLimit(only);
  if (kills === before?.kills && known.length === all.length) return;
  for (const container of all) container.podCounters = { kills, limitHits: pod.limitHits };
}
