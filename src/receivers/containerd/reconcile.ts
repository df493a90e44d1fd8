/** After a blind spell, compares what the daemon has with what we knew, and infers the events between the two. */
import type { EventIds } from '../../model/event-id';
import { earliest, formatTime, latest, MILLISECOND, now, SECOND } from '../../model/time';
import { type Container, type Containers, keyOf, setIdentity } from './containers';
import type { Daemon } from './daemon';
import { type Event, type EventType, type Message, TOPICS } from './events';
import type { ContainerRecord } from './identity';
import { type Task, TaskStatus, timeOf } from './protos';
import { type Run, runOf } from './runs';

/** A record is stamped a moment before its event is published. */
const PUBLISH_DELAY = SECOND;

export interface Blindness {
  /** Undefined on a first start, when nothing can have been missed. */
  readonly since: bigint | undefined;
  /** Just before we asked for the present subscription. */
  readonly until: bigint;
}

interface Listed {
  readonly namespace: string;
  readonly record: ContainerRecord;
  /** `unknown` if its shim would not say. */
  readonly task: Task | 'unknown' | undefined;
}

export type Snapshot = ReadonlyMap<string, Listed>;

const isOpen = (run: Run): boolean => run.started && run.exit === 'none';
const hasStarted = (task: Task): boolean => task.status !== TaskStatus.created && task.status !== TaskStatus.unknown;

export class Reconciler {
  constructor(
    private readonly containers: Containers,
    private readonly blind: Blindness,
    private readonly idOf: EventIds,
    private readonly apply: (container: Container, event: Event) => void,
  ) {}

  /** Takes in a record from a list or a look-up. */
  found(container: Container, record: ContainerRecord): void {
    const isLater = container.createdAt > 0n && record.createdAt > container.createdAt;
    // If it came under our eyes, its events are on their way, behind those of the container that we know.
    if (isLater && record.createdAt >= this.blind.until) return;
    if (isLater) this.replace(container, record);
    else if (container.deleted && container.identity) return;
    else if (JSON.stringify(container.identity) !== JSON.stringify(record.identity))
      setIdentity(container, record.identity);
    container.createdAt ||= record.createdAt;
    container.trustedUntil = Number.POSITIVE_INFINITY;
    this.containers.update(container);
  }

  /** Call once subscribed. Identities are taken in at once; what was there before we watched is taken as known. */
  async list(daemon: Daemon, hasNamespace: (namespace: string) => boolean): Promise<Snapshot> {
    const snapshot = new Map<string, Listed>();
    for (const namespace of (await daemon.namespaces()).filter(hasNamespace)) {
      const records = await daemon.containers(namespace);
      for (const record of records) this.found(this.containers.get(namespace, record.id), record);
      const tasks = new Map((await daemon.tasks(namespace)).map((task) => [task.id, task]));
      for (const record of records) {
        const container = this.containers.get(namespace, record.id);
        let task: Listed['task'] = tasks.get(record.id);
        // The list leaves out slow shims, so only a direct "not found" shows that a task has gone.
        if (!task && container.runs.some(isOpen))
          task = await daemon.task(namespace, record.id).catch(() => 'unknown' as const);
        if (typeof task === 'object' && task.status === TaskStatus.unknown) task = 'unknown';
        snapshot.set(keyOf(namespace, record.id), { namespace, record, task });
        if (this.predates(record) && (!container.announced || this.blind.since === undefined))
          this.adopt(container, record, task);
      }
    }
    return snapshot;
  }

