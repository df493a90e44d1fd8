import type { EventIds } from '../../model/event-id';
import { MEMORY_TOPIC } from '../../model/failure';
import { now } from '../../model/time';
import { counter } from '../../telemetry/metrics';
import { countFailure, startCounting } from '../common/failure-metrics';
import type { ContainerCache } from './containers/cache';
import type { Identified } from './containers/container';
import type { Directory } from './containers/directory';
import { IdentifyStep } from './containers/identify';
import { toEvent } from './containers/inferred';
import type { Resources } from './containers/resources';
import type { EventFilter } from './daemon/filters';
import { eventDecoder } from './events/decode';
import type { Event } from './events/event';
import { type Exit, toRecord } from './events/record';
import type { RecordBuffer } from './events/record-buffer';
import { repeatDetector } from './events/repeats';
import { topicCounter } from './events/topic-counter';
import { recordOf } from './judge/failure';
import { peakRecord } from './judge/peaks';
import { JudgeStep } from './judge/step';
import { type Sources, Tracker } from './judge/tracker';

export interface PathParts {
  /** The receiver's id in the config. */
  readonly id: string;
  readonly idOf: EventIds;
  readonly filter: EventFilter;
  readonly cache: ContainerCache;
  readonly directory: Directory;
  readonly resources: Resources;
  readonly buffer: RecordBuffer;
  readonly sources: Sources;
  /** The config's `failures`. */
  readonly judgesFailures: boolean;
}

export interface EventPath {
  /** Returns the time of the last one's event. */
  receive(envelopes: readonly Buffer[]): bigint;
  readonly identify: IdentifyStep;
  readonly judge: JudgeStep;
  readonly tracker: Tracker;
}

/** The judge's work between events. It makes records that have no event: those of missed kills, failures and peaks. */
function trackerOf(parts: PathParts, emitRecord: (identified: Identified) => void): Tracker {
  const { id, idOf, filter, resources, buffer, judgesFailures } = parts;
  const inferred = counter('containerd_collector_inferred_events_total', { receiver: id });
  if (judgesFailures) startCounting(id);
  return new Tracker({
    ...parts,
    infer(kill) {
      inferred.value++;
      emitRecord(toEvent(kill, idOf));
    },
    onSample(container, run) {
      if (!judgesFailures || !filter.wants({ namespace: container.namespace, topic: MEMORY_TOPIC })) return;
      const record = peakRecord(container, run, resources, idOf);
      if (record) buffer.add(record);
    },
    async record(failure) {
      if (!filter.hasNamespace(failure.container.namespace)) return;
      const record = recordOf(failure, resources.subjectOf(failure), idOf);
      countFailure(id, record);
      await buffer.addDurably(record);
    },
    save: () => buffer.flushSoon(),
  });
}

/** The way of every event, top to bottom. A step hands it to the next, at once or after a wait, and never back. */
export function eventPath(parts: PathParts): EventPath {
  const { id, idOf, filter, cache, directory, resources, buffer } = parts;
  const [decode, count, isRepeat] = [eventDecoder(idOf), topicCounter(id), repeatDetector()];
  const repeats = counter('containerd_collector_repeated_events_total', { receiver: id });

  // Decode: bytes become an event.
  function receive(envelopes: readonly Buffer[]): bigint {
    const observedTime = now();
    const events = envelopes.map((envelope) => decode(envelope, observedTime));
    buffer.flushAfter(() => events.forEach(admit));
    return events.at(-1)?.time ?? 0n;
  }
  function admit(event: Event): void {
    count(event.topic);
    if (isRepeat(event.id, event.time)) repeats.value++;
    else identify.add(event);
  }
  // Identify: whose is it?
  const identify = new IdentifyStep(
    id,
    cache,
    directory,
    (identified) => judge.add(identified),
    (container, creation) => tracker.identifiedLate(container, creation),
  );
  // Judge: is an OOM a kill of its own, why did a process end, and was that a failure?
  const tracker = trackerOf(parts, emitRecord);
  const judge = new JudgeStep(tracker, emitRecord);
  // Record: it becomes a log record, and leaves for the pipelines.
  function emitRecord(identified: Identified, exit?: Exit): void {
    if (filter.wants(identified.event)) buffer.add(toRecord(identified.event, resources.subjectOf(identified), exit));
  }

  return { receive, identify, judge, tracker };
}
