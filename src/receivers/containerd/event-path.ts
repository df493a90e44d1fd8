import type { EventIds } from '../../model/event-id';
import { now } from '../../model/time';
import { counter } from '../../telemetry/metrics';
import type { ContainerCache } from './containers/cache';
import type { Identified } from './containers/container';
import { IdentifyStep } from './containers/identify';
import type { Resources } from './containers/resources';
import type { EventFilter } from './daemon/filters';
import { eventDecoder } from './events/decode';
import { type Exit, toRecord } from './events/record';
import type { RecordBuffer } from './events/record-buffer';
import { repeatDetector } from './events/repeats';
import { topicCounter } from './events/topic-counter';
import { JudgeStep } from './failures/judge';

export interface PathParts {
  /** The receiver's id in the config. */
  readonly id: string;
  readonly idOf: EventIds;
  readonly filter: EventFilter;
  readonly cache: ContainerCache;
  readonly resources: Resources;
  readonly buffer: RecordBuffer;
}

export interface EventPath {
  /** Returns the event's time. */
  receive(envelope: Buffer): bigint;
  readonly identify: IdentifyStep;
  readonly judge: JudgeStep;
}

/** The way of every event, top to bottom. A step hands it to the next, at once or after a wait, and never back. */
export function eventPath({ id, idOf, filter, cache, resources, buffer }: PathParts): EventPath {
  const [decode, count, isRepeat] = [eventDecoder(idOf), topicCounter(id), repeatDetector()];
  const repeats = counter('containerd_collector_repeated_events_total', { receiver: id });

  // Decode: bytes become an event.
  function receive(envelope: Buffer): bigint {
    const event = decode(envelope, now());
    count(event.topic);
    if (isRepeat(event.id, event.time)) repeats.value++;
    else identify.add(event);
    return event.time;
  }
  // Identify: whose is it?
  const identify = new IdentifyStep(id, cache, (identified) => judge.add(identified));
  // Judge: if it is an exit, why did the process end?
  const judge = new JudgeStep(cache, emitRecord);
  // Record: it becomes a log record, and leaves for the pipelines.
  function emitRecord(identified: Identified, exit: Exit | undefined): void {
    if (filter.wants(identified.event)) buffer.add(toRecord(identified.event, resources.subjectOf(identified), exit));
  }

  return { receive, identify, judge };
}
