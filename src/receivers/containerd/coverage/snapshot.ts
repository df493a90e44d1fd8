/** What the daemon has just after we subscribed, to compare with what we knew before the gap. */

import { findOrBeginRun, isRunning } from '../../../failures/runs';
import type { Gap } from '../../../model/gap';
import { now, SECOND } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import type { Directory, Found } from '../containers/directory';
import type { Metadata } from '../containers/identity';
import { applyMetadata } from '../containers/updates';
import type { DaemonClient } from '../daemon/client';
import type { ContainerStatus } from '../daemon/cri';
import { type Task, TaskStatus, timeOf } from '../daemon/protos';
import { socketMadeAt } from '../daemon/socket';

/** A container is stamped a moment before its event is published. */
const PUBLISH_DELAY = SECOND;
/** After the daemon's restart, shims retry at up to 5 s. */
export const LATE_EVENTS_MS = { usual: 500, afterDaemon: 5500 } as const;

const CRI_DEADLINE_MS = 2000;

/** What one subscription has to catch up on. */
export interface Missed {
  /** Undefined if nothing may be inferred: on a first start, or with damaged state. */
  readonly since: bigint | undefined;
  /** Just before we asked for the subscription. */
  readonly until: bigint;
  hasNamespace(namespace: string): boolean;
}

interface Listed {
  readonly metadata: Metadata;
  /** `unknown` if its shim would not say. */
  readonly task: Task | 'unknown' | undefined;
  /** CRI keeps the exit of a pod's latest dead container, after containerd has dropped its task. */
  readonly status?: ContainerStatus;
}

export interface Snapshot {
  /** By the container's key. */
  readonly containers: ReadonlyMap<string, Listed>;
  readonly takenAt: bigint;
}

export function hasStarted(task: Task): boolean {
  return task.status !== TaskStatus.created && task.status !== TaskStatus.unknown;
}

export function predates(metadata: Metadata, { since }: Missed): boolean {
  return since === undefined || metadata.createdAt < since - PUBLISH_DELAY;
}

/** Takes a container from before the gap as it is, so that its creation and start are not inferred. */
function adopt(cache: ContainerCache, container: Container, { metadata, task }: Listed, { until }: Missed): void {
  if (metadata.createdAt > container.createdAt) return;
  container.creationKnown = true;
  if (typeof task === 'object' && hasStarted(task)) {
    const run = findOrBeginRun(container.runs, task.pid);
    run.started = true;
    const ended = task.status === TaskStatus.stopped && (timeOf(task.exited_at) ?? 0n) < until;
    if (ended && run.exit === 'none') run.exit = 'unreported';
  }
  cache.update(container);
}

/** Sandboxes come first, since the others' workloads are read from them. */
async function listContainers(client: DaemonClient, directory: Directory, namespace: string): Promise<Metadata[]> {
  const listed: Metadata[] = [];
  for await (const message of client.containers(namespace)) listed.push(directory.read(namespace, message));
  return listed.sort((a, b) => Number(b.identity.kind === 'sandbox') - Number(a.identity.kind === 'sandbox'));
}

/** Whether a pod's container may have ended in the gap, with no task left to say how. */
function mayHaveEnded({ runs, creationKnown }: Container, { metadata, task }: Listed, missed: Missed): boolean {
  const { pod, kind } = metadata.identity;
  if (!pod || kind === 'sandbox' || task !== undefined || missed.since === undefined) return false;
  return creationKnown ? runs.every(({ exit }) => exit === 'none') : !predates(metadata, missed);
}

/** Call once subscribed. Identities go into the cache at once, which spares their look-ups. */
export async function takeSnapshot(
  client: DaemonClient,
  directory: Directory,
  cache: ContainerCache,
  missed: Missed,
): Promise<Snapshot> {
  const containers = new Map<string, Listed>();
  let criAnswers = true;
  for (const namespace of (await client.namespaces()).filter(missed.hasNamespace)) {
    const all = await listContainers(client, directory, namespace);
    const tasks = new Map((await client.tasks(namespace)).map((task) => [task.id, task]));
    let sourcesAnswer = true;
    for (const bare of all) {
      let task: Listed['task'] = tasks.get(bare.id);
      const hasEnded = !task || task.status === TaskStatus.stopped;
      // One that ended long ago must not push out one that we know.
      if (cache.isFullOfIdle && hasEnded && predates(bare, missed) && !cache.peek(namespace, bare.id)) continue;
      // A source that does not answer would cost its deadline for each container. Their next events ask again.
      const metadata: Found = sourcesAnswer ? await directory.complete(bare) : { ...bare, partial: true };
      sourcesAnswer = !metadata.partial;
      applyMetadata(cache, metadata);
      // The list leaves out slow shims, so only a direct "not found" shows that a task has gone.
      if (!task && cache.get(namespace, metadata.id).runs.some(isRunning))
        task = await client.task(namespace, metadata.id).catch(() => 'unknown' as const);
      if (typeof task === 'object' && task.status === TaskStatus.unknown) task = 'unknown';
      const container = cache.get(namespace, metadata.id);
      let listed: Listed = { metadata, task };
      try {
        if (criAnswers && mayHaveEnded(container, listed, missed))
          listed = { ...listed, status: await client.containerStatus(metadata.id, CRI_DEADLINE_MS) };
      } catch {
        criAnswers = false;
      }
      containers.set(container.key, listed);
      if (predates(metadata, missed) && (!container.creationKnown || missed.since === undefined))
        adopt(cache, container, listed, missed);
    }
  }
  return { containers, takenAt: now() };
}

/** Whether the daemon still has one of these very processes, as no other node's can. */
export async function anyStillRuns(client: DaemonClient, containers: readonly Container[]): Promise<boolean> {
  const running = containers.filter(({ runs }) => runs.some(isRunning));
  for (const namespace of new Set(running.map((container) => container.namespace))) {
    const pids = new Map((await client.tasks(namespace)).map(({ id, pid }) => [id, pid]));
    const isListed = ({ id, runs }: Container): boolean =>
      runs.some((run) => isRunning(run) && run.pid === pids.get(id));
    if (running.some((container) => container.namespace === namespace && isListed(container))) return true;
  }
  return false;
}

/** For how long, after this gap, events from before a snapshot may still come. */
export function lateEventsMs(gap: Gap | undefined, socketPath: string): number {
  if (!gap) return LATE_EVENTS_MS.usual;
  // This shows a restart while we were down too.
  const madeAt = socketMadeAt(socketPath);
  return gap.reason.startsWith('daemon') || madeAt > gap.from ? LATE_EVENTS_MS.afterDaemon : LATE_EVENTS_MS.usual;
}
