/** The pods that are not up, or lately were not, for a heartbeat. Whether that is a failure is not known for minutes. */
import { LRUCache } from 'lru-cache';
import { LASTING } from '../../failures/timing';
import type { Starting } from '../../model/heartbeat';
import { namesOf, type Sufferer } from './spells';

const MAX_LISTED = 200;
/** As many as a cluster makes between two heartbeats, with room to spare. */
const MAX_SETTLED = 10_000;

/** Times are in milliseconds since the epoch. */
interface Start {
  readonly names: Pick<Starting, 'namespace' | 'workload' | 'revision'>;
  readonly since: number;
  /** Infinity while it is not up. */
  readonly until: number;
  readonly wasUp?: boolean;
}

const joined = (a: Start, b: Start): Start => ({
  names: a.names,
  since: Math.min(a.since, b.since),
  until: Math.max(a.until, b.until),
  wasUp: a.wasUp || b.wasUp,
});

const listed = ({ names, since, until, wasUp }: Start): Starting => ({
  ...names,
  since: new Date(since).toISOString(),
  until: Number.isFinite(until) ? new Date(until).toISOString() : undefined,
  was_up: wasUp || undefined,
});

export class StartingPods {
  /** Both by uid. */
  private readonly open = new Map<string, Start>();
  private readonly settled = new LRUCache<string, Start>({ max: MAX_SETTLED });

  /** `since` is when it was made. */
  add(uid: string, who: Sufferer, since: number): void {
    const names = { ...namesOf(who), revision: who.workload?.revision };
    this.open.set(uid, { names, since, until: Number.POSITIVE_INFINITY });
  }

  /** It is up or has ended, or else has gone where we cannot follow. */
  settle(uid: string, wasUp: boolean): void {
    const start = this.open.get(uid);
    this.open.delete(uid);
    if (start) this.settled.set(uid, { ...start, until: Date.now(), wasUp: wasUp || this.settled.get(uid)?.wasUp });
  }

  /** Each revision once, with the pods that were not up at some time after this one. Undefined if there are none. */
  list(after: number): Starting[] | undefined {
    for (const [uid, { until }] of [...this.settled]) if (until < after) this.settled.delete(uid);
    const byRevision = new Map<string, Start>();
    for (const start of [...this.open.values(), ...this.settled.values()]) {
      const key = JSON.stringify(start.names);
      byRevision.set(key, joined(byRevision.get(key) ?? start, start));
    }
    const all = [...byRevision.values()].sort((a, b) => a.since - b.since);
    // Those that have long been stuck have their failure records.
    const unlisted = all.slice(0, -MAX_LISTED).filter(({ since }) => since > Date.now() - LASTING.lookBack);
    const rest = unlisted.length > 0 ? [{ ...unlisted.reduce(joined), names: {}, wasUp: false }] : [];
    return all.length > 0 ? [...rest, ...all.slice(-MAX_LISTED)].map(listed) : undefined;
  }
}
