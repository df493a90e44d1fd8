/**
 * The reducer for OOM kills. containerd's notices, the kernel's log and the cgroups' counters each show some of them, in
 * any order. `observe` matches them, so that each kill is entered in its run's ledger once.
 */
import { toMillis } from '../model/time';
import type { Oom, Source } from './payload';
import { type Kill, type Kills, type Run, SIGKILL_STATUS } from './runs';
import { EVENT, KILL } from './timing';

const KILLS_KEPT = 4;
/** Bounds what one reading of a counter can make us hold and send. */
const MAX_KILLS_AT_ONCE = 1000;

/** A run, with what the ledger must know of its container. */
export interface Ledger {
  readonly run: Run;
  /** An OOM kills all of its processes together. */
  readonly group: boolean;
  /** Whether kills get a verdict. */
  readonly judged: boolean;
}

/** containerd's TaskOOM, with what else is known at that moment. */
interface Notice {
  readonly from: 'notice';
  readonly time: bigint;
  /** Only another source can show that the kill was this container's own. */
  readonly inDoubt: boolean;
  /** Its own counter was just read, and every kill that it shows is in the ledger. */
  readonly counterIsCurrent: boolean;
  /** When the run ended, even if that exit still waits for its evidence. */
  readonly endedAt: bigint | undefined;
  /** It came late, under a version of cgroups that can give several notices of one kill. */
  readonly mayBeHeldUp: boolean;
}

interface KernelLine {
  readonly from: 'kernel_log';
  readonly time: bigint;
  readonly seenAt: number;
  readonly oom: Oom;
  readonly sequence: number;
  readonly group?: boolean;
  /** We may have read it before our restart. */
  readonly isBacklog: boolean;
}

/** The run's exit shows that a notice which was in doubt, or CRI's reason, stood for a kill. */
interface Proof {
  readonly from: 'events' | 'cri';
  readonly time: bigint;
}

export interface Counters {
  /** Processes killed. In version 2 these counts include those of the cgroups below. */
  readonly kills: number;
  readonly groupKills: number;
  /** How often its own limit, or one below it, could not be met. */
  readonly limitHits: number;
  readonly version: 1 | 2;
}

export type PodCounts = Pick<Counters, 'kills' | 'limitHits'>;

/** A run that a reading of its pod's cgroups may concern. */
export interface Member extends Ledger {
  /** Undefined if its cgroup has gone. */
  readonly own: Counters | undefined;
  readonly isSandbox: boolean;
  readonly hasLimit: boolean;
}

/** The event that made us read the counters. */
export interface Trigger {
  readonly time: bigint;
  readonly observedTime: bigint;
  /** Set if it is the end of a run. */
  readonly status?: number;
  readonly inferred?: boolean;
}

export interface Reading {
  readonly members: readonly Member[];
  readonly pod: Counters | undefined;
  /** The pod's counters, as far as they were accounted for. */
  readonly before: PodCounts | undefined;
  readonly time: bigint;
  readonly trigger: Trigger | undefined;
  /** Whose event the trigger is. */
  readonly subject: Member | undefined;
}

export function isStale({ time, observedTime }: Pick<Trigger, 'time' | 'observedTime'>): boolean {
  return toMillis(observedTime - time) > EVENT.stale;
}

export const apart = (a: bigint, b: bigint): number => Math.abs(toMillis(a - b));

function killsOf(run: Run): Kills {
  run.kills ??= { count: 0, recent: [], uncounted: 0 };
  return run.kills;
}

/** While a group dies, all else that the sources show is the same kill. A kill at a limit inside the container spares the group. */
function groupKillOf({ run, group }: Ledger, time: bigint): Kill | undefined {
  const last = group || run.kills?.group ? run.kills?.recent.at(-1) : undefined;
  return last && apart(last.time, time) <= KILL.slowDeath ? last : undefined;
}

function addSource({ sources }: Kill, source: Source): void {
  if (!sources.includes(source)) sources.push(source);
}

function enter({ run, judged }: Ledger, time: bigint, source: Source, seenAt: number = Date.now()): Kill {
  const kills = killsOf(run);
  const ordinal = ++kills.count;
  const kill = { ordinal, time, seenAt, recorded: false, noticed: false, open: judged, sources: [source] };
  kills.recent = kills.recent.filter((old) => old.open || !old.recorded || old.ordinal > ordinal - KILLS_KEPT);
  kills.recent.push(kill);
  if (source !== 'cgroup') kills.uncounted++;
  return kill;
}

function takeKernelKill(
  ledger: Ledger,
  { time, seenAt, oom, sequence, group, isBacklog }: KernelLine,
): Kill | undefined {
  const kills = killsOf(ledger.run);
  if (isBacklog && sequence <= (kills.sequence ?? -1)) return undefined;
  kills.sequence = Math.max(sequence, kills.sequence ?? -1);
  if (group) kills.group = true;
  const isSame = (kill: Kill): boolean => kill.oom?.pid === undefined && apart(kill.time, time) <= KILL.same;
  const ofGroup = kills.group ? groupKillOf(ledger, time) : undefined;
  const kill = ofGroup ?? kills.recent.find(isSame) ?? enter(ledger, time, 'kernel_log', seenAt);
  addSource(kill, 'kernel_log');
  if (kill.oom?.pid === undefined) kill.oom = { ...oom, scope: oom.scope ?? kill.oom?.scope };
  return kill;
}

