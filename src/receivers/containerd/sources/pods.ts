/** The node's pods, by one watch of the API server, and their Events, by look-ups. */
import { LRUCache } from 'lru-cache';
import type { ApiFacts, RunFacts } from '../../../failures/facts';
import { isStarting, type Trouble, troublesOf } from '../../../failures/pod-rules';
import type { End, Finding, Run } from '../../../failures/runs';
import { API, LASTING } from '../../../failures/timing';
import type { Api } from '../../../kubernetes/client';
import { cutEvent, eventsOf, type ObjectEvent } from '../../../kubernetes/events';
import { follow } from '../../../kubernetes/follow';
import { Lookups } from '../../../kubernetes/lookups';
import type { Workload } from '../../../kubernetes/workload';
import type { Starting } from '../../../model/heartbeat';
import { toMillis } from '../../../model/time';
import type { SourceHealth } from '../../../telemetry/health';
import type { PodReader } from '../../common/pod-details';
import { type SeenPod, seePod } from '../../common/pods';
import type { Sufferer } from '../../common/spells';
import { StartingPods } from '../../common/starting';
import { Teller, type TellerParts } from '../../common/teller';
import type { Container } from '../containers/container';
import { type Event, execIdOf } from '../events/event';
import { factsIn, type PodHistory, withUpdate } from './pod-history';
import type { Ended, RunSource } from './source';

/** A rollout that fails its probes on a full node fits in the burst. */
const LOOKUP_RATE = { burst: 60, everyMs: 5000 } as const;
/** Their last exits can reach us after their deletion has. */
const GONE_KEPT = 256;

export interface PodsParts extends Omit<TellerParts, 'eventsOf'> {
  connect(signal: AbortSignal): Api;
  /** Text from a container's log may be sent. */
  readonly withLogs: boolean;
  readonly health: { readonly pods: SourceHealth; readonly events: SourceHealth };
}

export class Pods implements RunSource {
  reader: PodReader | undefined;
  private readonly stopping = new AbortController();
  private readonly api: Api;
  private readonly lookups: Lookups;
  private readonly teller: Teller;
  private readonly starting = new StartingPods();
  /** Both by the kubelet's uid. */
  private readonly present = new Map<string, PodHistory>();
  private readonly gone = new LRUCache<string, PodHistory>({ max: GONE_KEPT });
  private readonly events = new WeakMap<End, ApiFacts['events']>();
  private readonly failedExecs = new WeakMap<Run, ApiFacts['failedExecs']>();
  /** Undefined while we have never had access, so that no verdict waits for it. */
  private watch: ApiFacts['watch'] | undefined;
  private backAt: number | undefined;
  private resumedAt: number | undefined;
  private hasWorked: boolean;
  private onChange: (podUid?: string) => void = () => {};

  constructor(private readonly parts: PodsParts) {
    const { events } = parts.health;
    this.api = parts.connect(this.stopping.signal);
    this.lookups = new Lookups(this.api, LOOKUP_RATE, this.stopping.signal, (problem) =>
      problem
        ? events.fail(`cannot read pods' Events, so failed probes and mounts may be missed: ${problem}`)
        : events.ok(),
    );
    this.teller = new Teller({ ...parts, eventsOf: (who) => this.eventsOf(who) });
    this.hasWorked = this.teller.hasWorked;
    this.watch = { isLive: false, since: Date.now() };
  }

  get node(): string {
    return this.parts.node;
  }

  /** Verdicts no longer wait for the API server. */
  get isAway(): boolean {
    return !this.watch || (!this.watch.isLive && Date.now() - this.watch.since > API.away);
  }

  /** What has become of its pods since then may yet be told. */
  get knownUntil(): number {
    return this.watch?.isLive === false && !this.isAway ? this.watch.since : Number.POSITIVE_INFINITY;
  }

  startingAfter(time: number): Starting[] | undefined {
    return this.isAway ? undefined : this.starting.list(time);
  }

  /** `onChange` is told which pod we know more of, or nothing if that concerns them all. */
  start(onChange: (podUid?: string) => void): void {
    const { node, withLogs, warn } = this.parts;
    this.onChange = onChange;
    this.teller.start();
    void follow<SeenPod>(
      this.api,
      {
        collection: { path: '/api/v1/pods', fieldSelector: `spec.nodeName=${node}` },
        cut: (json) => seePod(json, withLogs, this.reader),
        put: (seen, isListed) => this.put(seen, isListed, false),
        remove: (apiUid, last) => this.remove(apiUid, last),
        onState: (problem) => this.setState(problem),
        onEnd: () => {
          this.resumedAt = Number.POSITIVE_INFINITY;
        },
        warn,
      },
      this.stopping.signal,
    );
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    for (const health of Object.values(this.parts.health)) health.close();
    await this.teller.stop();
  }

