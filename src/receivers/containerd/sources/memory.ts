/** Samples the memory of each running container into its run's series: often while it is young, and then every 8 s. */
import { posix } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { addSample, type Series } from '../../../failures/evidence/series';
import { isRunning, type Run, sinceStart } from '../../../failures/runs';
import { MEMORY } from '../../../failures/timing';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';

/** The files are read in step with the event loop, which spares four trips to its threads for each. So it gets a turn often. */
const READS_PER_TURN = 64;
const SLOWEST = MEMORY.slowestSample / MEMORY.quickestSample;

export interface MemorySource {
  /** Bytes that cannot be reclaimed. Both are undefined if the cgroup is gone, or cannot be read. */
  memory(cgroup: string): number | undefined;
  wasFull(cgroup: string, limit: number, knownHits?: number): boolean | undefined;
  /** A recording has its readings ahead, each with its time since the epoch. */
  recorded?(cgroup: string): readonly (readonly [ms: number, bytes: number])[];
}

function seriesOf(run: Run): Series {
  run.memory ??= { samples: [], peak: 0 };
  return run.memory;
}

interface Watched {
  readonly container: Container;
  readonly run: Run;
  /** It is read at every tick that is a multiple of this power of two. So one waking serves all of a node's containers. */
  pace: number;
}

export class Sampler {
  private readonly watched = new Map<Container, Watched>();
  private timer: NodeJS.Timeout | undefined;
  private dueTick = Number.POSITIVE_INFINITY;
  private savedAt = performance.now();

  /** `onSample` is told of each series that has grown. */
  constructor(
    private readonly source: MemorySource,
    private readonly cache: ContainerCache,
    private readonly onSample: (container: Container, run: Run) => void,
  ) {}

  /** Call when it may have started. */
  watch(container: Container): void {
    const [{ identity }, run] = [container, container.runs.at(-1)];
    if (!run || !isRunning(run) || !identity?.cgroup || identity.kind === 'sandbox') return;
    this.watched.set(container, { container, run, pace: 1 });
    for (const [time, bytes] of this.source.recorded?.(identity.cgroup) ?? [])
      addSample(seriesOf(run), [Math.max(0, sinceStart(run, time)), bytes]);
    this.wake(1);
  }

  /** Call before an OOM or a failed exit is judged. A pod's cgroup outlives its container's, and stands in for it. */
  sawEnd({ identity, runs, podCounters }: Container): void {
    const [run, { cgroup, memoryLimit: limit, pod } = {}] = [runs.at(-1), identity];
    if (!run || !cgroup || !limit) return;
    const above = posix.dirname(cgroup);
    // It can be killed before its first sample, which says something only where samples can be had.
    if (!run.memory && (this.source.memory(cgroup) ?? this.source.memory(above)) === undefined) return;
    const series = seriesOf(run);
    series.wasFull =
      this.source.wasFull(cgroup, limit) ??
      series.wasFull ??
      (pod && this.source.wasFull(above, limit, podCounters?.limitHits));
  }

  stop(): void {
    clearTimeout(this.timer);
    this.save();
    this.watched.clear();
  }

  private save(): void {
    this.savedAt = performance.now();
    for (const [container, { run }] of this.watched) if (run.memory) this.cache.updateIfCurrent(container);
  }

  private wake(pace: number): void {
    const tick = (Math.floor(performance.now() / MEMORY.quickestSample / pace) + 1) * pace;
    if (tick >= this.dueTick) return;
    clearTimeout(this.timer);
    this.dueTick = tick;
    this.timer = setTimeout(() => void this.sweep(tick), tick * MEMORY.quickestSample - performance.now() + 1).unref();
  }

  private async sweep(tick: number): Promise<void> {
    this.cache.followClock();
    // A late timer stands for the ticks that it passed.
    const latest = Math.max(tick, Math.floor(performance.now() / MEMORY.quickestSample));
    let [quickest, reads] = [SLOWEST, 0];
    for (const watched of this.watched.values()) {
      const { container, run } = watched;
      if (!isRunning(run) || this.cache.peek(container.namespace, container.id) !== container) {
        this.watched.delete(container);
        continue;
      }
      const isDue = latest % watched.pace <= latest - tick;
      if (isDue) this.sample(watched);
      quickest = Math.min(quickest, watched.pace);
      if (isDue && ++reads % READS_PER_TURN === 0) await nextTurn();
    }
    if (performance.now() - this.savedAt >= MEMORY.save) this.save();
    this.dueTick = Number.POSITIVE_INFINITY;
    if (this.watched.size > 0) this.wake(quickest);
  }

  private sample(watched: Watched): void {
    const { container, run } = watched;
    const bytes = this.source.memory(container.identity?.cgroup ?? '');
    const age = sinceStart(run, Date.now());
    const wanted = bytes === undefined || !run.startedAt ? SLOWEST : age / 8 / MEMORY.quickestSample;
    watched.pace = Math.min(SLOWEST, 2 ** Math.floor(Math.log2(Math.max(1, wanted))));
    if (!bytes || age <= (run.memory?.samples.at(-1)?.[0] ?? -1)) return;
    addSample(seriesOf(run), [age, bytes]);
    this.onSample(container, run);
  }
}
