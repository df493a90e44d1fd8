import type { PodCounts } from '../../../failures/kills';
import type { Run } from '../../../failures/runs';
import type { Attributes } from '../../../model/record';
import { CRI_NAMESPACE } from '../../common/resource';
import type { Event } from '../events/event';
import type { Subject } from '../events/record';
import type { Identity } from './identity';

/** What we know of one container. */
export interface Container {
  readonly key: string;
  readonly namespace: string;
  readonly id: string;
  identity: Identity | undefined;
  /** Tells apart containers that reuse an id. 0 if unknown. */
  createdAt: bigint;
  /** Its creation was seen or inferred, or was before our first start. */
  creationKnown: boolean;
  deleted: boolean;
  /** The last few, newest last. */
  runs: Run[];
  /** Set from its creation until it is known to have started, or not to have. `seenAt` is 0 if that was inferred. */
  starting: { readonly time: bigint; readonly seenAt: number } | undefined;
  /** The counters of its pod's cgroup, as far as they are accounted for. */
  podCounters: PodCounts | undefined;
  /** Until this reading of the monotonic clock, its identity needs no look-up. */
  trustedUntil: number;
  /** Its keys in the store's index. */
  filedUnder: readonly (string | number)[];
  /** Built when first needed, and kept with what it was built from. */
  subject: (Subject & { readonly node: Attributes; readonly identity: Identity | undefined }) | undefined;
}

/** An event, with its container if it has one, and who that container was at the time. */
export interface Identified {
  readonly event: Event;
  readonly container: Container | undefined;
  readonly identity: Identity | undefined;
}

/** Nearly all events are of CRI's namespace. There the id will do, which spares building and hashing a string for each. */
export function keyOf(namespace: string, id: string): string {
  return namespace === CRI_NAMESPACE && !id.includes('/') ? id : `${namespace}/${id}`;
}

export function unknownContainer(namespace: string, id: string, key: string): Container {
  return {
    key,
    namespace,
    id,
    identity: undefined,
    createdAt: 0n,
    creationKnown: false,
    deleted: false,
    runs: [],
    starting: undefined,
    podCounters: undefined,
    trustedUntil: 0,
    filedUnder: [],
    subject: undefined,
  };
}

/** Whether the two are, or were, in one pod. A container is in its own. */
export function inSamePod(a: Container, b: Container): boolean {
  return a === b || (a.identity?.pod !== undefined && a.identity.pod.uid === b.identity?.pod?.uid);
}
