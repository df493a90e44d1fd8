import type { ReceiverContext } from '../../model/components';
import { messageOf } from '../../model/errors';
import { type EventIds, eventIdsFor } from '../../model/event-id';
import { Res } from '../../model/names';
import type { Attributes, LogRecord, Value } from '../../model/record';
import { now } from '../../model/time';
import { createLog, throttled } from '../../telemetry/log';
import { type Counter, counter } from '../../telemetry/metrics';
import { type Container, Containers } from './containers';
import { type Event, eventDecoder, TOPICS } from './events';
import { Journal } from './journal';
import type { Fetch } from './lookups';
import { type Blindness, Reconciler } from './reconcile';
import { repeatSpotter } from './repeats';
import type { Selection } from './selection';
import { Tracker } from './tracker';

/** Records leave at the end of the event loop's turn, or sooner in a burst, so that one journal write serves many. */
const OUTBOX_RECORDS = 64;

export function nodeResource(nodeId: string, version?: string): Attributes {
  const resource = new Map<string, Value>([
    [Res.serviceName, 'containerd'],
    [Res.hostName, nodeId],
    [Res.runtimeName, 'containerd'],
  ]);
  return version ? resource.set(Res.runtimeVersion, version) : resource;
}

/** The way from an envelope's bytes to the pipelines. It outlives any one connection. */
export class Intake {
  node: Attributes;
  readonly journal: Journal;
  readonly tracker: Tracker;
  private readonly containers = new Containers();
  private readonly idOf: EventIds;
  private readonly decode: (bytes: Buffer, observedTime: bigint) => Event;
  private readonly byTopic = new Map<string, Counter>();
  private readonly repeats: Counter;
  private readonly warn: (message: string) => void;
  private reconciler: Reconciler | undefined;
  private outbox: LogRecord[] = [];
  private flushing: NodeJS.Immediate | undefined;
  private readonly isRepeat = repeatSpotter();

  constructor(
    private readonly context: ReceiverContext,
    nodeId: string,
    journalPath: string,
    selection: Selection,
    fetch: Fetch,
  ) {
    this.node = nodeResource(nodeId);
    this.idOf = eventIdsFor(nodeId);
    this.decode = eventDecoder(this.idOf);
    this.journal = new Journal(journalPath, this.containers);
    this.repeats = counter('containerd_collector_repeated_events_total', { receiver: context.id });
    this.warn = throttled(createLog(context.id).warn);
    this.tracker = new Tracker(this.containers, {
      id: context.id,
      fetch,
      wants: selection.wants,
      node: () => this.node,
      output: (record) => this.output(record),
      found: (container, record) => this.reconciler?.found(container, record),
    });
  }

  /** Call before each subscription: while we were blind, any id may have passed to another container. */
  resume(blind: Blindness): Reconciler {
    for (const container of this.containers.all()) container.trustedUntil = 0;
    const inferred = counter('containerd_collector_inferred_events_total', { receiver: this.context.id });
    this.reconciler = new Reconciler(this.containers, blind, this.idOf, (container: Container, event: Event) => {
      inferred.value++;
      this.tracker.apply(container, event);
    });
    return this.reconciler;
  }

  /** Returns the event's time. */
  receive(bytes: Buffer): bigint {
    const event = this.decode(bytes, now());
    this.count(event.topic);
    if (this.isRepeat(event.id, event.time)) this.repeats.value++;
    else this.tracker.handle(event);
    this.tracker.lookups.enforceLimits();
    return event.time;
  }

  output(record: LogRecord): void {
    if (this.outbox.push(record) >= OUTBOX_RECORDS) this.flush();
    else
      this.flushing ??= setImmediate(() => {
        this.flushing = undefined;
        this.flush();
      });
  }

  flush(): void {
    const records = this.outbox;
    this.outbox = [];
    this.saving(() => this.journal.append());
    for (const record of records) this.context.emit(record);
  }

  openJournal(): void {
    if (!this.journal.isOpen) this.saving(() => this.journal.rewrite());
  }

  /** Resolves once all that has been put out is on disk. */
  async sync(): Promise<void> {
    this.openJournal();
    this.flush();
    await Promise.all([this.journal.sync(), this.context.sync()]);
  }

  private saving(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.warn(`cannot save what is known of containers, so a restart now would infer nothing: ${messageOf(error)}`);
    }
  }

  private count(topic: string): void {
    let events = this.byTopic.get(topic);
    if (!events) {
      // Any client can publish any topic, and each would be a series for ever.
      const label = Object.values<string>(TOPICS).includes(topic) ? topic : 'other';
      events = counter('containerd_collector_events_total', { receiver: this.context.id, topic: label });
      this.byTopic.set(label, events);
    }
    events.value++;
  }
}
