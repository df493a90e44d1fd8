import type { ManagedQueue } from '../delivery/queue/managed-queue';
import { type Batching, type Processor, Refusal } from '../model/components';
import { messageOf } from '../model/errors';
import { errorMessageIn, FAILURE_EVENT_NAME } from '../model/failure';
import { GAP_EVENT_NAME } from '../model/gap';
import { Attr } from '../model/names';
import type { PodRequest } from '../model/pod';
import type { Attributes, LogRecord } from '../model/record';
import { asText } from '../model/values';
import { createLog, throttled } from '../telemetry/log';
import { type Counter, counter } from '../telemetry/metrics';

interface Step {
  readonly processor: Processor;
  readonly incoming: Counter;
  readonly outgoing: Counter;
  readonly warn: (message: string) => void;
}

/** The error's message is a copy of the payload's. Whoever masks or drops that must not leave the copy as it was. */
function withErrorOfPayload({ attributes: was }: LogRecord, { attributes }: LogRecord): Attributes {
  const [message, payload] = [Attr.exceptionMessage, Attr.payload].map((key) => attributes.get(key));
  if (!message || message !== was.get(Attr.exceptionMessage) || payload === was.get(Attr.payload)) return attributes;
  const [edited, own] = [errorMessageIn(asText(payload)), new Map(attributes)];
  if (edited) own.set(Attr.exceptionMessage, edited);
  else own.delete(Attr.exceptionMessage);
  return own;
}

/**
 * Undoes the edits that would break delivery. A queue knows gaps and failures by their event names, and so reports the
 * span of a gap that it loses, and does not take a failure twice. A gap's span and reason are in its time and payload.
 */
function withEssentialsOf(original: LogRecord, edited: LogRecord): LogRecord {
  const { eventName, time } = original;
  if (edited === original) return edited;
  if (eventName === FAILURE_EVENT_NAME)
    return { ...edited, eventName, attributes: withErrorOfPayload(original, edited) };
  if (eventName !== GAP_EVENT_NAME) return edited;
  const attributes = new Map(edited.attributes).set(Attr.payload, original.attributes.get(Attr.payload) ?? '');
  return { ...edited, eventName, time, attributes };
}

/** Runs records through its processors and into its exporters' queues, with no waiting in between. */
export class Pipeline {
  private readonly steps: readonly Step[];

  constructor(
    readonly receivers: readonly string[],
    processors: readonly (readonly [id: string, processor: Processor])[],
    readonly queues: readonly ManagedQueue[],
  ) {
    this.steps = processors.map(([id, processor]) => ({
      processor,
      incoming: counter('otelcol_processor_incoming_items', { processor: id }),
      outgoing: counter('otelcol_processor_outgoing_items', { processor: id }),
      warn: throttled(createLog(id).warn),
    }));
  }

  get batching(): Batching[] {
    return this.steps.flatMap(({ processor }) => processor.batching ?? []);
  }

  get podRequests(): PodRequest[] {
    return this.steps.flatMap(({ processor }) => processor.podRequest ?? []);
  }

  /** False if a processor refused the record. */
  consume(received: LogRecord): boolean {
    let record: LogRecord | undefined = received;
    for (const { processor, incoming, outgoing, warn } of this.steps) {
      incoming.value++;
      try {
        if (processor.process) record = processor.process(record);
      } catch (error) {
        warn(`records are dropped, and will be reported as a gap: ${messageOf(error)}`);
        for (const managed of this.queues)
          managed.lose(error instanceof Refusal ? error.reason : 'processor_error', received);
        return false;
      }
      if (!record) return true;
      outgoing.value++;
    }
    record = withEssentialsOf(received, record);
    for (const managed of this.queues) managed.append(record);
    return true;
  }

  /** A queue's own gap record gets the pipeline's edits, such as a cluster's name, but nothing may drop it. */
  edit(gap: LogRecord): LogRecord {
    const edited = this.steps.reduce((record, { processor }) => {
      try {
        return processor.process?.(record) ?? record;
      } catch {
        return record;
      }
    }, gap);
    return withEssentialsOf(gap, edited);
  }
}
