import { Attr } from '../../../model/names';
import { type Attributes, eventNameOf, type LogRecord, type Pod, Severity, type Value } from '../../../model/record';
import { printable } from '../../../model/wording';
import { type EventType, TOPICS } from '../daemon/topics';
import { type Event, execIdOf } from './event';

/** Whom a record is about: a container, or else the node. */
export interface Subject {
  readonly resource: Attributes;
  readonly pod?: Pod;
  /** How the body names the container. */
  readonly name?: string;
}

export type ExitReason = 'completed' | 'error' | 'signaled' | 'oom_killed';

/** What is known of an exit that has a status. */
export interface Exit {
  readonly status: number;
  readonly reason: ExitReason;
  /** The non-zero exit of a container's own process: not an exec's, and not a pause container's. */
  readonly failed: boolean;
  /** An exit was reported for this run before. */
  readonly duplicate: boolean;
  readonly lifetimeMs: number | undefined;
  /** If it is a failure, a failure record says so. */
  readonly judged?: boolean;
  /** In bytes, of a container's own process. */
  readonly memoryLimit?: number;
  readonly memoryPeak?: number;
}

/** The type of an OOM notice that stands for no kill of its own. */
export const OOM_ECHO = 'TaskOOMEcho';

const VERBS: Readonly<Record<EventType | typeof OOM_ECHO, string>> = {
  TaskCreate: 'is about to start',
  TaskStart: 'started',
  TaskExit: 'exited',
  TaskDelete: 'was cleaned up',
  TaskOOM: 'ran out of memory',
  TaskOOMEcho: 'got an OOM notice that is no kill of its own',
  TaskExecAdded: 'was added',
  TaskExecStarted: 'started',
  TaskPaused: 'was paused',
  TaskResumed: 'was resumed',
  TaskCheckpointed: 'was checkpointed',
  ContainerCreate: 'was created',
  ContainerUpdate: 'was updated',
  ContainerDelete: 'was deleted',
  ImageCreate: 'was added',
  ImageUpdate: 'was updated',
  ImageDelete: 'was deleted',
  ContentCreate: 'was added',
  ContentDelete: 'was deleted',
  SnapshotPrepare: 'was prepared',
  SnapshotCommit: 'was committed',
  SnapshotRemove: 'was removed',
  NamespaceCreate: 'was created',
  NamespaceUpdate: 'was updated',
  NamespaceDelete: 'was deleted',
  SandboxCreate: 'was created as a sandbox',
  SandboxStart: 'started as a sandbox',
  SandboxExit: 'exited',
};

const EVENT_NAMES = new Map<string, string>(Object.values(TOPICS).map((topic) => [topic, eventNameOf(topic)]));

function exitVerb({ status, reason }: Exit): string {
  if (reason === 'oom_killed') return `was killed for lack of memory (status ${status})`;
  return reason === 'signaled'
    ? `was ended by signal ${status - 128} (status ${status})`
    : `exited with status ${status}`;
}

/** Names an image, a snapshot or the like. */
function objectName({ type, message }: Event): string {
  const noun = /^[A-Z][a-z]+/.exec(type)?.[0].toLowerCase();
  return printable(`${noun} ${message?.name || message?.digest || message?.key || '(unnamed)'}`);
}

function bodyOf(event: Event, { name }: Subject, execId: string, exit: Exit | undefined): string {
  const { type, topic, message, inferred } = event;
  if (!message)
    return printable(`${topic || 'an event'} came with a payload that could not be read (${type || 'no type'})`);
  const who = name === undefined ? objectName(event) : execId ? `${name} exec ${printable(execId.slice(0, 12))}` : name;
  const note = inferred ? ' (inferred)' : exit?.duplicate ? ' (duplicate)' : '';
  return `${who} ${exit ? exitVerb(exit) : VERBS[type as EventType]}${note}`;
}

export function toRecord(event: Event, subject: Subject, exit?: Exit): LogRecord {
  const { type, topic, message } = event;
  const execId = execIdOf(event);
  const attributes = new Map<string, Value>()
    .set(Attr.uid, event.id)
    .set(Attr.namespace, event.namespace)
    .set(Attr.topic, topic)
    .set(Attr.type, type)
    .set(Attr.payload, event.payload);
  if (message?.pid) attributes.set(Attr.pid, BigInt(message.pid));
  if (execId) attributes.set(Attr.execId, execId);
  if (exit) attributes.set(Attr.exitCode, BigInt(exit.status)).set(Attr.exitReason, exit.reason);
  if (exit?.lifetimeMs !== undefined) attributes.set(Attr.lifetimeMs, BigInt(exit.lifetimeMs));
  if (exit?.memoryLimit) attributes.set(Attr.memoryLimit, BigInt(exit.memoryLimit));
  if (exit?.memoryPeak) attributes.set(Attr.memoryPeak, BigInt(exit.memoryPeak));
  if (exit?.duplicate) attributes.set(Attr.exitDuplicate, true);
  if (exit?.judged) attributes.set(Attr.exitJudged, true);
  if (event.inferred) attributes.set(Attr.inferred, true);

  const severityText = type === 'TaskOOM' ? 'ERROR' : exit?.failed ? 'WARN' : 'INFO';
  return {
    id: event.id,
    time: event.time,
    observedTime: event.observedTime,
    eventName: EVENT_NAMES.get(topic) ?? eventNameOf(topic),
    severityNumber: Severity[severityText],
    severityText,
    body: bodyOf(event, subject, execId, exit),
    resource: subject.resource,
    attributes,
    pod: subject.pod,
  };
}
