import { BufferReader, type Type } from 'protobufjs';
import type { EventIds } from '../../../model/event-id';
import { type Envelope, protoType, timeOf } from '../daemon/protos';
import { containerIdField, TOPICS } from '../daemon/topics';
import type { Event, Message } from './event';
import { jsonWriter } from './payload';

function typeUrlOf(type: string): string {
  return `${type.startsWith('Image') ? 'containerd.services.images.v1' : 'containerd.events'}.${type}`;
}

interface KnownType {
  readonly type: string;
  readonly topic: string;
  readonly proto: Type;
  readonly idField: ReturnType<typeof containerIdField>;
  readonly toJson: (message: object) => string;
}

function knownType([type, topic]: [string, string]): [string, KnownType] {
  const proto = protoType(`containerd.events.${type}`);
  return [typeUrlOf(type), { type, topic, proto, idField: containerIdField(type), toJson: jsonWriter(proto) }];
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
  const knownTypes = new Map(Object.entries(TOPICS).map(knownType));
  return (bytes, observedTime) => {
    const envelope = tryDecode<Envelope>(envelopeType, bytes);
    const url = envelope?.event?.type_url ?? '';
    // An absent field of bytes decodes as an empty array, not as a buffer.
    const value = !envelope ? bytes : envelope.event?.value.length ? envelope.event.value : NO_BYTES;
    // containerd sends the bare name, but other publishers put a host or a slash before it.
    const known = knownTypes.get(url) ?? knownTypes.get(url.slice(url.lastIndexOf('/') + 1));
    let message = known && tryDecode<Message>(known.proto, value);
    const containerId = (known?.idField && message?.[known.idField]) ?? '';
    // Much that is not the message still parses, as fields that we do not know.
    if (known?.idField && containerId === '' && value.length > 0) message = undefined;
    const topic = envelope?.topic ?? '';
    return {
      id: idOf(bytes),
      time: timeOf(envelope?.timestamp) ?? observedTime,
      observedTime,
      namespace: envelope?.namespace ?? '',
      // Our own copy of the string has its hash worked out already.
      topic: topic === known?.topic ? known.topic : topic,
      type: known?.type ?? url.slice(Math.max(url.lastIndexOf('.'), url.lastIndexOf('/')) + 1),
      message,
      payload:
        known && message
          ? known.toJson(message)
          : JSON.stringify({ type_url: url, value: Buffer.from(value).toString('base64') }),
      containerId,
      inferred: undefined,
    };
  };
}
