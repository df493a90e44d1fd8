import { Attr } from '../../model/names';
import { type Attributes, eventNameOf, type LogRecord, Severity, type Value } from '../../model/record';
import { printable } from '../../telemetry/log';
import type { Container } from './containers';
import { type Event, type EventType, execIdOf, TOPICS } from './events';
import { containerResource, displayName } from './identity';
import { type Exit, type ExitReason, exitReason } from './runs';

const VERBS: Readonly<Record<EventType, string>> = {
  TaskCreate: 'is about to start',
  TaskStart: 'started',
  TaskExit: 'exited',
  TaskDelete: 'was cleaned up',
  TaskOOM: 'ran out of memory',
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

function ending(status: number, reason: ExitReason): string {
  if (reason === 'oom_killed') return `was killed for lack of memory (status ${status})`;
  return reason === 'signaled'
    ? `was ended by signal ${status - 128} (status ${status})`
    : `exited with status ${status}`;
}

function viewOf(container: Container, node: Attributes): NonNullable<Container['view']> {
  const { id, identity } = container;
  if (container.view?.node !== node)
    container.view = { node, resource: containerResource(node, id, identity), name: displayName(id, identity) };
  return container.view;
}

function subjectOf({ type, message }: Event): string {
  const noun = /^[A-Z][a-z]+/.exec(type)?.[0].toLowerCase();
  return printable(`${noun} ${message?.name || message?.digest || message?.key || '(unnamed)'}`);
}

/** `exit` is given for the exit of a container's own process. */
export function toRecord(event: Event, node: Attributes, container?: Container, exit?: Exit): LogRecord {
  const { type, topic, message } = event;
  const view = container && viewOf(container, node);
  const execId = execIdOf(event);
  const attributes = new Map<string, Value>()
    .set(Attr.uid, event.id)
    .set(Attr.namespace, event.namespace)
    .set(Attr.topic, topic)
    .set(Attr.type, type)
    .set(Attr.payload, event.payload);
  if (message?.pid) attributes.set(Attr.pid, BigInt(message.pid));
  if (execId) attributes.set(Attr.execId, execId);

  let severityText: keyof typeof Severity = type === 'TaskOOM' ? 'ERROR' : 'INFO';
  let verb = message && VERBS[type as EventType];
  const status = type === 'TaskExit' || type === 'SandboxExit' ? message?.exit_status : undefined;
  if (status !== undefined) {
    const reason = exitReason(status, exit?.oom ?? false);
    attributes.set(Attr.exitCode, BigInt(status)).set(Attr.exitReason, reason);
    verb = ending(status, reason);
    if (exit && status !== 0 && container?.identity?.kind !== 'sandbox') severityText = 'WARN';
  }
  if (exit?.lifetimeMs !== undefined && status !== undefined) attributes.set(Attr.lifetimeMs, BigInt(exit.lifetimeMs));
  if (exit?.duplicate) attributes.set(Attr.exitDuplicate, true);
  if (event.inferred) attributes.set(Attr.inferred, true);

  const subject = view
    ? execId
      ? `${view.name} exec ${printable(execId.slice(0, 12))}`
      : view.name
    : message && subjectOf(event);
  const note = event.inferred ? ' (inferred)' : exit?.duplicate ? ' (duplicate)' : '';
  return {
    id: event.id,
    time: event.time,
    observedTime: event.observedTime,
    eventName: EVENT_NAMES.get(topic) ?? eventNameOf(topic),
    severityNumber: Severity[severityText],
    severityText,
    body: message
      ? `${subject} ${verb}${note}`
      : printable(`${topic || 'an event'} came with a payload that could not be read (${type || 'no type'})`),
    resource: view?.resource ?? node,
    attributes,
  };
}
