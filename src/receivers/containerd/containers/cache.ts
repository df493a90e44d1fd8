import { type ClockReading, readClock, shifted, stepSince } from '../../../model/clock';
import { type Container, keyOf, unknownContainer } from './container';
import type { Metadata } from './identity';
import { shiftRun } from './runs';

export const MAX_PRESENT = 4096;
/** Events can trail a container's deletion, so the deleted are remembered for a while, as are unknown ids. */
export const MAX_GONE = 1024;

/** Makes room for one more. A container used since the last sweep gets a second chance. */
function evict(containers: Map<string, Container>, limit: number): void {
  if (containers.size < limit) return;
  for (const [key, container] of containers) {
    containers.delete(key);
    // Frees an eighth at a time: each new iterator must first pass the holes that earlier deletions left.
    if (containers.size < limit * 0.875) return;
    if (container.used) containers.set(key, container);
    container.used = false;
  }
}

/** A bounded cache by namespace and id. Churn among the deleted and the unknown never pushes out a living container. */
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
  private readonly present = new Map<string, Container>();
  private readonly gone = new Map<string, Container>();

  all(): Container[] {
    return [...this.gone.values(), ...this.present.values()];
  }

  /** Goes through all of them, so it is for rare events. */
  filter(test: (container: Container) => unknown): Container[] {
    const found: Container[] = [];
    for (const containers of [this.gone, this.present])
      for (const container of containers.values()) if (test(container)) found.push(container);
    return found;
  }

  /** Unlike `get`, it makes no entry for an unknown id. */
  peek(namespace: string, id: string): Container | undefined {
    return this.find(keyOf(namespace, id));
  }

  get(namespace: string, id: string, key: string = keyOf(namespace, id)): Container {
    let container = this.find(key);
    if (container) container.used = true;
    else {
      container = unknownContainer(namespace, id, key);
      evict(this.gone, MAX_GONE);
      this.gone.set(key, container);
    }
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
    }
    this.onStep(stepMs);
  }

  /** For one that proves to be another node's. Whoever still holds it finds nothing to report. */
  forget(container: Container): void {
    container.runs = [];
    container.starting = undefined;
    this.changed.delete(container);
    if (this.find(container.key) !== container) return;
    this.present.delete(container.key);
    this.gone.delete(container.key);
  }

  /** Call after changing anything that must outlive a restart. */
  update(container: Container): void {
    const { key } = container;
    const isPresent = container.identity !== undefined && !container.deleted;
    const [home, other] = isPresent ? [this.present, this.gone] : [this.gone, this.present];
    if (home.get(key) !== container) {
      other.delete(key);
      evict(home, isPresent ? MAX_PRESENT : MAX_GONE);
      home.set(key, container);
    }
    if (container.identity) this.changed.add(container);
  }

  /** Like `update`, for a container that an event has carried with it, and that may have been replaced meanwhile. */
  updateIfCurrent(container: Container): void {
    if (this.find(container.key) === container) this.update(container);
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

  private find(key: string): Container | undefined {
    return this.present.get(key) ?? this.gone.get(key);
  }
}
