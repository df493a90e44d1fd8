/** What a run's samples show of its memory: its peak, and how it came to be killed. */
import { toMillis } from '../../model/time';
import type { Memory } from '../payload';
import { type Kill, type Run, sinceStart } from '../runs';
import { MEMORY } from '../timing';
import { highest, reached, type Sample, type Series } from './series';

// Shares of the memory at the kill.
const LEAP = 0.3;
const LEAST_GROWTH = 0.15;
const NEARLY_ALL = 0.8;
/** Shares of the run: its start, in which any program grows, and its end, in which steady growth gains far less than a leap. */
const [WARM_UPS, END] = [[0.1, 0.25], 0.15];
/** In steady growth, each quarter of the rise takes between these shares of its time. */
const [QUICKEST, SLOWEST] = [0.06, 0.55];

type Shape = Pick<Memory, 'shape' | 'onset'>;

/** It ends with the kill, at `end`, when it held `top`. */
interface Curve extends Pick<Series, 'blind'> {
  readonly samples: readonly Sample[];
  readonly begin: number;
  readonly end: number;
  readonly top: number;
}

const rounded = (ms: number, bytes: number): Sample => [Math.round(ms), Math.round(bytes)];

function spike({ samples, begin, end, top }: Curve): Shape | undefined {
  const window = Math.min(MEMORY.leap, Math.max(MEMORY.shortLeap, END * (end - begin)));
  const level = highest(samples, Math.max(begin, end - 4 * window), end - window);
  if (end - window < begin || top - level < LEAP * top) return undefined;
  const calmUntil = samples.findLast(([, bytes]) => bytes <= level + 0.1 * (top - level));
  return { shape: 'spike', onset: calmUntil && rounded(Math.max(calmUntil[0], end - window), calmUntil[1]) };
}

function growthAfter(
  { samples, begin, end, top, blind: [lostAt, foundAt] = [0, 0] }: Curve,
  warm: number,
): Shape | undefined {
  const base = highest(samples, begin, warm);
  const levels = [0.04, 0.28, 0.52, 0.76].map((share) => base + share * (top - base));
  const times = [...levels.map((level) => reached(samples, level, warm)), end];
  const [from = end, level = top] = [times[0], levels[0]];
  const shares = times.slice(1).map((time, index) => (time - (times[index] ?? 0)) / (end - from));
  const isSteady = shares.every((share) => share >= QUICKEST && share <= SLOWEST);
  const isSeen = foundAt - Math.max(from, lostAt) < (end - from) / 4;
  if (!isSteady || !isSeen || top - base < LEAST_GROWTH * top || end - begin < MEMORY.leastGrowth) return undefined;
  // If the line through the rise also meets the first sample, the warm-up was part of it.
  const first = samples[0] as Sample;
  const isOnLine = Math.abs(level - ((top - level) * (from - first[0])) / (end - from) - first[1]) < 0.03 * top;
  return { shape: 'growth', onset: isOnLine ? first : rounded(from, level) };
}

/** A warm-up has no set length, so the shortest that leaves a steady rise is taken. */
const growth = (curve: Curve): Shape | undefined =>
  WARM_UPS.map((share) => growthAfter(curve, curve.begin + share * (curve.end - curve.begin))).find(Boolean);

/** Whether the kill was at the container's own limit. containerd's notice is no proof, but without one a full cgroup is none either. */
function isAtLimit({ memory }: Run, { oom, noticed }: Kill, limit: number | undefined): boolean {
  if (!limit) return false;
  return oom?.scope ? oom.scope === 'container' : noticed && (memory?.wasFull ?? Boolean(memory?.peak));
}

/** A leap can fall between two samples, so a kill counts too. */
export function peakOf(run: Run, limit: number | undefined): number | undefined {
  if (!run.memory || !run.kills) return run.memory?.peak || undefined;
  const atKills = run.kills.recent.map((kill) =>
    isAtLimit(run, kill, limit) ? limit : Math.min(kill.oom?.rss ?? 0, limit ?? Infinity),
  );
  return Math.max(run.memory.peak, ...atKills.map((bytes) => bytes ?? 0)) || undefined;
}

/** `isFatal`: the kill ended the run. */
export function memoryAtKill(run: Run, kill: Kill, limit: number | undefined, isFatal: boolean): Memory | undefined {
  const [peak, end] = [peakOf(run, limit), Math.max(0, sinceStart(run, toMillis(kill.time)))];
  if (!peak) return undefined;
  const seen = (run.memory?.samples ?? []).filter(([ms]) => ms < end);
  // A kill can be known only after its victim has given back its memory.
  while (end - (seen.at(-1)?.[0] ?? -Infinity) < MEMORY.dying && (seen.at(-1)?.[1] ?? 0) < (seen.at(-2)?.[1] ?? 0) / 2)
    seen.pop();
  const [lastMs = -Infinity, last = 0] = seen.at(-1) ?? [];
  const isFull = isAtLimit(run, kill, limit);
  const top = isFull && limit ? limit : Math.max(last, Math.min(kill.oom?.rss ?? 0, peak));
  if (kill.untimed || !top) return { peak, samples: seen };
  const samples = [...seen, [end, top] as const];
  // What a kill took is no longer part of the curve.
  const earlier = run.kills?.recent.findLast(({ ordinal }) => ordinal < kill.ordinal);
  const since = samples.filter(([ms]) => !earlier || ms > sinceStart(run, toMillis(earlier.time)));
  const curve = { samples: since, begin: since[0]?.[0] ?? end, end, top, blind: run.memory?.blind };
  const isYoung = isFull && isFatal && run.startedAt > 0 && end <= MEMORY.startup;
  if (isYoung && end < MEMORY.settling) return { peak, samples, shape: 'startup' };
  if (end - lastMs > MEMORY.blind || since.length < 3) return { peak, samples };
  const neverFitted = isYoung && (end < MEMORY.leastGrowth || highest(samples, 0, end / 2) >= NEARLY_ALL * top);
  return { peak, samples, ...(spike(curve) ?? growth(curve) ?? (neverFitted && { shape: 'startup' })) };
}
