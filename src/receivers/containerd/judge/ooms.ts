/** Gathers what the kernel's log and the cgroups know of OOM kills, when an event gives reason to, and now and then. */
import { posix } from 'node:path';
import {
  apart,
  type Counters,
  isStale,
  type Ledger,
  type Member,
  observe,
  observeCounters,
  type Trigger,
} from '../../../failures/kills';
import type { Run } from '../../../failures/runs';
import { KILL } from '../../../failures/timing';
import { fromMillis, now } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import { type Container, inSamePod } from '../containers/container';
import { Key } from '../containers/keys';
import type { Event } from '../events/event';
import type { CgroupSource } from '../sources/cgroups';
import type { KernelLogSource } from '../sources/kernel-log';
import { Victims } from './victims';

/** A container's own counters, as far as they have been read. */
export interface Reading {
  own?: Counters;
  /** A reading is under way. */
  reading: boolean;
}

export interface OomSources {
  readonly kernelLog: KernelLogSource | undefined;
  readonly cgroups: CgroupSource | undefined;
}

/** Only a pod's cgroup is known to hold nothing but its containers. */
function podCgroupOf({ identity }: Container): string | undefined {
  return identity?.pod && identity.cgroup ? posix.dirname(identity.cgroup) : undefined;
}

function countableRun({ runs }: Container): Run | undefined {
  const run = runs.at(-1);
  const justEnded = run?.end && !run.end.counted && run.end.time > now() - fromMillis(KILL.justEnded);
  return run?.exit === 'none' || justEnded ? run : undefined;
}

export class Ooms {
  readonly victims: Victims;
  /** For each container that we have looked at, the total that includes its kills, or '' if there is none. */
  private readonly totalOf = new WeakMap<Container, string>();
  /** The time of each run's last notice that was taken for an echo because its counter did not show the kill. */
  private readonly doubted = new WeakMap<Run, bigint>();
  /** Those that may have ended too lately for a reading to have covered them. */
  private readonly ended = new Set<Container>();
  private totals = new Map<string, number | undefined>();

  /** `onChange` is called for each container whose ledger or counters may have changed. */
  constructor(
    private readonly sources: OomSources,
    private readonly cache: ContainerCache,
    private readonly judged: boolean,
    private readonly onChange: (container: Container) => void,
  ) {
    this.victims = new Victims(sources.kernelLog, cache, (container, run) => this.ledgerOf(container, run));
  }

  ledgerOf({ identity }: Container, run: Run): Ledger {
    return { run, group: identity?.oomGroup === true, judged: this.judged && identity?.kind !== 'sandbox' };
  }

  readKernelLog(container: Container, time: bigint): void {
    this.victims.read();
    for (const owner of this.victims.claim(container, time)) this.onChange(owner);
  }

  /** Resolves with the container's own counters. Undefined if there is nothing to read. */
  readCgroups(container: Container, trigger?: Trigger): Promise<Counters | undefined> | undefined {
    const { cgroups } = this.sources;
    if (!cgroups || !container.identity?.cgroup) return undefined;
    // Outside a pod, the cgroup may by now be that of the id's next run.
    if (trigger && !container.identity.pod && isStale(trigger)) return undefined;
    return this.sweep(cgroups, container, trigger);
  }

  /** Takes the reading that later ones are compared with, if its pod has none. */
  sawCreation(container: Container, event: Event): void {
    if (!event.inferred) this.victims.sawCreation(container);
    if (!this.sources.cgroups || !podCgroupOf(container)) return;
    const all = this.sharingCgroupWith(container);
    container.podCounters = all.findLast(({ podCounters }) => podCounters)?.podCounters;
    if (container.podCounters) return;
    // By now a reading could include kills that are still to come in the stream, but a new pod began with none.
    if (isStale(event) && container.identity?.kind === 'sandbox') container.podCounters = { kills: 0, limitHits: 0 };
    else void this.readCgroups(container);
  }

  sawExit(container: Container): void {
    if (this.sources.cgroups && countableRun(container)) this.ended.add(container);
  }

  /** Takes the readings that later ones are compared with, for the containers that were there before us. */
  async takeFirstReadings(): Promise<void> {
    const lacksReading = (container: Container): boolean =>
      container.runs.at(-1)?.counter === undefined && !container.podCounters;
    for (const container of this.watched()) if (lacksReading(container)) await this.readCgroups(container);
  }

  /** Whether a notice may be about a kill that has yet to show. Under cgroup v1 the notice comes first. */
  isEarlyNotice(container: Container, run: Run, time: bigint, own: Counters | undefined): boolean {
    const hasKill = run.kills?.recent.some(({ recorded }) => !recorded);
    return own?.version === 1 && !hasKill && this.killsBeside(container, time).length === 0;
  }

  /** True if the notice is the record of a kill, and false if it is an echo. */
  takeNotice(
    container: Container,
    run: Run,
    notice: Event,
    { own, reading }: Reading,
    endedAt: bigint | undefined,
  ): boolean {
    const { time } = notice;
    const isSandbox = container.identity?.kind === 'sandbox';
    // Under cgroup v1, every container below a full cgroup gets a notice, and that cgroup may be the one of all pods.
    const version = this.sources.cgroups?.version;
    // If its cgroup has gone, so has the container, which is then the likely victim.
    const livesOn = version === 1 && (own !== undefined || reading);
    const isAnothers = livesOn
      ? this.killsBeside(container, time, () => true).length > 0
      : version !== 2 && this.killsBeside(container, time).includes('parent');
    const inDoubt = isSandbox || isAnothers;
    const named = run.kills?.recent.some(({ recorded, oom }) => !recorded && oom?.pid);
    const unexplained = run.kills?.recent.some(({ recorded }) => !recorded) || (!inDoubt && !own?.kills);
    if (!named && unexplained) this.victims.claimUnnamed(container, run, time);
    const counterIsCurrent = own !== undefined && own.kills > 0;
    const mayBeHeldUp = version !== 2 && isStale(notice);
    const observation = { from: 'notice', time, inDoubt, counterIsCurrent, endedAt, mayBeHeldUp } as const;
    const isKill = observe(this.ledgerOf(container, run), observation) !== undefined;
    if (!isKill && livesOn && !isSandbox) this.doubted.set(run, time);
    return isKill;
  }

