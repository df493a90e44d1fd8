/**
 * The ends and kills that await a verdict. Each stays `open` in the journal until its record is on disk, so after a
 * crash its verdict is reached again. The queues know a failure that they already hold by its id.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { rowOf } from '../../../failures/causes';
import type { Askable, RunFacts, Verdict } from '../../../failures/facts';
import { killVerdict, runVerdict } from '../../../failures/rules';
import { type End, type Finding, isOpen, type Kill, type Run } from '../../../failures/runs';
import { LOG } from '../../../failures/timing';
import { toMillis } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';
import type { LastWords, LastWordsSource } from '../sources/logs';
import type { Pods } from '../sources/pods';
import type { Ended, RunSource } from '../sources/source';
import type { StreamClock } from './clock';
import { endFacts, killFacts, runFacts } from './facts';
import type { Failure } from './failure';

export interface VerdictParts {
  readonly cache: ContainerCache;
  readonly clock: StreamClock;
  /** By the names under which the rules ask them. */
  readonly runSources: ReadonlyMap<string, RunSource>;
  readonly pods: Pick<Pods, 'tell'> | undefined;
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
  private readonly asking = new Set<End | Kill>();
  /** Outside a pod, the id can pass to another container while a verdict waits. */
  private readonly identities = new WeakMap<Run, Identity | undefined>();
  /** Read at a failed exit, since the kubelet may have removed the log by the time of the verdict. */
  private readonly lastWords = new WeakMap<End | Kill, Promise<LastWords>>();
  private stopped = false;

  constructor(private readonly parts: VerdictParts) {
    for (const container of parts.cache.active().filter(({ runs }) => runs.some(isOpen)))
      this.waiting.set(container, 0);
  }

  get isBusy(): boolean {
    return this.concluding.size > 0 || this.asking.size > 0;
  }

  /** The time of the earliest end or kill that has no verdict yet, in milliseconds. */
  get openSince(): number {
    const runs = [...this.waiting.keys()].flatMap((container) => container.runs);
    const open = runs.flatMap(({ kills, end }) => [...(kills?.recent ?? []), end]).filter((each) => each?.open);
    return [...open, ...this.concluding, ...this.asking].reduce(
      (earliest, each) => (each ? Math.min(earliest, toMillis(each.time)) : earliest),
      Number.POSITIVE_INFINITY,
    );
  }

  /** What is not on disk by now stays open in the journal. */
  stop(): void {
    this.stopped = true;
  }

  reviewAllSoon(): void {
    for (const container of this.waiting.keys()) this.waiting.set(container, 0);
    if (this.waiting.size > 0) this.parts.clock.wakeAt(0);
  }

  /** Call when the clock has moved on. */
  reviewDue(): void {
    const { clock } = this.parts;
    for (const [container, due] of [...this.waiting]) {
      if (due <= clock.time) this.review(container);
      else clock.wakeAt(due);
    }
  }

  /** Call when one of a pod's containers, or its sandbox, has been created or has ended, or the pod has changed. */
  reviewPod(uid: string): void {
    for (const container of this.parts.cache.ofPod(uid)) if (this.waiting.has(container)) this.review(container);
  }

  /** Call when anything that is known of the container has changed. */
  review(container: Container, identity: Identity | undefined = container.identity): void {
    let due = Number.POSITIVE_INFINITY;
    for (const run of container.runs.filter(isOpen)) {
      // Whether it failed to start must be known first.
      if (container.starting && !run.started) continue;
      if (!this.identities.has(run) || identity?.pod) this.identities.set(run, identity);
      if (run.end?.open && run.end.status && !run.end.unstarted) void this.lastWordsOf(identity, run.end);
      for (const subject of [...(run.kills?.recent ?? []), ...(run.end ? [run.end] : [])]) {
        if (!subject.open || this.concluding.has(subject) || this.asking.has(subject)) continue;
        const verdict = this.verdictOn(container, run, subject);
        if (verdict === 'none') this.close(container, subject);
        else if ('waitUntil' in verdict) due = Math.min(due, verdict.waitUntil);
        else if ('ask' in verdict) void this.ask(verdict.ask, { container, run, end: subject as End });
        else void this.conclude(container, run, subject, verdict);
      }
    }
    if (due === Number.POSITIVE_INFINITY) this.waiting.delete(container);
    else this.waiting.set(container, due);
    this.parts.clock.wakeAt(due);
  }

  private factsOf(ended: Ended): RunFacts {
    const { cache, runSources } = this.parts;
    return Object.assign(runFacts(cache, ended), ...[...runSources.values()].map((source) => source.facts(ended)));
  }

  private verdictOn(container: Container, run: Run, subject: End | Kill): Verdict {
    const { time } = this.parts.clock;
    if (!('ordinal' in subject)) return runVerdict(this.factsOf({ container, run, end: subject }), time);
    if (run.end?.unstarted) return 'none';
    // Its time, which its record's id is made of, is fixed once it has a TaskOOM. That brings us here again.
    if (!subject.recorded) return { waitUntil: Number.POSITIVE_INFINITY };
    return killVerdict(killFacts(subject, run, container.identity), run.end && endFacts(run.end), time);
  }

  private async ask(name: Askable, ended: Ended): Promise<void> {
    this.asking.add(ended.end);
    await this.parts.runSources.get(name)?.ask?.(ended, this.factsOf(ended));
    this.asking.delete(ended.end);
    if (this.stopped) return;
    this.review(ended.container);
    this.parts.save();
  }

  private close(container: Container, subject: End | Kill): void {
    subject.open = false;
    this.lastWords.delete(subject);
    this.parts.cache.updateIfCurrent(container);
  }

  private async conclude(container: Container, run: Run, subject: End | Kill, finding: Finding): Promise<void> {
    const { pods, record, save } = this.parts;
    const identity = this.identities.get(run);
    const end = 'ordinal' in subject ? undefined : subject;
    this.concluding.add(subject);
    if (end && finding.basis?.includes('kubernetes'))
      end.finding = { ...finding, message: finding.reason && finding.message };
    const lastWords = finding.cause === 'start_failed' ? undefined : await this.lastWordsOf(identity, subject);
    if (this.stopped) return;
    if (end && rowOf(finding.cause).kind === 'pod') await pods?.tell({ container, run, end }, finding);
    else await record({ finding, container, identity, run, subject, lastWords });
    this.concluding.delete(subject);
    if (this.stopped) return;
    this.close(container, subject);
    save();
  }

  private lastWordsOf(identity: Identity | undefined, subject: End | Kill): Promise<LastWords> | undefined {
    const source = this.parts.lastWords;
    if (!source || !identity?.pod) return undefined;
    const read = async (): Promise<LastWords> => {
      await sleep(Math.max(0, Math.min(LOG.flush, subject.seenAt + LOG.flush - Date.now())));
      return source.read(identity, toMillis(subject.time));
    };
    if (!this.lastWords.has(subject)) this.lastWords.set(subject, read());
    return this.lastWords.get(subject);
  }
}