  /** Call once every event from before the snapshot has been handled, so that none that we saw is inferred. */
  infer(snapshot: Snapshot, hasNamespace: (namespace: string) => boolean): void {
    const { since, until } = this.blind;
    for (const container of this.containers.all()) {
      const { namespace, id, announced, deleted, createdAt } = container;
      if (!announced || deleted || createdAt >= until || !hasNamespace(namespace) || snapshot.has(keyOf(namespace, id)))
        continue;
      this.end(container, until);
    }
    if (since === undefined) return;
    for (const { namespace, record, task } of snapshot.values()) {
      const container = this.containers.get(namespace, record.id);
      // It fell out of the cache, so we cannot tell what we saw of it.
      if (!container.announced && this.predates(record)) continue;
      if (container.createdAt === 0n || record.createdAt > container.createdAt) this.replace(container, record);
      if (!container.announced)
        this.emit(container, 'ContainerCreate', record.createdAt, { id: record.id, image: record.identity.image });
      if (task !== 'unknown') this.inferRuns(container, task, latest(since, record.createdAt + 1n));
    }
  }

  private predates(record: ContainerRecord): boolean {
    return this.blind.since === undefined || record.createdAt < this.blind.since - PUBLISH_DELAY;
  }

  private adopt(container: Container, record: ContainerRecord, task: Listed['task']): void {
    if (record.createdAt > container.createdAt) return;
    container.announced = true;
    if (typeof task === 'object' && hasStarted(task)) {
      const run = runOf(container.runs, task.pid);
      run.started = true;
      const ended = task.status === TaskStatus.stopped && (timeOf(task.exited_at) ?? 0n) < this.blind.until;
      if (ended && run.exit === 'none') run.exit = 'over';
    }
    this.containers.update(container);
  }

  /** The id now names another container. */
  private replace(container: Container, record: ContainerRecord): void {
    if (container.announced && !container.deleted) this.end(container, record.createdAt - 2n);
    Object.assign(container, { createdAt: record.createdAt, announced: false, deleted: false, runs: [] });
    setIdentity(container, record.identity);
  }

  private end(container: Container, time: bigint): void {
    for (const { pid } of container.runs.filter(isOpen)) this.emitExit(container, pid, time);
    this.emit(container, 'ContainerDelete', time + 1n, { id: container.id });
  }

  /** An event whose time is unknown gets a bound: the earliest possible for a start, the latest for an exit. */
  private inferRuns(container: Container, task: Task | undefined, from: bigint): void {
    const { until } = this.blind;
    for (const { pid, since } of container.runs.filter(isOpen)) {
      if (pid !== task?.pid && BigInt(since) * MILLISECOND <= until) this.emitExit(container, pid, task ? from : until);
    }
    if (!task || !hasStarted(task)) return;
    const run = runOf(container.runs, task.pid);
    const exitedAt = task.status === TaskStatus.stopped ? (timeOf(task.exited_at) ?? until) : undefined;
    const startedAt = earliest(from + 1n, (exitedAt ?? from + 2n) - 1n);
    if (!run.started) this.emit(container, 'TaskStart', startedAt, { container_id: container.id, pid: task.pid });
    if (exitedAt !== undefined && run.exit === 'none') {
      this.emitExit(container, task.pid, exitedAt, { exit_status: task.exit_status, exited_at: formatTime(exitedAt) });
    }
  }

  private emitExit(
    container: Container,
    pid: number,
    time: bigint,
    known?: { exit_status: number; exited_at: string },
  ): void {
    this.emit(container, 'TaskExit', time, { container_id: container.id, id: container.id, pid, ...known });
  }

  /** The payload has only what is known, not zero values: a status of 0 would be an invention. */
  private emit(container: Container, type: EventType, time: bigint, message: Message): void {
    if (this.blind.since === undefined) {
      container.deleted ||= type === 'ContainerDelete';
      this.containers.update(container);
      return;
    }
    const { namespace, id: containerId, createdAt } = container;
    const id = this.idOf(
      Buffer.from(JSON.stringify(['inferred', type, namespace, containerId, `${createdAt}`, message.pid, `${time}`])),
    );
    // Said in the payload too, which is all that a ten-column table keeps.
    const payload = JSON.stringify({ ...message, inferred: true });
    this.apply(container, {
      id,
      time,
      observedTime: now(),
      namespace,
      topic: TOPICS[type],
      type,
      message,
      payload,
      containerId,
      inferred: true,
    });
  }
}
