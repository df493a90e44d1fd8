/** Stands in for a node, on a real socket and with real files, with what was recorded on one. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { type handleServerStreamingCall, type handleUnaryCall, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { METHODS } from '../receivers/containerd/daemon/client';
import { decode, encode } from '../receivers/containerd/daemon/protos';
import type { Recording } from './recording';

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
export function replay(socket: string, { version, envelopes, containers, statuses }: Recording): Promise<() => void> {
  const from =
    (replies: ReadonlyMap<string, Buffer>): handleUnaryCall<Buffer, Buffer> =>
    ({ metadata, request }, reply) => {
      const key = [...metadata.get('containerd-namespace'), decode<{ id: string }>('GetRequest', request).id].join('/');
      reply(replies.has(key) ? null : { code: status.NOT_FOUND }, replies.get(key));
    };
  return serveGrpc(`unix:${socket}`, {
    unary: {
      [METHODS.version]: (_, reply) => reply(null, encode('VersionResponse', { version })),
      [METHODS.namespaces]: (_, reply) => reply(null, Buffer.alloc(0)),
      [METHODS.container]: from(containers),
      [METHODS.containerStatus]: from(statuses),
    },
    streams: {
      [METHODS.subscribe]: (stream) => {
        for (const envelope of envelopes) stream.write(envelope);
      },
    },
  });
}

/** Writes the pods' logs, and the kernel's log with its times by this machine's clock, which starts at its boot. */
export function writeNodeFiles({ files, kernelLog }: Recording, kernelLogPath: string): void {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  const bootedAt = Date.now() - Number(process.hrtime.bigint() / 1_000_000n);
  const lines = kernelLog.map(
    ([time, line]) => `${line.replace(/^(\d+,\d+),\d+/, `$1,${(time - bootedAt) * 1000}`)}\n`,
  );
  writeFileSync(kernelLogPath, lines.join(''));
}
