import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../model/errors';
import type { Health } from '../../../telemetry/health';
import { unlessAborted } from './abort';
import { DaemonClient } from './client';
import { findSocket, type Socket, socketProblem } from './socket';
import { PROBE_DEADLINE_MS } from './subscription';

const RECONNECT_MS = { first: 50, max: 2000 } as const;
/** A connection that was in use for this long earns an immediate reconnection. */
const STEADY_MS = 1000;

/** A daemon that has answered. */
export interface Connection {
  readonly socket: Socket;
  readonly client: DaemonClient;
  readonly version: string;
}

interface Options {
  readonly endpoint: string | undefined;
  readonly health: Health;
  readonly stopping: AbortSignal;
  /** Resolves when it is done with the connection, and throws if it could make no use of it. */
  use(connection: Connection): Promise<void>;
  /** Called after each attempt, however it went. */
  afterAttempt(): void;
}

/** True if the daemon answered, and the connection was used. */
async function connectOnce(socket: Socket, { health, stopping, use }: Options): Promise<boolean> {
  const problem = await socketProblem(socket.path);
  if (problem) {
    health.fail(problem.denied ? 'blocked' : 'degraded', problem.message);
    return false;
  }
  const client = new DaemonClient(socket.path);
  try {
    const version = await unlessAborted(client.version(PROBE_DEADLINE_MS), [stopping]).catch((error) => {
      throw new Error(`${socket.path} does not answer as containerd: ${messageOf(error).replace(/,.*/s, '')}`);
    });
    if (version === undefined) return false;
    await use({ socket, client, version });
    return true;
  } finally {
    client.close();
  }
}

/** Connects, and connects again with backoff, until `stopping` is aborted. There is one connection at a time. */
export async function keepConnected(options: Options): Promise<void> {
  const { endpoint, health, stopping } = options;
  let socket: Socket | undefined;
  for (let wait = 0; !stopping.aborted; ) {
    const began = performance.now();
    let steady = false;
    try {
      // Found once: while one daemon restarts, we must not wander off to another.
      socket ??= await findSocket(endpoint, process.env.CONTAINERD_ADDRESS);
      steady = (await connectOnce(socket, options)) && performance.now() - began > STEADY_MS;
    } catch (error) {
      health.fail('degraded', messageOf(error));
    }
    options.afterAttempt();
    wait = steady ? 0 : Math.min(Math.max(wait * 2, RECONNECT_MS.first), RECONNECT_MS.max);
    await sleep(wait * (1 - Math.random() / 4), undefined, { signal: stopping }).catch(() => {});
  }
}
