import { BufferReader, type Type } from 'protobufjs';
import type { EventIds } from '../../model/event-id';
import { jsonWriter } from './payload';
import { type Envelope, type Labels, protoType, timeOf } from './protos';

/** The fields of any payload that we look at. */
export interface Message {
  readonly container_id?: string;
  readonly sandbox_id?: string;
  readonly id?: string;
  readonly exec_id?: string;
  readonly pid?: number;
  readonly exit_status?: number;
  readonly image?: string;
  readonly labels?: Labels;
  readonly name?: string;
  readonly digest?: string;
  readonly key?: string;
}

export interface Event {
  readonly id: string;
  readonly time: bigint;
  readonly observedTime: bigint;
  readonly namespace: string;
  readonly topic: string;
  /** The short name, such as TaskOOM. */
  readonly type: string;
  /** Undefined if the type is unknown or the payload broken. */
  readonly message: Message | undefined;
  readonly payload: string;
  /** Empty if the event is about no container. */
  readonly containerId: string;
  readonly inferred: boolean;
}

export const TOPICS = {
  TaskCreate: '/tasks/create',
  TaskStart: '/tasks/start',
  TaskExit: '/tasks/exit',
  TaskDelete: '/tasks/delete',
  TaskOOM: '/tasks/oom',
  TaskExecAdded: '/tasks/exec-added',
  TaskExecStarted: '/tasks/exec-started',
  TaskPaused: '/tasks/paused',
  TaskResumed: '/tasks/resumed',
  TaskCheckpointed: '/tasks/checkpointed',
  ContainerCreate: '/containers/create',
  ContainerUpdate: '/containers/update',
  ContainerDelete: '/containers/delete',
  ImageCreate: '/images/create',
  ImageUpdate: '/images/update',
  ImageDelete: '/images/delete',
  ContentCreate: '/content/create',
  ContentDelete: '/content/delete',
  SnapshotPrepare: '/snapshot/prepare',
  SnapshotCommit: '/snapshot/commit',
  SnapshotRemove: '/snapshot/remove',
  NamespaceCreate: '/namespaces/create',
  NamespaceUpdate: '/namespaces/update',
  NamespaceDelete: '/namespaces/delete',
  SandboxCreate: '/sandboxes/create',
  SandboxStart: '/sandboxes/start',
  SandboxExit: '/sandboxes/exit',
} as const;

export type EventType = keyof typeof TOPICS;

function typeUrlOf(type: string): string {
  return `${type.startsWith('Image') ? 'containerd.services.images.v1' : 'containerd.events'}.${type}`;
}

export function subjectOf(type: string): 'container_id' | 'id' | 'sandbox_id' | undefined {
  if (type.startsWith('Task')) return 'container_id';
  if (type.startsWith('Container')) return 'id';
  return type.startsWith('Sandbox') ? 'sandbox_id' : undefined;
}

interface Kind {
  readonly type: string;
  readonly topic: string;
  readonly proto: Type;
  readonly subject: ReturnType<typeof subjectOf>;
  readonly toJson: (message: object) => string;
}

function kindOf([type, topic]: [string, string]): [string, Kind] {
  const proto = protoType(`containerd.events.${type}`);
  return [typeUrlOf(type), { type, topic, proto, subject: subjectOf(type), toJson: jsonWriter(proto) }];
}

/** Reads text natively, at a third of the cost. A byte that is not UTF-8 becomes U+FFFD, and the rest is still read. */
class NativeReader extends BufferReader {
  override stringVerify(): string {
    return this.string();
  }
}

function tryDecode<T>(type: Type, bytes: Uint8Array): T | undefined {
  try {
    return type.decode(new NativeReader(bytes as Buffer)) as T;
  } catch {
    return undefined;
  }
}

const NO_BYTES = Buffer.alloc(0);

/** The decoder never throws: what it cannot read is kept as its type URL and bytes. */
export function eventDecoder(idOf: EventIds): (bytes: Buffer, observedTime: bigint) => Event {
  const envelopeType = protoType('containerd.services.Envelope');
  const kinds = new Map(Object.entries(TOPICS).map(kindOf));
  return (bytes, observedTime) => {
    const envelope = tryDecode<Envelope>(envelopeType, bytes);
    const url = envelope?.event?.type_url ?? '';
    // An absent field of bytes decodes as an empty array, not as a buffer.
    const value = !envelope ? bytes : envelope.event?.value.length ? envelope.event.value : NO_BYTES;
    // containerd sends the bare name, but other publishers put a host or a slash before it.
    const kind = kinds.get(url) ?? kinds.get(url.slice(url.lastIndexOf('/') + 1));
    let message = kind && tryDecode<Message>(kind.proto, value);
    const containerId = (kind?.subject && message?.[kind.subject]) ?? '';
    // Much that is not the message still parses, as fields that we do not know.
    if (kind?.subject && containerId === '' && value.length > 0) message = undefined;
    const topic = envelope?.topic ?? '';
    return {
      id: idOf(bytes),
      time: timeOf(envelope?.timestamp) ?? observedTime,
      observedTime,
      namespace: envelope?.namespace ?? '',
      // Our own copy of the string has its hash worked out already.
      topic: topic === kind?.topic ? kind.topic : topic,
      type: kind?.type ?? url.slice(Math.max(url.lastIndexOf('.'), url.lastIndexOf('/')) + 1),
      message,
      payload:
        kind && message
          ? kind.toJson(message)
          : JSON.stringify({ type_url: url, value: Buffer.from(value).toString('base64') }),
      containerId,
      inferred: false,
    };
  };
}

/** The exec that the event is about, or "" if it is about the container's own process. */
export function execIdOf({ type, message, containerId }: Event): string {
  if (type !== 'TaskExit' && type !== 'TaskDelete') return message?.exec_id ?? '';
  return message?.id === containerId ? '' : (message?.id ?? '');
}
