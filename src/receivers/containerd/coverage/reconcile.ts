/** Compares a snapshot with what we knew, and returns the events that must have happened between the two. */

import { findRun, isRunning } from '../../../failures/runs';
import { isUnset } from '../../../model/clock';
import { earliest, formatTime, latest, MILLISECOND, now, SECOND } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import type { Inferred } from '../containers/inferred';
import type { ContainerStatus } from '../daemon/cri';
import { type Task, TaskStatus, timeOf } from '../daemon/protos';
import { hasStarted, type Missed, predates, type Snapshot } from './snapshot';

const FAR_AHEAD = 5n * SECOND;

/**
 * A time in the future is from before the clock was set back. What would be inferred at 1970, and so lost to a TTL,
 * is left until the clock is set.
 */
function isAfter(time: bigint, until: bigint): boolean {
  return time > until && (time < now() + FAR_AHEAD || isUnset(until));
}

function startOf(container: Container, pid: number, time: bigint): Inferred {
  return { container, type: 'TaskStart', time, message: { container_id: container.id, pid: pid || undefined } };
}

function exitOf(container: Container, pid: number, time: bigint, status?: number): Inferred {
  const known = status === undefined ? {} : { exit_status: status, exited_at: formatTime(time) };
  const message = { container_id: container.id, id: container.id, pid: pid || undefined, ...known };
  return { container, type: 'TaskExit', time, message };
}

function endOf(container: Container, notBefore: bigint | undefined, time: bigint): Inferred[] {
  return [
    ...container.runs.filter(isRunning).map(({ pid }) => ({ ...exitOf(container, pid, time), notBefore })),
    { container, type: 'ContainerDelete', time: time + 1n, message: { id: container.id } },
  ];
}

/** A pod's container has one run. What ended before `since` was before our first start. */
function runFromCri(container: Container, status: ContainerStatus, since: bigint): Inferred[] {
  const { startedAt, finishedAt, exitCode, reason } = status;
  const run = container.runs.at(-1);
  if (startedAt === 0n || (run ? run.exit !== 'none' : finishedAt < since)) return [];
  const pid = run?.pid ?? 0;
  const exit = { ...exitOf(container, pid, finishedAt, exitCode), fromCri: true, hadOom: reason === 'OOMKilled' };
  return run?.started ? [exit] : [{ ...startOf(container, pid, startedAt), fromCri: true }, exit];
}

function missedRuns(container: Container, task: Task | undefined, from: bigint, until: bigint): Inferred[] {
  const ended = container.runs.filter(
    (run) => isRunning(run) && run.pid !== task?.pid && !isAfter(BigInt(run.since) * MILLISECOND, until),
  );
  const events: Inferred[] = ended.map(({ pid }) => ({
    ...exitOf(container, pid, task ? from : until),
    notBefore: from,
  }));
  if (!task || !hasStarted(task)) return events;
  const { pid } = task;
  const run = findRun(
    container.runs.filter((known) => !ended.includes(known)),
    pid,
  );
  const exitedAt = task.status === TaskStatus.stopped ? (timeOf(task.exited_at) ?? until) : undefined;
  if (!run?.started) events.push(startOf(container, pid, earliest(from + 1n, (exitedAt ?? from + 2n) - 1n)));
  if (exitedAt !== undefined && (!run || run.exit === 'none'))
    events.push(exitOf(container, pid, exitedAt, task.exit_status));
  return events;
}

/** The exits and deletions of containers that the daemon no longer has. */
function reconcileGone(cache: ContainerCache, snapshot: Snapshot, { since, until, hasNamespace }: Missed): Inferred[] {
  return cache.all().flatMap((container) => {
    const { key, namespace, creationKnown, deleted, createdAt } = container;
    if (
      !creationKnown ||
      deleted ||
      isAfter(createdAt + 1n, until) ||
      !hasNamespace(namespace) ||
      snapshot.containers.has(key)
    )
      return [];
    container.deleted = true;
    cache.update(container);
    return endOf(container, since, until);
  });
}

/** The creations, starts and exits of those that it has. */
function reconcileListed(cache: ContainerCache, snapshot: Snapshot, missed: Missed, since: bigint): Inferred[] {
  const events: Inferred[] = [];
  for (const { metadata, task, status } of snapshot.containers.values()) {
    const { namespace, id, createdAt, identity } = metadata;
    let container = cache.get(namespace, id);
    // It fell out of the cache, so we cannot tell what we saw of it.
    if (!container.creationKnown && predates(metadata, missed)) continue;
    if (container.createdAt === 0n || createdAt > container.createdAt) container = cache.replace(container, metadata);
    if (!container.creationKnown) {
      container.creationKnown = true;
      cache.update(container);
      events.push({ container, type: 'ContainerCreate', time: createdAt, message: { id, image: identity.image } });
    }
    if (status?.state === 'exited') events.push(...runFromCri(container, status, since));
    else if (task !== 'unknown')
      events.push(...missedRuns(container, task, latest(since, createdAt + 1n), missed.until));
  }
  return events;
}

/** The exits and deletions of the containers that a list or a look-up has shown to be replaced. */
export function reconcileReplaced(cache: ContainerCache, { since }: Missed): Inferred[] {
  const events = cache.replaced.splice(0).flatMap(({ container, at }) => endOf(container, since, at - 2n));
  return since === undefined ? [] : events;
}

/** Call once every event from before the snapshot has been handled, so that none that we saw is inferred. */
export function reconcile(cache: ContainerCache, snapshot: Snapshot, missed: Missed): Inferred[] {
  const gone = reconcileGone(cache, snapshot, missed);
  if (missed.since === undefined) return [];
  const listed = reconcileListed(cache, snapshot, missed, missed.since);
  return [...gone, ...reconcileReplaced(cache, missed), ...listed];
}
