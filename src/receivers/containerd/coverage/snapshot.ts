/** What the daemon has just after we subscribed, to compare with what we knew before the gap. */
import { statSync } from 'node:fs';
import type { Gap } from '../../../model/gap';
import { now, SECOND } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import { type Metadata, metadataOf } from '../containers/identity';
import { findOrBeginRun, isRunning } from '../containers/runs';
import { applyMetadata } from '../containers/updates';
import type { DaemonClient } from '../daemon/client';
import { type Task, TaskStatus, timeOf } from '../daemon/protos';

/** A container is stamped a moment before its event is published. */
const PUBLISH_DELAY = SECOND;
/** After the daemon's restart, shims retry at up to 5 s. */
const LATE_EVENTS_MS = { usual: 500, afterDaemon: 5500 } as const;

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

/** Call once subscribed. Identities go into the cache at once, which spares their look-ups. */
export async function takeSnapshot(client: DaemonClient, cache: ContainerCache, missed: Missed): Promise<Snapshot> {
  const containers = new Map<string, Listed>();
  for (const namespace of (await client.namespaces()).filter(missed.hasNamespace)) {
    const all: Metadata[] = [];
    for await (const message of client.containers(namespace)) all.push(metadataOf(namespace, message));
    for (const metadata of all) applyMetadata(cache, metadata);
    const tasks = new Map((await client.tasks(namespace)).map((task) => [task.id, task]));
    for (const metadata of all) {
      let task: Listed['task'] = tasks.get(metadata.id);
      // The list leaves out slow shims, so only a direct "not found" shows that a task has gone.
      if (!task && cache.get(namespace, metadata.id).runs.some(isRunning))
        task = await client.task(namespace, metadata.id).catch(() => 'unknown' as const);
      if (typeof task === 'object' && task.status === TaskStatus.unknown) task = 'unknown';
      const container = cache.get(namespace, metadata.id);
      const listed = { metadata, task };
      containers.set(container.key, listed);
      if (predates(metadata, missed) && (!container.creationKnown || missed.since === undefined))
        adopt(cache, container, listed, missed);
    }
  }
  return { containers, takenAt: now() };
}

/** For how long, after this gap, events from before a snapshot may still come. */
export function lateEventsMs(gap: Gap | undefined, socketPath: string): number {
  if (!gap) return LATE_EVENTS_MS.usual;
  // The daemon makes its socket anew at each start, which shows a restart while we were down too.
  const madeAt = statSync(socketPath, { bigint: true, throwIfNoEntry: false })?.mtimeNs ?? 0n;
  return gap.reason.startsWith('daemon') || madeAt > gap.from ? LATE_EVENTS_MS.afterDaemon : LATE_EVENTS_MS.usual;
}
