/** Notices containers that were created and could not be started, for which containerd sends no event. */

import type { Source } from '../../../failures/payload';
import { beginRun } from '../../../failures/runs';
import { START } from '../../../failures/timing';
import { messageOf } from '../../../model/errors';
import { runtimeMessage } from '../../../model/runtime-message';
import { toMillis } from '../../../model/time';
import type { SourceHealth } from '../../../telemetry/health';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import { isDocker } from '../containers/identity';
import type { ContainerStatus } from '../daemon/cri';
import type { Event } from '../events/event';
import { neighboursOf, successorOf } from './facts';

export interface CriSource {
  /** Undefined if CRI has no such container. Throws if it does not answer. */
  containerStatus(id: string): Promise<ContainerStatus | undefined>;
  readonly health: SourceHealth;
}

interface StartFailure {
  readonly time: bigint;
  readonly source: Source;
  readonly status?: number;
  readonly message?: string;
}

export class Starts {
  private readonly timers = new Map<Container, NodeJS.Timeout>();
  private stopped = false;

  /** `onChange` is called when a container is known to have started, or not to have. */
  constructor(
    private readonly cri: CriSource,
    private readonly cache: ContainerCache,
    private readonly onChange: (container: Container) => void,
  ) {}

  /** Takes up the watch that the journal shows. */
  resume(): void {
    for (const container of this.cache.active()) if (container.starting) this.checkIn(START.firstCheck, container);
  }

  stop(): void {
    this.stopped = true;
    for (const timer of this.timers.values()) clearTimeout(timer);
  }

  /** Anyone else may create a container with no wish to start it. */
  created(container: Container, { time, inferred }: Event): void {
    const { identity, namespace } = container;
    if (identity?.pod ? identity.kind === 'sandbox' : !isDocker(namespace)) return;
    container.starting = { time, seenAt: inferred ? 0 : Date.now() };
    if (!identity?.pod) return;
    this.checkIn(START.firstCheck, container);
    for (const other of this.cache.ofPod(identity.pod.uid))
      if (other !== container && this.timers.has(other) && other.identity?.name === identity.name)
        void this.check(other, 0);
  }

  started(container: Container): void {
    container.starting = undefined;
    clearTimeout(this.timers.get(container));
    this.timers.delete(container);
  }

  /** Call at the exit or the deletion of a container that has not started. */
  ended(container: Container, event: Event): void {
    if (container.identity?.pod) void this.check(container, 0);
    else if (event.type !== 'ContainerDelete') return;
    // Docker creates a container only in order to start it.
    else if (this.sawNoStart(container) && !event.inferred)
      this.fail(container, { time: event.time, source: 'events' });
    else this.settle(container);
  }

  /** We have been subscribed ever since its creation. */
  private sawNoStart({ starting }: Container): boolean {
    return starting !== undefined && starting.seenAt >= toMillis(this.cache.subscribedAt);
  }

  private checkIn(ms: number, container: Container): void {
    clearTimeout(this.timers.get(container));
    if (this.stopped || !container.identity?.pod) return;
    this.timers.set(container, setTimeout(() => void this.check(container, ms), ms).unref());
  }

  private async ask({ id }: Container): Promise<ContainerStatus | undefined> {
    try {
      const status = await this.cri.containerStatus(id);
      this.cri.health.ok();
      return status;
    } catch (error) {
      const why = messageOf(error).replace(/,.*/s, '');
      this.cri.health.fail(`CRI does not answer (${why}), so a start that fails is noticed late, and has no message`);
      return undefined;
    }
  }

  private async check(container: Container, waitedMs: number): Promise<void> {
    const status = await this.ask(container);
    const { starting } = container;
    if (!starting || this.stopped) return;
    const hasRun = container.runs.some(({ end }) => end) || (status && status.startedAt > 0n);
    const nextMs = Math.max(START.firstCheck, 2 * waitedMs);
    if (status?.state === 'exited' && status.reason === 'StartError') {
      const { finishedAt, exitCode, message } = status;
      this.fail(container, { time: finishedAt || starting.time, source: 'cri', status: exitCode, message });
    } else if (hasRun || status?.state === 'exited') this.settle(container);
    else if (this.sawNoStart(container) && successorOf(container, neighboursOf(this.cache, container), starting.time))
      this.fail(container, { time: starting.time, source: 'events' });
    else if (container.deleted || nextMs > START.lastCheck) this.settle(container);
    else this.checkIn(nextMs, container);
  }

  private fail(container: Container, { time, source, status, message }: StartFailure): void {
    const last = container.runs.at(-1);
    const run = last && !last.started && !last.end?.unstarted ? last : beginRun(container.runs, 0);
    if (run.exit === 'none') run.exit = 'unreported';
    const why = runtimeMessage(message);
    run.end = { time, seenAt: Date.now(), status, unstarted: true, message: why, sources: [source], open: true };
    this.settle(container);
  }

  private settle(container: Container): void {
    this.started(container);
    this.onChange(container);
  }
}