/** Takes as much of a counter's rise as known kills explain, and returns the rest. */
function explainRise(ledger: Ledger, rise: number, time: bigint): number {
  const { kills } = ledger.run;
  if (!kills || rise === 0) return rise;
  const explained = Math.min(rise, kills.uncounted);
  for (const kill of kills.recent.filter(({ sources }) => !sources.includes('cgroup')).slice(0, explained))
    addSource(kill, 'cgroup');
  kills.uncounted -= explained;
  // The counter counts each process of a group.
  return groupKillOf(ledger, time) ? 0 : rise - explained;
}

function takeRise(ledger: Ledger, rise: number, time: bigint): void {
  const most = ledger.group ? 1 : MAX_KILLS_AT_ONCE;
  for (let left = Math.min(explainRise(ledger, rise, time), most); left > 0; left--) enter(ledger, time, 'cgroup');
}

function isRepeat(last: Kill, { time, counterIsCurrent, endedAt, mayBeHeldUp }: Notice): boolean {
  // A daemon that has stood still passes on what waited for it in any order.
  const [first, second] = last.time <= time ? [last.time, time] : [time, last.time];
  if (counterIsCurrent || (endedAt !== undefined && second >= endedAt && apart(first, endedAt) <= KILL.same))
    return true;
  if (mayBeHeldUp && Math.abs(apart(first, second) - KILL.publish) <= KILL.overrun) return true;
  // The kernel's log showed the last kill, and so would have shown another.
  return apart(last.time, time) <= (last.sources.includes('kernel_log') ? KILL.same : KILL.repeat);
}

/** Returns the kill that the notice is the record of, or undefined if it is an echo. */
function takeNotice(ledger: Ledger, notice: Notice): Kill | undefined {
  const { time } = notice;
  const recent = ledger.run.kills?.recent ?? [];
  const [nearest] = recent
    .filter(({ recorded }) => !recorded)
    .sort((a, b) => apart(a.time, time) - apart(b.time, time));
  const last = recent.findLast(({ recorded }) => recorded);
  // When we lag, the ledger is ahead of the stream, and a repeat must not take the place of a later kill's notice.
  const repeats =
    nearest && last && apart(last.time, time) <= KILL.repeat && toMillis(nearest.time - time) > KILL.repeat;
  if (repeats) return undefined;
  if (!nearest) {
    const inferred = recent.find((kill) => !kill.noticed && apart(kill.time, time) <= KILL.lateNotice);
    if (inferred) inferred.noticed = true;
    if (inferred || notice.inDoubt || groupKillOf(ledger, time) || (last && isRepeat(last, notice))) return undefined;
  }
  const kill = nearest ?? enter(ledger, time, 'events');
  addSource(kill, 'events');
  return Object.assign(kill, { time, recorded: true, noticed: true });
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
function countRest(gone: Member[], kills: number, pod: Counters, reading: Reading): number {
  const { time, trigger } = reading;
  const rest = gone.reduce((left, member) => explainRise(member, left, time), kills);
  const subject = gone.find((member) => member === reading.subject);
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
  const isNews = !(mayBeGroup || isBehind) || !last || apart(last.time, time) > KILL.same;
  if (isNews) takeRise({ ...owner, group: owner.group || mayBeGroup || isBehind }, rest, owner.run.end?.time ?? time);
  return isBehind && !mayBeGroup ? kills - rest + Number(isNews) : kills;
}

/** Takes in what a source shows of one run. Returns the kill that it stands for, or undefined if it is an echo. */
export function observe(ledger: Ledger, observation: Notice | KernelLine | Proof): Kill | undefined {
  if (observation.from === 'notice') return takeNotice(ledger, observation);
  if (observation.from === 'kernel_log') return takeKernelKill(ledger, observation);
  return Object.assign(enter(ledger, observation.time, observation.from), { noticed: observation.from === 'events' });
}

/**
 * Takes in one reading of a pod's cgroups, and returns how much of the pod's counters is now accounted for. A container's
 * own counter is exact, but under systemd it goes with the container. The pod's stays, and what the containers' counters
 * leave of it must have been one of those that went.
 */
export function observeCounters(reading: Reading): PodCounts | undefined {
  const { members, pod, before, time } = reading;
  const explained = members.reduce((sum, member) => sum + countOwn(member, time), 0);
  if (pod?.version !== 2) return undefined;
  let kills = before ? before.kills + explained : pod.kills;
  const apps = members.filter(({ isSandbox }) => !isSandbox);
  const gone = apps.filter(({ own }) => !own);
  if (pod.kills > kills) kills += countRest(gone, pod.kills - kills, pod, reading);
  // A pod's limit is the sum of its containers', so with one container it is that one's own in effect.
  const [only, other] = apps;
  if (before && pod.limitHits > before.limitHits && only?.hasLimit && !other) markOwnLimit(only);
  return { kills, limitHits: pod.limitHits };
}
