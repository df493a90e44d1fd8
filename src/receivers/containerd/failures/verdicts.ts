/**
 * The ends and kills that await a verdict. Each stays `open` in the journal until its record is on disk, so after a
 * crash its verdict is reached again. The queues know a failure that they already hold by its id.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cause } from '../../../model/failure';
import { toMillis } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import { type Container, inSamePod } from '../containers/container';
import { type Identity, isDocker } from '../containers/identity';
import { type End, isOpen, type Kill, type Run } from '../containers/runs';
import { onDeadline } from '../daemon/deadline';
import type { DockerClient } from '../daemon/docker';
import type { StreamClock } from './clock';
import { endEvidence, killEvidence, runEvidence } from './evidence';
import type { Failure } from './failure-record';
import type { LastWords, LastWordsSource } from './last-words';
import { runtimeMessage } from './runtime-message';
import { killVerdict, runVerdict, type Verdict } from './verdict';

/** containerd may still be copying a container's output to its log when it tells of the exit. */
const LOG_FLUSH_MS = 250;
const LAST_WORDS_DEADLINE_MS = 1500;

export interface VerdictParts {
  readonly cache: ContainerCache;
  readonly clock: StreamClock;
  readonly docker: Pick<DockerClient, 'wasStopped' | 'startError' | 'health'> | undefined;
  readonly lastWords: LastWordsSource | undefined;
  /** Resolves once its record is on disk. */
  record(failure: Failure): Promise<void>;
  /** Writes the cache's changes to the journal, before the event loop's turn ends. */
  save(): void;
}

export class Verdicts {
  /** With the time at which each is to be looked at again, if nothing happens sooner. */
  private readonly waiting = new Map<Container, number>();
  private readonly concluding = new Set<End | Kill>();
  /** Outside a pod, the id can pass to another container while a verdict waits. */
  private readonly identities = new WeakMap<Run, Identity | undefined>();
  /** Read at a failed exit, since the kubelet may have removed the log by the time of the verdict. */
  private readonly lastWords = new WeakMap<End | Kill, Promise<LastWords>>();
  private stopped = false;

  constructor(private readonly parts: VerdictParts) {
    for (const container of parts.cache.filter(({ runs }) => runs.some(isOpen))) this.waiting.set(container, 0);
  }

  get isBusy(): boolean {
    return this.concluding.size > 0;
  }

  /** What is not on disk by now stays open in the journal. */
  stop(): void {
    this.stopped = true;
  }

  reviewAllSoon(): void {
    for (const container of this.waiting.keys()) this.waiting.set(container, 0);
  }

  /** Call when the clock has moved on. */
  reviewDue(): void {
    const { clock } = this.parts;
    for (const [container, due] of [...this.waiting]) {
      if (due <= clock.time) this.review(container);
      else clock.wakeAt(due);
    }
  }

  /** Call when one of a pod's containers, or its sandbox, has been created or has ended. */
  reviewPodOf(container: Container): void {
    for (const other of [...this.waiting.keys()])
      if (other !== container && inSamePod(container, other)) this.review(other);
  }

  /** Call when anything that is known of the container has changed. */
  review(container: Container, identity: Identity | undefined = container.identity): void {
    let due = Number.POSITIVE_INFINITY;
    for (const run of container.runs.filter(isOpen)) {
      // Whether it failed to start must be known first.
      if (container.starting && !run.started) continue;
      if (!this.identities.has(run)) this.identities.set(run, identity);
      if (run.end?.open && run.end.status && !run.end.unstarted) void this.lastWordsOf(identity, run.end);
      for (const subject of [...(run.kills?.recent ?? []), ...(run.end ? [run.end] : [])]) {
        if (!subject.open || this.concluding.has(subject)) continue;
        const verdict = this.verdictOn(container, run, subject);
        if (verdict === 'none') this.close(container, subject);
        else if (typeof verdict === 'object') due = Math.min(due, verdict.waitUntil);
        else void this.conclude(container, run, subject, verdict);
      }
    }
    if (due === Number.POSITIVE_INFINITY) this.waiting.delete(container);
    else this.waiting.set(container, due);
    this.parts.clock.wakeAt(due);
  }

  private verdictOn(container: Container, run: Run, subject: End | Kill): Verdict {
    const { cache, clock } = this.parts;
    if (!('ordinal' in subject)) return runVerdict(runEvidence(cache, container, run, subject), clock.time);
    if (run.end?.unstarted) return 'none';
    // Its time, which its record's id is made of, is fixed once it has a TaskOOM. That brings us here again.
    if (!subject.recorded) return { waitUntil: Number.POSITIVE_INFINITY };
    return killVerdict(killEvidence(subject, run, container.identity), run.end && endEvidence(run.end), clock.time);
  }

  private close(container: Container, subject: End | Kill): void {
    subject.open = false;
    this.lastWords.delete(subject);
    this.parts.cache.updateIfCurrent(container);
  }

  private async conclude(container: Container, run: Run, subject: End | Kill, cause: Cause): Promise<void> {
    this.concluding.add(subject);
    const failure = await this.complete(container, run, subject, cause);
    if (failure && !this.stopped) await this.parts.record(failure);
    this.concluding.delete(subject);
    if (this.stopped) return;
    this.close(container, subject);
    this.parts.save();
  }

  /** Asks the sources that are too costly to ask about every run. Undefined if they show that it was no failure. */
  private async complete(
    container: Container,
    run: Run,
    subject: End | Kill,
    cause: Cause,
  ): Promise<Failure | undefined> {
    const identity = this.identities.get(run);
    const docker = isDocker(container.namespace) ? this.parts.docker : undefined;
    const killed = cause === 'oom_killed' || cause === 'start_failed' ? run.kills?.recent : undefined;
    const kill = 'ordinal' in subject ? subject : (killed?.find(({ oom }) => oom?.pid === run.pid) ?? killed?.at(-1));
    const failure = { cause, container, identity, run, subject, kill, sources: [] };
    if (docker && cause === 'start_failed') {
      const message = runtimeMessage(await docker.startError(container.id));
      return { ...failure, message, sources: message ? ['docker'] : [] };
    }
    if (docker && !('ordinal' in subject) && cause !== 'oom_killed') {
      const evidence = runEvidence(this.parts.cache, container, run, subject);
      const stopRequested = await docker.wasStopped(container.id, toMillis(subject.time));
      if (runVerdict({ ...evidence, stopRequested }, this.parts.clock.time) === 'none') return undefined;
    }
    return cause === 'start_failed' ? failure : { ...failure, ...(await this.lastWordsOf(identity, subject)) };
  }

  private lastWordsOf(identity: Identity | undefined, subject: End | Kill): Promise<LastWords> | undefined {
    const source = this.parts.lastWords;
    if (!source || !identity?.pod) return undefined;
    const read = async (): Promise<LastWords> => {
      await sleep(Math.max(0, Math.min(LOG_FLUSH_MS, subject.seenAt + LOG_FLUSH_MS - Date.now())));
      return new Promise((resolve) => {
        const cancelDeadline = onDeadline(LAST_WORDS_DEADLINE_MS, () => resolve({}));
        void source.read(identity).then(resolve).finally(cancelDeadline);
      });
    };
    if (!this.lastWords.has(subject)) this.lastWords.set(subject, read());
    return this.lastWords.get(subject);
  }
}
