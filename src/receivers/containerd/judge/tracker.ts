import { type Run, SIGKILL_STATUS } from '../../../failures/runs';
import { KILL } from '../../../failures/timing';
import { earliest, toMillis } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container, Identified } from '../containers/container';
import type { Identity } from '../containers/identity';
import type { Inferred } from '../containers/inferred';
import { type Event, execIdOf } from '../events/event';
import type { Exit } from '../events/record';
import { type MemorySource, Sampler } from '../sources/memory';
import type { Pods } from '../sources/pods';
import type { RunSource } from '../sources/source';
import { StreamClock } from './clock';
import { type OomSources, Ooms } from './ooms';
import { type CriSource, Starts } from './starts';
import { type VerdictParts, Verdicts } from './verdicts';

const FOLLOWED = new Set(['ContainerCreate', 'TaskCreate', 'TaskStart', 'TaskOOM', 'TaskExit', 'ContainerDelete']);

export interface Sources extends OomSources, Pick<VerdictParts, 'runSources' | 'lastWords'> {
  readonly pods: Pods | undefined;
  readonly cri: CriSource;
  readonly memory: MemorySource | undefined;
}

export interface TrackerParts extends Pick<VerdictParts, 'cache' | 'record' | 'save'> {
  readonly sources: Sources;
  /** The config's `failures`. */
  readonly judgesFailures: boolean;
  /** Makes the record of a kill that containerd never told of. */
  infer(kill: Inferred): void;
  onSample(container: Container, run: Run): void;
}

const hasUnrecordedKill = ({ runs }: Container): boolean =>
  runs.some(({ kills }) => kills?.recent.some(({ recorded }) => !recorded));

/** What goes on between events: kills that wait for their notice, starts that are watched, and verdicts that wait. */
export class Tracker {
  readonly clock = new StreamClock();
  readonly ooms: Ooms;
  readonly sampler: Sampler | undefined;
  readonly judgesFailures: boolean;
  /** The daemon's containers have been listed, so we know what runs. */
  hasListed = false;
  private readonly cache: ContainerCache;
  private readonly starts: Starts;
  private readonly verdicts: Verdicts | undefined;
  private readonly unrecorded: Set<Container>;
  private readonly followers: readonly RunSource[];
  private timer: NodeJS.Timeout | undefined;
  private polling = false;

  constructor(private readonly parts: TrackerParts) {
    const { cache, sources, judgesFailures, record, save } = parts;
    const { runSources, pods, lastWords } = sources;
    this.cache = cache;
    this.judgesFailures = judgesFailures;
    this.followers = judgesFailures ? [...runSources.values()].filter(({ follow }) => follow) : [];
    this.ooms = new Ooms(sources, cache, judgesFailures, (container) => this.changed(container));
    this.sampler = sources.memory && new Sampler(sources.memory, cache, parts.onSample);
    this.starts = new Starts(sources.cri, cache, (container) => this.changed(container));
    this.verdicts = judgesFailures
      ? new Verdicts({ cache, clock: this.clock, runSources, pods, lastWords, record, save })
      : undefined;
    this.unrecorded = new Set(cache.all().filter(hasUnrecordedKill));
    cache.onStep = (stepMs) => {
      // What waits for a time by the old clock would stall, or be cut short.
      this.clock.time &&= this.clock.time + stepMs;
      this.ooms.victims.shift(stepMs);
      this.verdicts?.reviewAllSoon();
    };
  }

  /** Call before a time by the present clock is compared with, or added to, what we know. */
  followClock(): void {
    this.cache.followClock();
  }

  /** A failure is on its way to the queues. */
  get isBusy(): boolean {
    return this.verdicts?.isBusy ?? false;
  }

  /** Whatever ended before this time, in milliseconds, has its verdict. */
  get judgedUntil(): number | undefined {
    return this.verdicts && Math.min(this.clock.time, this.verdicts.openSince);
  }

  start(): void {
    this.parts.sources.pods?.start((uid) => this.podChanged(uid));
    if (!this.parts.sources.kernelLog) return;
    this.pollKernelLog();
    this.timer = setInterval(() => this.pollKernelLog(), KILL.kernelPoll).unref();
  }

  /** Call after each listing of the daemon's containers. */
  listed(): void {
    this.hasListed = true;
    if (this.judgesFailures) this.starts.resume();
    for (const container of this.cache.active()) this.sampler?.watch(container);
    void this.ooms.takeFirstReadings();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.starts.stop();
    this.sampler?.stop();
    this.verdicts?.stop();
    const { kernelLog, cgroups, lastWords, cri, pods } = this.parts.sources;
    for (const source of [kernelLog, cgroups, lastWords, cri.health]) source?.close();
    await pods?.stop();
  }

