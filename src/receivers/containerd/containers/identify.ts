import { type Counter, counter } from '../../../telemetry/metrics';
import type { Event } from '../events/event';
import type { ContainerCache } from './cache';
import { type Container, type Identified, keyOf } from './container';
import { Hold } from './hold';
import { type LookupResult, Lookups } from './lookups';
import { applyCreation, applyEvent, applyMetadata } from './updates';

/** How long a look-up's result is believed, in milliseconds, before the next event asks again. */
const TRUST = { found: Number.POSITIVE_INFINITY, absent: 60_000, failed: 1000 } as const;

/** The event for a creation has no labels, and by the event for a deletion there is nothing left to ask about. */
function needsLookup({ trustedUntil }: Container, { type }: Event): boolean {
  if (type === 'ContainerCreate') return true;
  return type !== 'ContainerDelete' && trustedUntil !== TRUST.found && trustedUntil <= performance.now();
}

/** Finds each event's container. While one is looked up, its events wait. */
export class IdentifyStep {
  readonly hold = new Hold<Event>((event) => event);
  readonly lookups = new Lookups();
  private readonly misses: Counter;

  constructor(
    receiver: string,
    private readonly cache: ContainerCache,
    private readonly next: (identified: Identified) => void,
  ) {
    this.misses = counter('containerd_collector_lookup_misses_total', { receiver });
  }

  add(event: Event): void {
    if (event.containerId === '') this.next({ event, container: undefined, identity: undefined });
    else this.identify(event);
    this.hold.enforceLimits();
  }

  private identify(event: Event): void {
    const key = keyOf(event.namespace, event.containerId);
    if (this.hold.join(key, event)) return;
    const container = this.cache.get(event.namespace, event.containerId, key);
    if (needsLookup(container, event)) this.lookUp(key, event);
    else this.passOn(container, event);
  }

  private lookUp(key: string, event: Event): void {
    // A wait that is cut short counts as a look-up that failed.
    let result: LookupResult = 'failed';
    const cancel = this.lookups.start(event.namespace, event.containerId, (answer) => {
      result = answer;
      this.hold.release(key);
    });
    this.hold.begin(key, event, ([first, ...rest]) => {
      cancel();
      this.passOn(this.applyResult(first, result), first);
      for (const later of rest) this.identify(later);
    });
  }

  private applyResult(event: Event, result: LookupResult): Container {
    const metadata = typeof result === 'object' ? result : undefined;
    let container: Container;
    if (event.type === 'ContainerCreate') container = applyCreation(this.cache, event, metadata);
    else if (metadata) container = applyMetadata(this.cache, metadata);
    else container = this.cache.get(event.namespace, event.containerId);
    if (!metadata) this.misses.value++;
    container.trustedUntil = performance.now() + TRUST[typeof result === 'object' ? 'found' : result];
    return container;
  }

  private passOn(container: Container, event: Event): void {
    applyEvent(this.cache, container, event);
    this.next({ event, container, identity: container.identity });
  }
}
