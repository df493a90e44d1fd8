import type { EventIds } from '../../../model/event-id';
import { now } from '../../../model/time';
import { type EventType, TOPICS } from '../daemon/topics';
import type { Event, Inference, Message } from '../events/event';
import type { Container, Identified } from './container';

/** An event whose time is unknown gets a bound: the earliest possible for a start, the latest for an exit or a kill. */
export interface Inferred extends Inference {
  readonly container: Container;
  readonly type: EventType;
  readonly time: bigint;
  /** It has only what is known, not zero values: a status of 0 would be an invention. */
  readonly message: Message;
  /** Tells apart kills that have one time. */
  readonly ordinal?: number;
}

/** The id is made of what is known, so that the same inference always gets the same one. */
export function toEvent(
  { container, type, time, message, ordinal, ...inferred }: Inferred,
  idOf: EventIds,
): Identified {
  const { namespace, id: containerId, createdAt, identity } = container;
  const known = ['inferred', type, namespace, containerId, `${createdAt}`, ordinal ?? message.pid, `${time}`];
  const event: Event = {
    id: idOf(Buffer.from(JSON.stringify(known))),
    time,
    observedTime: now(),
    namespace,
    topic: TOPICS[type],
    type,
    message,
    // Said in the payload too, which is all that a ten-column table keeps.
    payload: JSON.stringify({ ...message, inferred: true }),
    containerId,
    inferred,
  };
  return { event, container, identity };
}
