/** The names of the records that tell of a failure, and of the end of a lasting one. */
import { eventNameOf } from './record';

export const FAILURE_TOPIC = '/collector/failure';
export const FAILURE_TYPE = 'ContainerFailure';
export const FAILURE_EVENT_NAME = eventNameOf(FAILURE_TOPIC);

export const ENDED_TOPIC = '/collector/failure-ended';
export const ENDED_TYPE = 'FailureEnded';
