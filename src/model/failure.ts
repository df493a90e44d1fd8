/** The names of the records that tell of a failure, of the end of a lasting one, and of a running container's memory. */
import { parseJson } from './json';
import { eventNameOf } from './record';

export const FAILURE_TOPIC = '/collector/failure';
export const FAILURE_TYPE = 'ContainerFailure';
export const FAILURE_EVENT_NAME = eventNameOf(FAILURE_TOPIC);

export const ENDED_TOPIC = '/collector/failure-ended';
export const ENDED_TYPE = 'FailureEnded';

export const MEMORY_TOPIC = '/collector/memory';
export const MEMORY_TYPE = 'ContainerMemory';

/** Of a failure's payload, which a processor may have made any text. */
export const errorMessageIn = (payload: string): string | undefined => {
  const message = Object(parseJson(payload)).exception?.message;
  return typeof message === 'string' ? message : undefined;
};