  /** Call with each of a container's events, once it is part of the container's runs. `exit` is that of an exec. */
  follow(container: Container, { event, identity }: Identified, exit?: Exit): void {
    const { type, time, observedTime } = event;
    for (const source of this.followers) source.follow?.(container, event);
    if (exit?.status === SIGKILL_STATUS) {
      this.ooms.readKernelLog(container, time);
      void this.ooms.readCgroups(container, { time, observedTime });
    }
    if (type === 'TaskDelete' && identity?.pod && this.judgesFailures && !execIdOf(event)) {
      const end = container.runs.at(-1)?.end;
      if (end) end.cleanupMs ??= Math.max(0, toMillis(time - end.time));
      this.cache.updateIfCurrent(container);
    }
    if (exit || !FOLLOWED.has(type)) return;
    if (type === 'ContainerCreate') {
      this.ooms.sawCreation(container, event);
      if (this.judgesFailures) this.starts.created(container, event);
    } else if (type === 'TaskStart') this.starts.started(container);
    else if (type === 'ContainerDelete') for (const { end } of container.runs) if (end) end.removedAt ??= time;
    if (type === 'TaskStart') this.sampler?.watch(container);
    if (type === 'TaskExit') this.ooms.sawExit(container);
    if (container.starting && (type === 'TaskExit' || type === 'ContainerDelete')) this.starts.ended(container, event);
    this.changed(container, identity);
    if (identity?.pod && (type === 'ContainerCreate' || type === 'TaskExit'))
      this.verdicts?.reviewPod(identity.pod.uid);
  }

  /** Does for a pod's container what its creation would have, had we known then that it was one. */
  identifiedLate(container: Container, creation: Event): void {
    this.sampler?.watch(container);
    if (!container.identity?.pod) return;
    this.ooms.sawCreation(container, creation);
    if (this.judgesFailures && !container.runs.some(({ started }) => started)) this.starts.created(container, creation);
    this.changed(container);
    this.verdicts?.reviewPod(container.identity.pod.uid);
  }

  /** Infers a TaskOOM for each of the run's kills that has none. They were no later than `notAfter`. */
  recordKills(container: Container, run: Run, notAfter?: bigint, seenBefore: number = Number.POSITIVE_INFINITY): void {
    for (const kill of run.kills?.recent ?? []) {
      if (kill.recorded || kill.seenAt > seenBefore) continue;
      kill.recorded = true;
      if (notAfter !== undefined) kill.time = earliest(kill.time, notAfter - 1n);
      const { time, ordinal } = kill;
      this.cache.updateIfCurrent(container);
      this.parts.infer({ container, type: 'TaskOOM', time, ordinal, message: { container_id: container.id } });
    }
  }

  /** Call with the time, in milliseconds, up to which every event has been handled, and those of a gap inferred. */
  advance(time: number): void {
    const { victims } = this.ooms;
    this.clock.advance(time);
    for (const owner of victims.settle(time - KILL.notice)) this.changed(owner);
    for (const container of [...this.unrecorded]) {
      for (const run of container.runs) this.recordKills(container, run, run.end?.time, time - KILL.notice);
      this.changed(container);
    }
    this.verdicts?.reviewDue();
    this.pollKernelLog();
  }

  /** Call now and then, when the journal is up to date. */
  async poll(): Promise<void> {
    if (this.ooms.victims.waitingSince === undefined) this.parts.sources.kernelLog?.saveCursor();
    if (this.polling) return;
    this.polling = true;
    await this.ooms.poll();
    this.polling = false;
  }

  private podChanged(uid: string | undefined): void {
    if (uid === undefined) {
      this.verdicts?.reviewAllSoon();
      return;
    }
    const workload = this.parts.sources.pods?.ownerOf(uid);
    for (const container of this.cache.ofPod(uid)) {
      const { identity } = container;
      if (!workload || !identity || JSON.stringify(identity.workload) === JSON.stringify(workload)) continue;
      container.identity = { ...identity, workload };
      this.cache.update(container);
    }
    this.verdicts?.reviewPod(uid);
    this.parts.save();
  }

  private pollKernelLog(): void {
    const { victims } = this.ooms;
    this.followClock();
    victims.read();
    this.clock.wakeAt((victims.waitingSince ?? Number.POSITIVE_INFINITY) + KILL.notice);
  }

  private changed(container: Container, identity: Identity | undefined = container.identity): void {
    this.cache.updateIfCurrent(container);
    const waiting = container.runs.flatMap(({ kills }) => kills?.recent.filter(({ recorded }) => !recorded) ?? []);
    if (waiting.length === 0) this.unrecorded.delete(container);
    else this.unrecorded.add(container);
    for (const { seenAt } of waiting) this.clock.wakeAt(seenAt + KILL.notice);
    this.verdicts?.review(container, identity);
  }
}
