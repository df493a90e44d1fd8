import { earliest } from '../../model/time';
import type { Event } from './events';
import type { ContainerRecord } from './identity';

export const LOOKUP_DEADLINE_MS = 2000;
const MAX_IN_FLIGHT = 64;
/** Past either limit the oldest look-up is given up, and its events go on with what is known. */
export const MAX_HELD_EVENTS = 10_000;
const MAX_HELD_CHARS = 8_000_000;

/** `waited` ends a wait, in which the daemon was asked nothing. */
export type Answer = ContainerRecord | 'absent' | 'failed' | 'waited';
export type Fetch = (namespace: string, id: string) => Promise<ContainerRecord | undefined>;

interface Lookup {
  readonly key: string;
  readonly events: [Event, ...Event[]];
  readonly wait?: { readonly forType: string; readonly timer: NodeJS.Timeout };
}

/** Holds a container's events, in order, while it is looked up. Other containers' events pass by. */
export class Lookups {
  private readonly open = new Map<string, Lookup>();
  private readonly unsent = new Set<Lookup>();
  private inFlight = 0;
  private heldEvents = 0;
  private heldChars = 0;

  constructor(
    private readonly fetch: Fetch,
    private readonly release: (answer: Answer, events: readonly [Event, ...Event[]]) => void,
  ) {}

  get idle(): boolean {
    return this.open.size === 0;
  }

  /** True if the container is being looked up; the event then waits its turn. */
  join(key: string, event: Event): boolean {
    const lookup = this.open.size > 0 ? this.open.get(key) : undefined;
    if (!lookup) return false;
    lookup.events.push(event);
    this.count(event, 1);
    if (lookup.wait?.forType === event.type) this.finish(lookup, 'waited');
    return true;
  }

  begin(key: string, event: Event): void {
    const lookup: Lookup = { key, events: [event] };
    this.open.set(key, lookup);
    this.unsent.add(lookup);
    this.count(event, 1);
    this.send();
  }

  /** Holds the container's events in the same way, but until one of the given type comes, or the time is up. */
  wait(key: string, event: Event, forType: string, ms: number): void {
    const lookup: Lookup = {
      key,
      events: [event],
      wait: { forType, timer: setTimeout(() => this.finish(lookup, 'waited'), ms) },
    };
    this.open.set(key, lookup);
    this.count(event, 1);
  }

  /** Call after each event from the stream. */
  enforceLimits(): void {
    if (this.heldEvents <= MAX_HELD_EVENTS && this.heldChars <= MAX_HELD_CHARS) return;
    this.abandonWhile(() => this.heldEvents > MAX_HELD_EVENTS * 0.9 || this.heldChars > MAX_HELD_CHARS * 0.9);
  }

  abandonAll(): void {
    this.abandonWhile(() => true);
  }

  /** The earlier of `time` and the time of any event held. */
  heldSince(time: bigint): bigint {
    let since = time;
    for (const { events } of this.open.values()) for (const event of events) since = earliest(since, event.time - 1n);
    return since;
  }

  private abandonWhile(condition: () => boolean): void {
    for (const lookup of this.open.values()) {
      if (!condition()) break;
      this.finish(lookup, 'failed');
    }
  }

  private count(event: Event, sign: 1 | -1): void {
    this.heldEvents += sign;
    this.heldChars += sign * event.payload.length;
  }

  private send(): void {
    if (this.inFlight >= MAX_IN_FLIGHT) return;
    for (const lookup of this.unsent) {
      this.unsent.delete(lookup);
      void this.ask(lookup);
      if (this.inFlight >= MAX_IN_FLIGHT) break;
    }
  }

  private async ask(lookup: Lookup): Promise<void> {
    const [{ namespace, containerId }] = lookup.events;
    this.inFlight++;
    const started = performance.now();
    const answer: Answer = await this.fetch(namespace, containerId).then(
      (record) => record ?? 'absent',
      () => 'failed',
    );
    this.inFlight--;
    this.finish(lookup, answer);
    // If the daemon is stuck, those in line would each wait out a deadline of their own.
    if (answer === 'failed' && performance.now() - started >= LOOKUP_DEADLINE_MS * 0.9) {
      for (const waiting of [...this.unsent]) this.finish(waiting, 'failed');
    }
    this.send();
  }

  private finish(lookup: Lookup, answer: Answer): void {
    if (this.open.get(lookup.key) !== lookup) return;
    this.open.delete(lookup.key);
    this.unsent.delete(lookup);
    for (const event of lookup.events) this.count(event, -1);
    clearTimeout(lookup.wait?.timer);
    this.release(lookup.wait ? 'waited' : answer, lookup.events);
  }
}
