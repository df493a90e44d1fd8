import type { Attributes, LogRecord } from '../../model/record';
import { latest } from '../../model/time';
import { type Counter, counter } from '../../telemetry/metrics';
import { type Container, type Containers, keyOf, setIdentity } from './containers';
import { type Event, execIdOf } from './events';
import { type ContainerRecord, identityOf } from './identity';
import { type Answer, type Fetch, Lookups } from './lookups';
import { toRecord } from './records';
import { awaitsOom, type Exit, follow, runOf } from './runs';

/** How long an answer is believed, in milliseconds, before the next event asks again. */
const TRUST = { found: Number.POSITIVE_INFINITY, absent: 60_000, failed: 1000 } as const;

const LATE_OOM_MS = 200;

export interface TrackerHost {
  readonly id: string;
  readonly fetch: Fetch;
  node(): Attributes;
  wants(event: Event): boolean;
  output(record: LogRecord): void;
  /** Shows a record from the daemon to whoever can tell if it is the container that we know by that id. */
  found(container: Container, record: ContainerRecord): void;
}

/** Turns events into records that know their container, and keeps that knowledge up to date. */
export class Tracker {
  readonly lookups: Lookups;
  private readonly misses: Counter;

  constructor(
    private readonly containers: Containers,
    private readonly host: TrackerHost,
  ) {
    this.lookups = new Lookups(host.fetch, (answer, events) => this.answered(answer, events));
    this.misses = counter('containerd_collector_lookup_misses_total', { receiver: host.id });
  }

  handle(event: Event): void {
    const { namespace, containerId } = event;
    if (containerId === '') {
      if (this.host.wants(event)) this.host.output(toRecord(event, this.host.node()));
      return;
    }
    const key = keyOf(namespace, containerId);
    if (this.lookups.join(key, event)) return;
    const container = this.containers.get(namespace, containerId, key);
    const trusted = container.trustedUntil === TRUST.found || container.trustedUntil > performance.now();
    // The event for a creation has no labels, and by the event for a deletion there is nothing left to ask about.
    if (event.type === 'ContainerCreate' || (!trusted && event.type !== 'ContainerDelete'))
      this.lookups.begin(key, event);
    else if (awaitsOom(container.runs, event) && container.identity?.kind !== 'sandbox')
      this.lookups.wait(key, event, 'TaskOOM', LATE_OOM_MS);
    else this.apply(container, event);
  }

  /** Takes note of the event, and puts out its record. */
  apply(container: Container, event: Event): void {
    const exit = this.note(container, event);
    if (this.host.wants(event)) this.host.output(toRecord(event, this.host.node(), container, exit));
  }

  private note(container: Container, event: Event): Exit | undefined {
    let exit: Exit | undefined;
    switch (event.type) {
      case 'TaskCreate':
      case 'TaskStart':
      case 'TaskOOM':
      case 'TaskExit':
        if (execIdOf(event)) return undefined;
        exit = follow(container.runs, event);
        break;
      case 'ContainerCreate':
        container.announced = true;
        break;
      case 'ContainerUpdate': {
        const identity = identityOf(event.namespace, event.message?.image ?? '', event.message?.labels);
        // What CRI set does not change, and the record had a better image name for it.
        if (!container.identity?.pod) setIdentity(container, identity);
        break;
      }
      case 'ContainerDelete':
        container.deleted = true;
        container.createdAt ||= event.time;
        break;
      default:
        return undefined;
    }
    this.containers.update(container);
    return exit;
  }

  private answered(answer: Answer, [first, ...rest]: readonly [Event, ...Event[]]): void {
    const container = this.containers.get(first.namespace, first.containerId);
    if (answer !== 'waited') this.learn(container, first, answer);
    const next = rest.find(({ type }) => type === 'TaskOOM' || type === 'TaskCreate' || type === 'TaskStart');
    if (next?.type === 'TaskOOM' && awaitsOom(container.runs, first))
      runOf(container.runs, first.message?.pid ?? 0).oom = true;
    this.apply(container, first);
    for (const event of rest) this.handle(event);
  }

  private learn(container: Container, event: Event, answer: Exclude<Answer, 'waited'>): void {
    const record = typeof answer === 'object' ? answer : undefined;
    if (event.type === 'ContainerCreate') this.created(container, event, record);
    else if (record) this.host.found(container, record);
    if (!record) this.misses.value++;
    container.trustedUntil = performance.now() + TRUST[typeof answer === 'object' ? 'found' : answer];
  }

  private created(container: Container, event: Event, record: ContainerRecord | undefined): void {
    const image = event.message?.image ?? '';
    // By the time of the answer, the id may already belong to a later container.
    const isLater = record !== undefined && record.createdAt > event.time && !record.identity.pod;
    const listed =
      !container.deleted && container.createdAt <= event.time && container.identity?.pod
        ? container.identity
        : undefined;
    const found = isLater && record.identity.image !== image ? undefined : record?.identity;
    setIdentity(container, found ?? listed ?? identityOf(event.namespace, image));
    container.createdAt = record && !isLater ? record.createdAt : latest(event.time, 1n);
    if (container.deleted) for (const run of container.runs) run.exit = run.exit === 'none' ? 'over' : run.exit;
    container.deleted = false;
  }
}
