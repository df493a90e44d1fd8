/** Finds the run that each kill in the kernel's log belongs to, and enters it in that run's ledger. */
import { type Ledger, observe } from '../../../failures/kills';
import type { OomScope } from '../../../failures/payload';
import { findOrBeginRun, isRunning, type Run } from '../../../failures/runs';
import { KILL } from '../../../failures/timing';
import { shifted } from '../../../model/clock';
import { toMillis } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import { Key, type KeyOf, RANDOM_ID_LENGTH } from '../containers/keys';
import type { KernelLogSource, LoggedKill } from '../sources/kernel-log';
import type { KernelKill } from '../sources/kernel-records';

const MAX_UNCLAIMED = 1024;

/** Whether the cgroup is the container's, or below it. On a node that is itself a container, the kernel's paths are longer. */
function isWithin(cgroup: string, { id, identity }: Container): boolean {
  const path = `${cgroup}/`;
  if (identity?.cgroup && id.length < RANDOM_ID_LENGTH) return path.includes(`${identity.cgroup}/`);
  return path.includes(`/${id}/`) || path.includes(`-${id}.scope/`) || path.includes(`:${id}/`);
}

/** Those of every container that the kill could be in: by its pid, or by each name that `isWithin` would look for. */
function keysFor({ cgroup, pid }: KernelKill): KeyOf[] {
  const namesIn = (part: string): string[] => [
    part,
    ...[...part.matchAll(/[-:]/g)].map(({ index }) => part.slice(index + 1).replace(/\.scope$/, '')),
  ];
  return cgroup ? cgroup.split('/').flatMap(namesIn).map(Key.cgroup) : [Key.pid(pid)];
}

export class Victims {
  private unclaimed: LoggedKill[] = [];
  /** Those whose creation we saw. What the log held before we ever read it can concern no others. */
  private readonly created = new WeakSet<Container>();

  constructor(
    private readonly log: KernelLogSource | undefined,
    private readonly cache: ContainerCache,
    private readonly ledgerOf: (container: Container, run: Run) => Ledger,
  ) {}

  /** When we learnt of the oldest kill that no run has taken yet. */
  get waitingSince(): number | undefined {
    return this.unclaimed[0]?.seenAt;
  }

  sawCreation(container: Container): void {
    if (this.unclaimed.length > 0) this.created.add(container);
  }

  /** Call when the clock has been stepped. */
  shift(stepMs: number): void {
    this.unclaimed = this.unclaimed.map((logged) => ({
      ...logged,
      time: shifted(logged.time, stepMs),
      seenAt: logged.seenAt + stepMs,
    }));
  }

  read(): void {
    const found = this.log?.read();
    if (found?.length) this.unclaimed = [...this.unclaimed, ...found].slice(-MAX_UNCLAIMED);
  }

  /** Enters the kills of the container's pod. Returns the containers that had some. `time` is how far its events have got. */
  claim(container: Container, time: bigint): Container[] {
    if (this.unclaimed.length === 0) return [];
    if (container.identity?.pod) {
      const members = [container, ...this.cache.ofPod(container.identity.pod.uid)];
      return this.claimFor(() => members, Boolean);
    }
    // Outside a pod an id has many runs, and a later kill may be a later run's.
    return this.claimFor(
      () => [container],
      (logged) => toMillis(logged.time - time) <= KILL.same,
    );
  }

  /** Enters what we learnt of before this time, and forgets those kills that were in no container that we know. */
  settle(seenBefore: number): Container[] {
    const isDue = ({ seenAt }: LoggedKill): boolean => seenAt <= seenBefore;
    const owners = this.claimFor((kill) => this.cache.find(keysFor(kill)), isDue);
    this.unclaimed = this.unclaimed.filter((logged) => !isDue(logged));
    return owners;
  }

  /** Gives a notice the kill beside it that names no cgroup, unless that could as well be another's. */
  claimUnnamed(container: Container, run: Run, time: bigint): void {
    const near = this.unclaimed.filter((logged) => {
      const lead = toMillis(time - logged.time);
      return !logged.kill.cgroup && lead <= KILL.beforeNotice && lead >= -KILL.afterNotice;
    });
    const previous = run.kills?.recent.findLast(({ oom }) => oom?.process)?.oom?.process;
    const logged = near.find(({ kill }) => kill.process === previous) ?? (near.length === 1 ? near[0] : undefined);
    if (!logged) return;
    this.unclaimed = this.unclaimed.filter((each) => each !== logged);
    this.enter(container, run, logged);
  }

  private claimFor(
    candidates: (kill: KernelKill) => Container[],
    isReady: (logged: LoggedKill) => boolean,
  ): Container[] {
    const owners = new Set<Container>();
    this.unclaimed = this.unclaimed.filter((logged) => {
      const owner = isReady(logged) ? candidates(logged.kill).findLast((each) => this.owns(each, logged)) : undefined;
      if (!owner) return true;
      const latestStart = toMillis(logged.time) + (owner.runs.length > 1 ? 0 : Number.POSITIVE_INFINITY);
      const run =
        owner.runs.find(({ pid }) => pid === logged.kill.pid) ??
        owner.runs.findLast(({ startedAt }) => startedAt <= latestStart) ??
        findOrBeginRun(owner.runs, 0);
      this.enter(owner, run, logged);
      owners.add(owner);
      return false;
    });
    return [...owners];
  }

  private owns(container: Container, { kill, time, backlog }: LoggedKill): boolean {
    if (backlog === 'old' && !(this.created.has(container) && container.createdAt <= time)) return false;
    if (kill.cgroup) return isWithin(kill.cgroup, container);
    const isAtThatTime = ({ end }: Run): boolean => !end || Math.abs(toMillis(end.time - time)) <= KILL.same;
    return container.runs.some((run) => run.pid === kill.pid && (run.exit === 'none' || run.end) && isAtThatTime(run));
  }

  private enter(container: Container, run: Run, { kill, time, seenAt, backlog }: LoggedKill): void {
    const scope = this.scopeOf(container, kill);
    const { process, pid, rss, sequence, group } = kill;
    const oom = { scope, limit: scope === 'parent' ? kill.limit : undefined, process, pid, rss };
    const isBacklog = backlog !== undefined;
    observe(this.ledgerOf(container, run), { from: 'kernel_log', time, seenAt, oom, sequence, group, isBacklog });
  }

  private scopeOf(container: Container, { nodeWide, fullCgroup, limit }: KernelKill): OomScope | undefined {
    if (nodeWide) return 'node';
    if (!fullCgroup) return undefined;
    if (isWithin(fullCgroup, container)) return 'container';
    // A pod's limit is the sum of its containers', so with one container it is that one's own in effect.
    const own = container.identity?.pod && container.identity.memoryLimit;
    const isOwn = own && (limit === undefined || Math.abs(limit - own) < own / 100);
    return isOwn && isAlone(this.cache, container) ? 'container' : 'parent';
  }
}

/** No other container of its pod is running, but for the sandbox. */
function isAlone(cache: ContainerCache, container: Container): boolean {
  const isOther = (other: Container): boolean =>
    other.identity?.kind === 'container' && other.identity.name !== container.identity?.name;
  return !cache.ofPod(container.identity?.pod?.uid).some((other) => isOther(other) && other.runs.some(isRunning));
}
