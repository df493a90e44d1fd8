import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { codeOf } from '../../../model/errors';
import type { PodStatus } from '../../common/pod-details';
import { type ContainerStatus, containerStatusIn, podStatusIn } from './cri';
import { onDeadline } from './deadline';
import { type ContainerMessage, decode, encode, type Task } from './protos';

/** Every call that we make. None changes anything. */
export const METHODS = {
  subscribe: '/containerd.services.events.v1.Events/Subscribe',
  version: '/containerd.services.version.v1.Version/Version',
  namespaces: '/containerd.services.namespaces.v1.Namespaces/List',
  container: '/containerd.services.containers.v1.Containers/Get',
  containers: '/containerd.services.containers.v1.Containers/ListStream',
  task: '/containerd.services.tasks.v1.Tasks/Get',
  tasks: '/containerd.services.tasks.v1.Tasks/List',
  containerStatus: '/runtime.v1.RuntimeService/ContainerStatus',
  podStatus: '/runtime.v1.RuntimeService/PodSandboxStatus',
} as const;

const LIST_DEADLINE_MS = 30_000;
/** Left alone, a burst takes thousands of events to each turn of the event loop, and the syncs and the senders fall behind. */
const EVENTS_PER_TURN = 512;
const EMPTY = Buffer.alloc(0);
const asIs = (bytes: Buffer): Buffer => bytes;

function headers(namespace?: string): Metadata {
  const metadata = new Metadata();
  if (namespace) metadata.set('containerd-namespace', namespace);
  return metadata;
}

function absentIfNotFound(error: unknown): undefined {
  if (codeOf(error) === status.NOT_FOUND) return undefined;
  throw error;
}

function containerIn(reply: Buffer): ContainerMessage | undefined {
  return decode<{ container: ContainerMessage | null }>('ContainerResponse', reply).container ?? undefined;
}

/** containerd's API, over one connection. */
export class DaemonClient {
  private readonly client: Client;

  constructor(path: string) {
    // No keepalive: containerd hangs up on a client that pings a quiet stream.
    this.client = new Client(`unix:${path}`, credentials.createInsecure(), {
      // A shared pool would carry grpc-js's own backoff over to our next connection.
      'grpc.use_local_subchannel_pool': 1,
      // The daemon has its own limit. One of ours would end the stream.
      'grpc.max_receive_message_length': -1,
      'grpc.enable_channelz': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': 0,
    });
  }

  /** Returns the function that ends the subscription. `onEnd` is called once, however it ends. */
  subscribe(
    filters: readonly string[],
    onEnvelope: (bytes: Buffer) => void,
    onEnd: (reason: string) => void,
  ): () => void {
    // The channel's own call, without the Readable and the interceptors that a client would pass each message through.
    const call = this.client.getChannel().createCall(METHODS.subscribe, Number.POSITIVE_INFINITY, null, null, null);
    let received = 0;
    call.start(new Metadata(), {
      onReceiveMetadata() {},
      onReceiveMessage(bytes: Buffer) {
        onEnvelope(bytes);
        if (++received % EVENTS_PER_TURN === 0) setImmediate(() => call.startRead());
        else call.startRead();
      },
      onReceiveStatus: ({ details }) => onEnd(details || 'the stream ended'),
    });
    call.sendMessageWithContext({}, encode('SubscribeRequest', { filters }));
    call.halfClose();
    call.startRead();
    return () => call.cancelWithStatus(status.CANCELLED, 'we ended the subscription');
  }

  async version(deadlineMs: number): Promise<string> {
    return decode<{ version: string }>('VersionResponse', await this.call(METHODS.version, EMPTY, deadlineMs)).version;
  }

  async namespaces(): Promise<string[]> {
    const reply = await this.call(METHODS.namespaces, EMPTY, LIST_DEADLINE_MS);
    return decode<{ namespaces: { name: string }[] }>('ListNamespacesResponse', reply).namespaces.map(
      ({ name }) => name,
    );
  }

  async container(namespace: string, id: string, deadlineMs: number): Promise<ContainerMessage | undefined> {
    const reply = await this.get(METHODS.container, id, deadlineMs, namespace);
    return reply && containerIn(reply);
  }

  /** As a stream, because List is one message with every spec in it, and can pass the daemon's size limit. */
  async *containers(namespace: string): AsyncGenerator<ContainerMessage> {
    const options = { deadline: Date.now() + LIST_DEADLINE_MS };
    for await (const reply of this.client.makeServerStreamRequest(
      METHODS.containers,
      asIs,
      asIs,
      EMPTY,
      headers(namespace),
      options,
    )) {
      const container = containerIn(reply);
      if (container) yield container;
    }
  }

  async task(namespace: string, id: string): Promise<Task | undefined> {
    const reply = await this.get(METHODS.task, id, 5000, namespace);
    return reply && decode<{ tasks: Task[] }>('TasksResponse', reply).tasks[0];
  }

  /** Silently leaves out tasks whose shim is slow to answer. */
  async tasks(namespace: string): Promise<Task[]> {
    return decode<{ tasks: Task[] }>(
      'TasksResponse',
      await this.call(METHODS.tasks, EMPTY, LIST_DEADLINE_MS, namespace),
    ).tasks;
  }

  /** Never verbose, since that answer has the environment. */
  async containerStatus(id: string, deadlineMs: number): Promise<ContainerStatus | undefined> {
    const reply = await this.get(METHODS.containerStatus, id, deadlineMs);
    return reply && containerStatusIn(reply);
  }

  async podStatus(sandboxId: string, deadlineMs: number): Promise<PodStatus | undefined> {
    const reply = await this.get(METHODS.podStatus, sandboxId, deadlineMs);
    return reply && podStatusIn(reply);
  }

  close(): void {
    this.client.close();
  }

  private get(method: string, id: string, deadlineMs: number, namespace?: string): Promise<Buffer | undefined> {
    return this.call(method, encode('GetRequest', { id }), deadlineMs, namespace).catch(absentIfNotFound);
  }

  private call(method: string, request: Buffer, deadlineMs: number, namespace?: string): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const call = this.client.makeUnaryRequest(method, asIs, asIs, request, headers(namespace), (error, reply) => {
        cancelDeadline();
        if (error) reject(error);
        else resolve(reply ?? EMPTY);
      });
      const cancelDeadline = onDeadline(deadlineMs, () => {
        reject(new Error(`no answer in ${deadlineMs / 1000} s`));
        call.cancel();
      });
    });
  }
}
