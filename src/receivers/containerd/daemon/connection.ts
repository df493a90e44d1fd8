import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../model/errors';
import type { Fault, Health } from '../../../telemetry/health';
import type { Log } from '../../../telemetry/log';
import { unlessAborted } from './abort';
import { DaemonClient } from './client';
import { fileMountWarning, staleMount } from './mount';
import { candidateSockets, findSocket, type Socket, socketProblem } from './socket';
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
  readonly log: Log;
  readonly stopping: AbortSignal;
  /** Resolves when it is done with the connection, and throws if it could make no use of it. */
  use(connection: Connection): Promise<void>;
  /** Called after each attempt, however it went. */
  afterAttempt(): void;
}

/** A stale mount, if there is one, is the cause of whatever else was seen. */
function reportUnreachable(paths: readonly string[], health: Health, status: Fault, message: string): void {
  const stale = paths.map((path) => staleMount(path, 'containerd')).find(Boolean);
  if (stale) health.fail('blocked', stale.message, stale.needsRestart);
  else health.fail(status, message);
}

/** True if the daemon answered, and the connection was used. */
async function connectOnce(socket: Socket, { health, stopping, use }: Options): Promise<boolean> {
  const problem = await socketProblem(socket.path);
  if (problem) {
    reportUnreachable([socket.path], health, problem.denied ? 'blocked' : 'degraded', problem.message);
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
  const { endpoint, health, log, stopping } = options;
  const address = process.env.CONTAINERD_ADDRESS;
  const candidates = candidateSockets(endpoint, address);
  for (const path of candidates) {
    const warning = fileMountWarning(path, 'containerd');
    if (warning) log.warn(warning);
  }
  let socket: Socket | undefined;
  for (let wait = 0; !stopping.aborted; ) {
    const began = performance.now();
    let steady = false;
    try {
      // Found once: while one daemon restarts, we must not wander off to another.
      socket ??= await findSocket(endpoint, address);
      steady = (await connectOnce(socket, options)) && performance.now() - began > STEADY_MS;
    } catch (error) {
      reportUnreachable(socket ? [] : candidates, health, 'degraded', messageOf(error));
    }
    options.afterAttempt();
    wait = steady ? 0 : Math.min(Math.max(wait * 2, RECONNECT_MS.first), RECONNECT_MS.max);
    await sleep(wait * (1 - Math.random() / 4), undefined, { signal: stopping }).catch(() => {});
  }
}