  /** Finds kills that no event hints at. Usually that takes one reading for the whole node. */
  async poll(): Promise<void> {
    const { cgroups } = this.sources;
    if (!cgroups) return;
    const watched = this.watched();
    const fresh = new Set(watched.filter((container) => !this.totalOf.has(container)));
    for (const container of fresh)
      this.totalOf.set(container, (await cgroups.findTotal(container.identity?.cgroup ?? '')) ?? '');
    const before = this.totals;
    const totals = new Map<string, number | undefined>();
    for (const name of new Set(watched.map((container) => this.totalOf.get(container))))
      if (name) totals.set(name, await cgroups.total(name));
    this.totals = totals;
    if (watched.some(({ runs }) => runs.at(-1)?.exit === 'none')) cgroups.report(totals.size > 0);
    const done = new Set<string | undefined>();
    for (const container of watched) {
      const [name, cgroup] = [this.totalOf.get(container), podCgroupOf(container) ?? container.identity?.cgroup];
      if (!name || done.has(cgroup) || (!fresh.has(container) && totals.get(name) === before.get(name))) continue;
      done.add(cgroup);
      await this.readCgroups(container);
    }
  }

  /**
   * The counter may have been read between a notice and its kill, and be gone by the next reading. A failed exit then
   * speaks for the kill, unless one at a limit that the container shares explains the notice.
   */
  private settleDoubt(container: Container, member: Member, { status, time }: Trigger): void {
    const { run, own } = member;
    const notice = this.doubted.get(run);
    if (notice === undefined || own || !status || apart(notice, time) > KILL.survival) return;
    const isExplained =
      run.kills?.recent.some((kill) => apart(kill.time, notice) <= KILL.same) ||
      this.killsBeside(container, notice).length > 0 ||
      this.killsBeside(container, notice, () => true).includes('parent');
    if (!isExplained) observe(member, { from: 'events', time: notice });
  }

  /** The scope of each kill in other containers that a notice could be about: by default, in those of its pod. */
  private killsBeside(
    container: Container,
    time: bigint,
    isNear: typeof inSamePod = inSamePod,
  ): (string | undefined)[] {
    return this.cache
      .find([-1, 0, 1].map((slots) => Key.kill(time, slots)))
      .filter((other) => other !== container && isNear(container, other))
      .flatMap(({ runs }) => runs.at(-1)?.kills?.recent ?? [])
      .filter((kill) => kill.time >= container.createdAt && apart(kill.time, time) <= KILL.same)
      .map(({ oom }) => oom?.scope);
  }

  private watched(): Container[] {
    for (const container of this.ended) if (!countableRun(container)) this.ended.delete(container);
    const all = new Set([...this.cache.active(), ...this.ended]);
    return [...all].filter((container) => container.identity?.cgroup && countableRun(container));
  }

  private sharingCgroupWith(container: Container): Container[] {
    const above = podCgroupOf(container);
    const isBeside = (other: Container): unknown =>
      other !== container && other.identity?.cgroup?.startsWith(`${above}/`);
    return above ? [container, ...this.cache.ofPod(container.identity?.pod?.uid).filter(isBeside)] : [container];
  }

  private async sweep(cgroups: CgroupSource, container: Container, trigger?: Trigger): Promise<Counters | undefined> {
    const above = podCgroupOf(container);
    const all = this.sharingCgroupWith(container);
    const runs = all.map((each) => (trigger && each === container ? each.runs.at(-1) : countableRun(each)));
    const ended = runs.map((run) => run?.end);
    // The pod's first: a kill between the readings then shows in its container's counter, and is not left over.
    const pod = above && cgroups.version !== 1 ? await cgroups.counters(above) : undefined;
    const members = new Map<Container, Member>();
    for (const [index, each] of all.entries()) {
      const run = runs[index];
      if (run)
        members.set(each, {
          ...this.ledgerOf(each, run),
          isSandbox: each.identity?.kind === 'sandbox',
          hasLimit: each.identity?.memoryLimit !== undefined,
          own: await cgroups.counters(each.identity?.cgroup ?? ''),
        });
    }
    // The counters are as of now, so the kills that the log has by now must be in the ledgers.
    this.readKernelLog(container, now());
    const stateOf = ({ runs, podCounters }: Container): string =>
      [runs.at(-1)?.counter, runs.at(-1)?.kills?.count, runs.at(-1)?.kills?.uncounted, podCounters?.kills].join();
    const states = all.map(stateOf);
    const member = members.get(container);
    const known = all.flatMap(({ podCounters }) => podCounters ?? []);
    const [before] = known.toSorted((a, b) => b.kills - a.kills);
    const [time, subject] = [trigger?.time ?? now(), trigger && member];
    const counts = observeCounters({ members: [...members.values()], pod, before, time, trigger, subject });
    if (counts && (counts.kills !== before?.kills || known.length < all.length))
      for (const each of all) each.podCounters = counts;
    if (member && trigger) this.settleDoubt(container, member, trigger);
    for (const end of ended) if (end) end.counted = true;
    for (const [index, each] of all.entries()) if (stateOf(each) !== states[index]) this.onChange(each);
    return member?.own;
  }
}
