/** Stands in for containerd, on a real socket, with what was recorded from a real one. */
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { type handleServerStreamingCall, type handleUnaryCall, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { splitTime } from '../model/time';
import { METHODS } from '../receivers/containerd/daemon/client';
import {
  decode,
  type Envelope,
  encode,
  protoType,
  type Timestamp,
  timeOf,
} from '../receivers/containerd/daemon/protos';

export interface Recording {
  readonly version: string;
  readonly envelopes: readonly Buffer[];
  /** Replies to Containers/Get, by `namespace/id`. */
  readonly containers: ReadonlyMap<string, Buffer>;
}

export function readRecording(path: string): Recording {
  const file: { version: string; envelopes: string[]; containers: Record<string, string> } = JSON.parse(
    readFileSync(path, 'utf8'),
  );
  return {
    version: file.version,
    envelopes: file.envelopes.map((text) => Buffer.from(text, 'base64')),
    containers: new Map(Object.entries(file.containers).map(([key, text]) => [key, Buffer.from(text, 'base64')])),
  };
}

/** The same recording, with every time in it moved so that it ends at `end`. */
export function shifted(recording: Recording, end: bigint): Recording {
  const envelopes = recording.envelopes.map((bytes) => decode<Envelope>('Envelope', bytes));
  const by = end - (timeOf(envelopes.at(-1)?.timestamp) ?? end);
  function shift(stamp: Timestamp | null | undefined): void {
    const time = timeOf(stamp);
    if (!stamp || time === undefined) return;
    const [seconds, nanos] = splitTime(time + by);
    Object.assign(stamp, { seconds, nanos });
  }
  for (const { timestamp, event } of envelopes) {
    shift(timestamp);
    if (!event || !/\.(TaskExit|TaskDelete|SandboxExit)$/.test(event.type_url)) continue;
    const type = protoType(event.type_url);
    const message = type.decode(event.value);
    shift((message as { exited_at?: Timestamp }).exited_at);
    Object.assign(event, { value: type.encode(message).finish() });
  }
  const containers = [...recording.containers].map(([key, bytes]): [string, Buffer] => {
    const reply = decode<{ container: { created_at: Timestamp } }>('ContainerResponse', bytes);
    shift(reply.container.created_at);
    return [key, encode('ContainerResponse', reply)];
  });
  return {
    ...recording,
    envelopes: envelopes.map((envelope) => encode('Envelope', envelope)),
    containers: new Map(containers),
  };
}

export interface Handlers {
  readonly unary: Readonly<Record<string, handleUnaryCall<Buffer, Buffer>>>;
  readonly streams: Readonly<Record<string, handleServerStreamingCall<Buffer, Buffer>>>;
}

/** Serves methods by path, with messages as bytes. Returns the function that stops it. */
export async function serveGrpc(address: string, { unary, streams }: Handlers): Promise<() => void> {
  const server = new Server({ 'grpc.max_receive_message_length': -1 });
  const asIs = (bytes: Buffer): Buffer => bytes;
  for (const [path, handler] of Object.entries(unary)) server.register(path, handler, asIs, asIs, 'unary');
  for (const [path, handler] of Object.entries(streams)) server.register(path, handler, asIs, asIs, 'serverStream');
  await promisify(server.bindAsync.bind(server))(address, ServerCredentials.createInsecure());
  return () => server.forceShutdown();
}

/** The daemon seems empty at first, and then plays the whole recording to its subscriber. */
export function replay(socket: string, { version, envelopes, containers }: Recording): Promise<() => void> {
  return serveGrpc(`unix:${socket}`, {
    unary: {
      [METHODS.version]: (_, reply) => reply(null, encode('VersionResponse', { version })),
      [METHODS.namespaces]: (_, reply) => reply(null, Buffer.alloc(0)),
      [METHODS.container]: ({ metadata, request }, reply) => {
        const found = containers.get(
          `${metadata.get('containerd-namespace')[0]}/${decode<{ id: string }>('GetRequest', request).id}`,
        );
        reply(found ? null : { code: status.NOT_FOUND }, found);
      },
    },
    streams: {
      [METHODS.subscribe]: (stream) => {
        for (const envelope of envelopes) stream.write(envelope);
      },
    },
  });
}
