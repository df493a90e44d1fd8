import type { Attributes } from '../../model/record';
import { CRI_NAMESPACE, type Identity } from './identity';
import type { Run } from './runs';

export const MAX_PRESENT = 4096;
/** Events can trail a container's deletion, so the deleted are remembered for a while, as are ids with no record. */
export const MAX_GONE = 1024;

/** What we know of one container. */
export interface Container {
  readonly namespace: string;
  readonly id: string;
  identity: Identity | undefined;
  /** Tells apart containers that reuse an id. 0 if unknown. */
  createdAt: bigint;
  /** Its creation was seen or inferred, or was before we began to watch. */
  announced: boolean;
  deleted: boolean;
  /** The last few, newest last. */
  runs: Run[];
  /** Until this reading of the monotonic clock, its identity needs no look-up. */
  trustedUntil: number;
  /** Built from the identity when first needed. */
  view: { readonly node: Attributes; readonly resource: Attributes; readonly name: string } | undefined;
  used: boolean;
}

/** Nearly all events are of CRI's namespace. There the id will do, which spares building and hashing a string for each. */
export function keyOf(namespace: string, id: string): string {
  return namespace === CRI_NAMESPACE && !id.includes('/') ? id : `${namespace}/${id}`;
}

export function setIdentity(container: Container, identity: Identity | undefined): void {
  container.identity = identity;
  container.view = undefined;
}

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
export class Containers {
  /** Those whose saved state is out of date. */
  readonly changed = new Set<Container>();
  private readonly present = new Map<string, Container>();
  private readonly gone = new Map<string, Container>();

  all(): Container[] {
    return [...this.gone.values(), ...this.present.values()];
  }

  get(namespace: string, id: string, key: string = keyOf(namespace, id)): Container {
    let container = this.present.get(key) ?? this.gone.get(key);
    if (container) container.used = true;
    else {
      container = {
        namespace,
        id,
        identity: undefined,
        createdAt: 0n,
        announced: false,
        deleted: false,
        runs: [],
        trustedUntil: 0,
        view: undefined,
        used: false,
      };
      evict(this.gone, MAX_GONE);
      this.gone.set(key, container);
    }
    return container;
  }

  /** Call after changing anything that must outlive a restart. */
  update(container: Container): void {
    const key = keyOf(container.namespace, container.id);
    const isPresent = container.identity !== undefined && !container.deleted;
    const [home, other] = isPresent ? [this.present, this.gone] : [this.gone, this.present];
    if (home.get(key) !== container) {
      other.delete(key);
      evict(home, isPresent ? MAX_PRESENT : MAX_GONE);
      home.set(key, container);
    }
    if (container.identity) this.changed.add(container);
  }
}
