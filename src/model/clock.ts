/** The wall clock can be stepped either way, and on a node with no battery it starts at 1970, until NTP sets it. */
import { readFileSync } from 'node:fs';
import { uptime } from 'node:os';
import { earliest, fromMillis, latest, now, toMillis } from './time';

/** No release of ours is older, so an earlier time is that of a clock that had not been set. */
const SET_AFTER_MS = Date.UTC(2020, 0);
/** Less is noise, and does no harm. */
const MIN_STEP_MS = 5000;

/** The clocks at one moment, in milliseconds. */
export interface ClockReading {
  readonly boot: string;
  readonly wall: number;
  /** It stands still while the machine sleeps. */
  readonly monotonic: number;
  /** It does not, but some containers have one of their own. */
  readonly uptime: number;
}

let boot: string | undefined;

/** Empty if the kernel does not say. */
export function bootId(): string {
  try {
    boot ??= readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  } catch {
    boot = '';
  }
  return boot;
}

function monotonic(): number {
  const [seconds, nanos] = process.hrtime();
  return seconds * 1000 + Math.round(nanos / 1e6);
}

function uptimeMs(): number {
  try {
    return Math.round(uptime() * 1000);
  } catch {
    return monotonic();
  }
}

export function readClock(): ClockReading {
  return { boot: bootId(), wall: Date.now(), monotonic: monotonic(), uptime: uptimeMs() };
}

/** By how many milliseconds the wall clock has been stepped since. 0 across a boot, where there is no telling. */
export function stepSince(then: ClockReading): number {
  if (then.boot !== bootId()) return 0;
  const [byWall, byMonotonic] = [Date.now() - then.wall, monotonic() - then.monotonic];
  if (Math.abs(byWall - byMonotonic) < MIN_STEP_MS) return 0;
  const step = byWall - Math.max(byMonotonic, uptimeMs() - then.uptime);
  return Math.abs(step) < MIN_STEP_MS ? 0 : step;
}

/** A time as the clock would have given it, had it been stepped before. */
export function shifted(time: bigint, stepMs: number): bigint {
  return latest(time + fromMillis(stepMs), 0n);
}

export function isUnset(time: bigint): boolean {
  return toMillis(time) < SET_AFTER_MS;
}

const atStart = readClock();

/** The best guess at a time from before the clock was set. It stays as it is while `present` is such a time too. */
export function corrected(time: bigint, present: bigint = now()): bigint {
  if (!isUnset(time) || isUnset(present)) return time;
  const bootedAt = present - fromMillis(Math.max(monotonic(), uptimeMs()));
  return earliest(latest(shifted(time, stepSince(atStart)), bootedAt), present);
}