  ownerOf(uid: string): Workload | undefined {
    const workload = this.historyOf(uid)?.pod.workload;
    return workload?.isFromApi && workload;
  }

  follow({ runs }: Container, event: Event): void {
    const run = event.type === 'TaskExit' && execIdOf(event) ? runs.at(-1) : undefined;
    if (run?.exit !== 'none') return;
    const lastStatus = event.message?.exit_status;
    if (lastStatus) this.failedExecs.set(run, { count: (this.failedExecs.get(run)?.count ?? 0) + 1, lastStatus });
    else this.failedExecs.delete(run);
  }

  facts({ container: { id, identity }, run, end }: Ended): Partial<RunFacts> | undefined {
    const { watch, backAt, resumedAt } = this;
    if (!watch || !identity?.pod) return undefined;
    const history = this.historyOf(identity.pod.uid);
    const known = history && factsIn(history, id, identity.name, identity.restartCount);
    const [failedExecs, events] = [this.failedExecs.get(run), this.events.get(end)];
    return { api: { watch, backAt, resumedAt, ...known, failedExecs, events } };
  }

  async ask({ container, end }: Ended): Promise<void> {
    const list = await this.eventsOf(container.identity ?? {});
    this.events.set(end, { list, at: Date.now(), looks: (this.events.get(end)?.looks ?? 0) + 1 });
  }

  /** For the end of a whole pod that only one of its runs has led us to. Resolves once that is on disk. */
  tell({ container: { identity }, end }: Ended, finding: Finding): Promise<void> {
    const { pod, workload, podDetails: details } = identity ?? {};
    const trouble = { ...finding, since: toMillis(end.time), isExact: true };
    if (pod) this.teller.update(pod.uid, { pod, workload, details }, [trouble], true);
    return this.teller.flush();
  }

  private historyOf(uid: string): PodHistory | undefined {
    return this.present.get(uid) ?? this.gone.get(uid);
  }

  private async eventsOf({ pod }: Sufferer): Promise<ObjectEvent[] | undefined> {
    return pod?.uid ? this.lookups.list(eventsOf(pod.namespace, pod.uid), cutEvent) : undefined;
  }

  private put({ pod, who }: SeenPod, isListed: boolean, isGone: boolean): void {
    const [old, now] = [this.present.get(pod.uid), Date.now()];
    const history = withUpdate(old, pod, isGone, now);
    if (isGone) this.present.delete(pod.uid);
    (isGone ? this.gone : this.present).set(pod.uid, history);
    // The status of a pod that never ran has no time for its end. If we saw that happen, it is no history.
    const isNews = (trouble: Trouble): boolean => trouble.isExact === true && old?.pod.hasEnded === false;
    const timed = (trouble: Trouble): Trouble =>
      isNews(trouble) && trouble.since < now - LASTING.lookBack ? { ...trouble, since: now } : trouble;
    this.teller.update(pod.uid, who, troublesOf(pod).map(timed), isListed);
    if (isStarting(pod)) this.starting.add(pod.uid, who, pod.createdAt);
    else this.starting.settle(pod.uid, pod.deletedAt === undefined);
    this.onChange(pod.uid);
  }

  private remove(apiUid: string, last: SeenPod | undefined): void {
    const uid = this.present.has(apiUid)
      ? apiUid
      : [...this.present.values()].find(({ pod }) => pod.apiUid === apiUid)?.pod.uid;
    // A static pod goes on without its mirror.
    if (last?.pod.uid === apiUid) this.put(last, false, true);
    else if (uid) {
      this.present.delete(uid);
      this.onChange(uid);
    }
    this.teller.forget(uid ?? apiUid);
    this.starting.settle(uid ?? apiUid, false);
  }

  private setState(problem: string | undefined): void {
    const { health, node, warn } = this.parts;
    const isLive = !problem;
    if (problem) {
      health.pods.fail(
        `cannot watch this node's pods, so verdicts rest on timing, and a pod that never starts is not seen: ${problem}`,
      );
      this.teller.pause();
    } else {
      if (!this.watch?.isLive && this.present.size === 0)
        warn(
          `the API server has no pod on a node named ${node}; if this node has another name, give it as kubernetes.node`,
        );
      health.pods.ok();
      this.resumedAt &&= Math.min(this.resumedAt, Date.now());
      this.teller.resume(0);
    }
    if (problem) this.backAt = Number.POSITIVE_INFINITY;
    else this.backAt &&= Math.min(this.backAt, Date.now());
    this.hasWorked ||= isLive;
    if (this.hasWorked && this.watch?.isLive === isLive) return;
    this.watch = this.hasWorked ? { isLive, since: Date.now() } : undefined;
    this.onChange();
  }
}
