import { LRUCache } from 'lru-cache';
import { isOpen, isRunning, shiftRun } from '../../../failures/runs';
import { type ClockReading, readClock, shifted, stepSince } from '../../../model/clock';
import { type Container, keyOf, unknownContainer } from './container';
import type { Metadata } from './identity';
import { Index, Key, type KeyOf } from './keys';

/**
 * How many containers are kept of each kind. One pushes out only the least recently used of its own kind.
 * `active`: it runs, is starting, or awaits a verdict. `idle`: it exists, but has ended or not begun.
 * `gone`: it was deleted, which events can trail, or its id is unknown.
 */
export const LIMITS = { active: 16_384, idle: 4096, gone: 1024 } as const;

type Kind = keyof typeof LIMITS;

function kindOf({ identity, deleted, runs, starting }: Container): Kind {
  if (runs.some(isOpen) || (!deleted && (starting || runs.some(isRunning)))) return 'active';
  return identity && !deleted ? 'idle' : 'gone';
}

/** The store of all that we know of containers. It is bounded, and indexed by namespace and id, and by the keys of keys.ts. */
export class ContainerCache {
  /** Those whose saved state is out of date. The journal empties it. */
  readonly changed = new Set<Container>();
  /** Those whose id passed to another container during a gap, and when. Coverage empties it, and infers their end. */
  readonly replaced: { readonly container: Container; readonly at: bigint }[] = [];
  /** Whatever happens to a container from this time on, we are sent its events. */
  subscribedAt = 0n;
  /** The clock that the containers' times are by. It is another object after each step. */
  clock: ClockReading = readClock();
  onStep: (stepMs: number) => void = () => {};
  /** Told when an active container has to be forgotten. */
  onOverflow: () => void = () => {};
  /** All three kinds, oldest first. */
  private readonly containers = new Map<string, Container>();
  private readonly index = new Index();
  private readonly kinds = { active: this.lruOf('active'), idle: this.lruOf('idle'), gone: this.lruOf('gone') };

  /** One more that has ended would push out another. */
  get isFullOfIdle(): boolean {
    return this.kinds.idle.size >= LIMITS.idle;
  }

  /** For a start, a reconnection or a step of the clock. What happens more often has an index. */
  all(): Container[] {
    return [...this.containers.values()];
  }

  /** Those that run, are starting, or await a verdict. */
  active(): Container[] {
    return [...this.kinds.active.values()].reverse();
  }

  /** Those that are, or were, in a pod, oldest first. */
  ofPod(uid: string | undefined): readonly Container[] {
    return uid === undefined ? [] : this.index.find(Key.pod(uid));
  }

  find(keys: readonly KeyOf[]): Container[] {
    return [...new Set(keys.flatMap((key) => this.index.find(key)))];
  }

  /** Unlike `get`, it makes no entry for an unknown id. */
  peek(namespace: string, id: string): Container | undefined {
    return this.containers.get(keyOf(namespace, id));
  }

  get(namespace: string, id: string, key: string = keyOf(namespace, id)): Container {
    const { active, idle, gone } = this.kinds;
    const known = active.get(key) ?? idle.get(key) ?? gone.get(key);
    const container = known ?? unknownContainer(namespace, id, key);
    if (!known) this.file(container);
    return container;
  }

  /** Call just before each subscription: during the gap, any id may have passed to another container. */
  subscribing(at: bigint): void {
    this.subscribedAt = at;
    for (const container of this.all()) container.trustedUntil = 0;
  }

  /** Moves the containers' times along with a step of the clock, but for `createdAt`, which names them. */
  followClock(): void {
    const stepMs = stepSince(this.clock);
    if (stepMs === 0) return;
    this.clock = readClock();
    this.subscribedAt = shifted(this.subscribedAt, stepMs);
    for (const container of this.all()) {
      const { runs, starting } = container;
      for (const run of runs) shiftRun(run, stepMs);
      container.starting = starting && {
        time: shifted(starting.time, stepMs),
        seenAt: starting.seenAt && starting.seenAt + stepMs,
      };
      this.index.file(container);
    }
    this.onStep(stepMs);
  }

  /** For one that proves to be another node's. Whoever still holds it finds nothing to report. */
  forget(container: Container): void {
    container.runs = [];
    container.starting = undefined;
    this.changed.delete(container);
    if (this.containers.get(container.key) !== container) return;
    for (const lru of Object.values(this.kinds)) lru.delete(container.key);
    this.remove(container);
  }

  /** Call after changing anything that must outlive a restart. */
  update(container: Container): void {
    this.file(container);
    if (container.identity) this.changed.add(container);
  }

  /** Like `update`, for a container that an event has carried with it, and that may have been replaced meanwhile. */
  updateIfCurrent(container: Container): void {
    if (this.containers.get(container.key) === container) this.update(container);
  }

  /** Gives the id to the container that the metadata describes, and returns that one. */
  replace(old: Container, { createdAt, identity }: Metadata): Container {
    if (old.creationKnown && !old.deleted) this.replaced.push({ container: old, at: createdAt });
    this.changed.delete(old);
    const { namespace, id, key, trustedUntil } = old;
    const container = { ...unknownContainer(namespace, id, key), createdAt, identity, trustedUntil };
    this.update(container);
    return container;
  }

  private file(container: Container): void {
    const [{ key }, home] = [container, this.kinds[kindOf(container)]];
    const old = this.containers.get(key);
    if (old && old !== container) this.index.remove(old);
    this.index.file(container);
    if (home.peek(key) === container) return;
    for (const lru of Object.values(this.kinds)) lru.delete(key);
    this.containers.set(key, container);
    home.set(key, container);
  }

  private remove(container: Container): void {
    this.index.remove(container);
    this.containers.delete(container.key);
  }

  private lruOf(kind: Kind): LRUCache<string, Container> {
    return new LRUCache({
      // Unlike `max`, this allocates nothing ahead.
      maxSize: LIMITS[kind],
      sizeCalculation: () => 1,
      dispose: (container, _, reason) => {
        if (reason !== 'evict') return;
        this.remove(container);
        if (kind === 'active') this.onOverflow();
      },
    });
  }
}
