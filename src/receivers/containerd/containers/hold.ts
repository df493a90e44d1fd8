import { earliest } from '../../../model/time';
import type { Event } from '../events/event';

/** Past either limit the oldest waits are cut short, and their events go on with what is known. */
export const MAX_HELD_EVENTS = 10_000;
const MAX_HELD_CHARS = 8_000_000;

interface Wait<Item> {
  readonly items: [Item, ...Item[]];
  readonly onRelease: (items: readonly [Item, ...Item[]]) => void;
}

/** Holds a container's events, in order, while a step waits for something. Other containers' events pass by. */
export class Hold<Item> {
  private readonly waits = new Map<string, Wait<Item>>();
  private events = 0;
  private chars = 0;

  constructor(private readonly eventOf: (item: Item) => Event) {}

  get isEmpty(): boolean {
    return this.waits.size === 0;
  }

  /** Starts a wait. `onRelease` is called once, with the item and all that joined it. */
  begin(key: string, item: Item, onRelease: Wait<Item>['onRelease']): void {
    this.waits.set(key, { items: [item], onRelease });
    this.count(item, 1);
  }

  /** True if the container has a wait; the item then takes its place in line. */
  join(key: string, item: Item): boolean {
    const wait = this.waits.size > 0 ? this.waits.get(key) : undefined;
    if (!wait) return false;
    wait.items.push(item);
    this.count(item, 1);
    return true;
  }

  release(key: string): void {
    const wait = this.waits.get(key);
    if (!wait) return;
    this.waits.delete(key);
    for (const item of wait.items) this.count(item, -1);
    wait.onRelease(wait.items);
  }

  releaseAll(): void {
    this.releaseWhile(() => true);
  }

  /** Call after each new event, but not from `onRelease`, where it could put events out of order. */
  enforceLimits(): void {
    if (this.events <= MAX_HELD_EVENTS && this.chars <= MAX_HELD_CHARS) return;
    this.releaseWhile(() => this.events > MAX_HELD_EVENTS * 0.9 || this.chars > MAX_HELD_CHARS * 0.9);
  }

  /** The latest time, up to `time`, that is before every event held. */
  watermark(time: bigint): bigint {
    let until = time;
    for (const { items } of this.waits.values())
      for (const item of items) until = earliest(until, this.eventOf(item).time - 1n);
    return until;
  }

  private releaseWhile(condition: () => boolean): void {
    for (const key of this.waits.keys()) {
      if (!condition()) break;
      this.release(key);
    }
  }

  private count(item: Item, sign: 1 | -1): void {
    this.events += sign;
    this.chars += sign * this.eventOf(item).payload.length;
  }
}
