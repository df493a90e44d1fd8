import type { EventIds } from '../../../model/event-id';
import {
  type Cause,
  describeFailure,
  FAILURE_EVENT_NAME,
  FAILURE_TOPIC,
  FAILURE_TYPE,
  type FailurePayload,
  type Source,
} from '../../../model/failure';
import { Attr } from '../../../model/names';
import { type LogRecord, Severity, type Value } from '../../../model/record';
import { capped } from '../../../model/text';
import { now } from '../../../model/time';
import { printable } from '../../../model/wording';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';
import { shortName } from '../containers/resources';
import { type End, type Kill, lifetimeOf, type Run } from '../containers/runs';
import type { Subject } from '../events/record';
import type { LastWords } from './last-words';

const MAX_BODY_BYTES = 1024;

export interface Failure extends LastWords {
  readonly cause: Cause;
  readonly container: Container;
  readonly identity: Identity | undefined;
  readonly run: Run;
  /** What the verdict is about: the run's end, or a kill that it survived. */
  readonly subject: End | Kill;
  /** The kill that had a part in it. */
  readonly kill: Kill | undefined;
  readonly sources: readonly Source[];
}

function payloadOf({ cause, identity, run, subject, kill, sources, message, log }: Failure): FailurePayload {
  const end = 'ordinal' in subject ? undefined : subject;
  return {
    cause,
    exit_code: end?.status,
    lifetime_ms: end?.notBefore === undefined ? lifetimeOf(run, subject.time) : undefined,
    restart_count: identity?.restartCount,
    memory_limit: identity?.memoryLimit,
    oom: kill?.oom,
    message: (cause === 'oom_killed' ? undefined : end?.message) ?? message,
    log,
    evidence: [...new Set([...subject.sources, ...(kill?.sources ?? []), ...sources])],
  };
}

/** The id does not depend on the cause, so a verdict that is reached again after a crash has the id that it had. */
export function failureRecord(failure: Failure, { resource, pod }: Subject, idOf: EventIds): LogRecord {
  const { cause, container, identity, subject } = failure;
  const known = [
    'failure',
    container.namespace,
    container.id,
    `${subject.time}`,
    'ordinal' in subject ? subject.ordinal : 0,
  ];
  const id = idOf(Buffer.from(JSON.stringify(known)));
  const payload = payloadOf(failure);
  const restart = identity?.restartCount ? ` (restart ${identity.restartCount})` : '';
  const sentence = printable(`${shortName(container.id, identity)} ${describeFailure(payload)}`);
  return {
    id,
    time: subject.time,
    observedTime: now(),
    eventName: FAILURE_EVENT_NAME,
    severityNumber: Severity.ERROR,
    severityText: 'ERROR',
    body: capped(sentence, MAX_BODY_BYTES) + restart,
    resource,
    attributes: new Map<string, Value>([
      [Attr.uid, id],
      [Attr.namespace, container.namespace],
      [Attr.topic, FAILURE_TOPIC],
      [Attr.type, FAILURE_TYPE],
      [Attr.payload, JSON.stringify(payload)],
      [Attr.failureCause, cause],
      [Attr.errorType, cause],
    ]),
    pod,
  };
}
