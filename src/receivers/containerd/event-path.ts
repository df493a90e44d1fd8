import type { EventIds } from '../../model/event-id';
import { now } from '../../model/time';
import { counter } from '../../telemetry/metrics';
import type { ContainerCache } from './containers/cache';
import type { Identified } from './containers/container';
import { Identifier } from './containers/identifier';
import type { Resources } from './containers/resources';
import type { EventFilter } from './daemon/filters';
import { eventDecoder } from './events/decode';
import type { Outbox } from './events/outbox';
import { type Exit, toRecord } from './events/record';
import { repeatDetector } from './events/repeats';
import { topicCounter } from './events/topic-counter';
import { Judge } from './failures/judge';

export interface PathParts {
  /** The receiver's id in the config. */
  readonly id: string;
  readonly idOf: EventIds;
  readonly filter: EventFilter;
  readonly cache: ContainerCache;
  readonly resources: Resources;
  readonly outbox: Outbox;
}

export interface EventPath {
  /** Returns the event's time. */
  receive(envelope: Buffer): bigint;
  readonly identifier: Identifier;
  readonly judge: Judge;
}

/** The way of every event, top to bottom. A step hands it to the next, at once or after a wait, and never back. */
export function eventPath({ id, idOf, filter, cache, resources, outbox }: PathParts): EventPath {
  const [decode, count, isRepeat] = [eventDecoder(idOf), topicCounter(id), repeatDetector()];
  const repeats = counter('containerd_collector_repeated_events_total', { receiver: id });

  // 1. Decode: bytes become an event.
  function receive(envelope: Buffer): bigint {
    const event = decode(envelope, now());
    count(event.topic);
    if (isRepeat(event.id, event.time)) repeats.value++;
    else identifier.add(event);
    return event.time;
  }
  // 2. Identify: whose is it?
  const identifier = new Identifier(id, cache, (identified) => judge.add(identified));
  // 3. Judge: if it is an exit, why did the process end?
  const judge = new Judge(cache, record);
  // 4. Record: it becomes a log record, and leaves for the pipelines.
  function record(identified: Identified, exit: Exit | undefined): void {
    if (filter.wants(identified.event)) outbox.add(toRecord(identified.event, resources.subjectOf(identified), exit));
  }

  return { receive, identifier, judge };
}
