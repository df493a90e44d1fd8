import { FAILURE_TOPIC, FAILURE_TYPE } from '../model/failure';
import { Attr } from '../model/names';
import { eventNameOf, type LogRecord, Severity, type Value } from '../model/record';
import { capped } from '../model/text';
import { now } from '../model/time';
import { printable } from '../model/wording';
import { describeFailure, type FailurePayload } from './causes';
import { fingerprintOf } from './evidence/fingerprint';

const MAX_BODY_BYTES = 1024;

export interface Heading extends Pick<LogRecord, 'id' | 'time' | 'resource' | 'pod'> {
  /** containerd's. */
  readonly namespace: string;
}

/** A record that stands for no event of containerd's. */
export function ownRecord(heading: Heading, topic: string, type: string, payload: object, sentence: string): LogRecord {
  const { id, time, resource, pod, namespace } = heading;
  return {
    id,
    time,
    observedTime: now(),
    eventName: eventNameOf(topic),
    severityNumber: Severity.INFO,
    severityText: 'INFO',
    body: capped(printable(sentence), MAX_BODY_BYTES),
    resource,
    attributes: new Map<string, Value>([
      [Attr.uid, id],
      [Attr.namespace, namespace],
      [Attr.topic, topic],
      [Attr.type, type],
      [Attr.payload, JSON.stringify(payload)],
    ]),
    pod,
  };
}

/** `name` is how the body calls whatever failed. */
export function failureRecord(heading: Heading, name: string, given: FailurePayload): LogRecord {
  const { cause, restart_count, exception } = given;
  const fingerprint = fingerprintOf(cause, exception);
  // A table with no column for attributes has only the payload.
  const payload = { ...given, exception: exception && { ...exception, fingerprint } };
  const record = ownRecord(heading, FAILURE_TOPIC, FAILURE_TYPE, payload, `${name} ${describeFailure(payload)}`);
  const attributes = new Map(record.attributes)
    .set(Attr.failureCause, cause)
    .set(Attr.errorType, cause)
    .set(Attr.fingerprint, fingerprint);
  if (exception?.type) attributes.set(Attr.exceptionType, exception.type);
  if (exception?.message) attributes.set(Attr.exceptionMessage, exception.message);
  return {
    ...record,
    severityNumber: Severity.ERROR,
    severityText: 'ERROR',
    body: `${record.body}${restart_count ? ` (restart ${restart_count})` : ''}`,
    attributes,
  };
}
