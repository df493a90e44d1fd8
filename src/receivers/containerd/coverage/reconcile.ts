/** Compares a snapshot with what we knew, and returns the events that must have happened between the two. */
import type { EventIds } from '../../../model/event-id';
import { earliest, formatTime, latest, MILLISECOND, now } from '../../../model/time';
import type { ContainerCache } from '../containers/cache';
import type { Container, Identified } from '../containers/container';
import { findRun, isRunning } from '../containers/runs';
import { type Task, TaskStatus, timeOf } from '../daemon/protos';
import { type EventType, TOPICS } from '../daemon/topics';
import type { Event, Message } from '../events/event';
import { hasStarted, type Missed, predates, type Snapshot } from './snapshot';

/** An event whose time is unknown gets a bound: the earliest possible for a start, the latest for an exit. */
export interface Inferred {
  readonly container: Container;
  readonly type: EventType;
  readonly time: bigint;
  /** It has only what is known, not zero values: a status of 0 would be an invention. */
  readonly message: Message;
}

function exitOf(container: Container, pid: number, time: bigint, status?: number): Inferred {
  const known = status === undefined ? {} : { exit_status: status, exited_at: formatTime(time) };
  return {
    container,
    type: 'TaskExit',
    time,
    message: { container_id: container.id, id: container.id, pid, ...known },
  };
}

function endOf(container: Container, time: bigint): Inferred[] {
  return [
    ...container.runs.filter(isRunning).map(({ pid }) => exitOf(container, pid, time)),
    { container, type: 'ContainerDelete', time: time + 1n, message: { id: container.id } },
  ];
}

function missedRuns(container: Container, task: Task | undefined, from: bigint, until: bigint): Inferred[] {
  const ended = container.runs.filter(
    (run) => isRunning(run) && run.pid !== task?.pid && BigInt(run.since) * MILLISECOND <= until,
  );
  const events = ended.map(({ pid }) => exitOf(container, pid, task ? from : until));
  if (!task || !hasStarted(task)) return events;
  const { pid } = task;
  const run = findRun(
    container.runs.filter((known) => !ended.includes(known)),
    pid,
  );
  const exitedAt = task.status === TaskStatus.stopped ? (timeOf(task.exited_at) ?? until) : undefined;
  const startedAt = earliest(from + 1n, (exitedAt ?? from + 2n) - 1n);
  if (!run?.started)
    events.push({ container, type: 'TaskStart', time: startedAt, message: { container_id: container.id, pid } });
  if (exitedAt !== undefined && (!run || run.exit === 'none'))
    events.push(exitOf(container, pid, exitedAt, task.exit_status));
  return events;
}

/** The exits and deletions of containers that the daemon no longer has. */
function reconcileGone(cache: ContainerCache, snapshot: Snapshot, { until, hasNamespace }: Missed): Inferred[] {
  return cache.all().flatMap((container) => {
    const { key, namespace, creationKnown, deleted, createdAt } = container;
    if (!creationKnown || deleted || createdAt >= until || !hasNamespace(namespace) || snapshot.containers.has(key))
      return [];
    container.deleted = true;
    cache.update(container);
    return endOf(container, until);
  });
}

/** The creations, starts and exits of those that it has. */
function reconcileListed(cache: ContainerCache, snapshot: Snapshot, missed: Missed, since: bigint): Inferred[] {
  const events: Inferred[] = [];
  for (const { metadata, task } of snapshot.containers.values()) {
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
    if (task !== 'unknown') events.push(...missedRuns(container, task, latest(since, createdAt + 1n), missed.until));
  }
  return events;
}

/** The exits and deletions of the containers that a list or a look-up has shown to be replaced. */
export function reconcileReplaced(cache: ContainerCache, { since }: Missed): Inferred[] {
  const events = cache.replaced.splice(0).flatMap(({ container, at }) => endOf(container, at - 2n));
  return since === undefined ? [] : events;
}

/** Call once every event from before the snapshot has been handled, so that none that we saw is inferred. */
export function reconcile(cache: ContainerCache, snapshot: Snapshot, missed: Missed): Inferred[] {
  const gone = reconcileGone(cache, snapshot, missed);
  if (missed.since === undefined) return [];
  const listed = reconcileListed(cache, snapshot, missed, missed.since);
  return [...gone, ...reconcileReplaced(cache, missed), ...listed];
}

/** The id is made of what is known, so that the same inference always gets the same one. */
export function toEvent({ container, type, time, message }: Inferred, idOf: EventIds): Identified {
  const { namespace, id: containerId, createdAt, identity } = container;
  const known = ['inferred', type, namespace, containerId, `${createdAt}`, message.pid, `${time}`];
  const event: Event = {
    id: idOf(Buffer.from(JSON.stringify(known))),
    time,
    observedTime: now(),
    namespace,
    topic: TOPICS[type],
    type,
    message,
    // Said in the payload too, which is all that a ten-column table keeps.
    payload: JSON.stringify({ ...message, inferred: true }),
    containerId,
    inferred: true,
  };
  return { event, container, identity };
}
