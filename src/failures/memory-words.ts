/** How a run's memory went, in words. */
import { type Details, formatBytes } from './payload';

const UNITS = [
  [86_400_000, 'a day'],
  [3_600_000, 'an hour'],
  [60_000, 'a minute'],
  [1000, 'a second'],
] as const;

function spoken(ms: number): string {
  const [size, one] = UNITS.find(([each]) => ms >= 2 * each || Math.abs(ms / each - 1) < 0.1) ?? UNITS[3];
  const count = (size > 1000 ? Math.round : Math.ceil)(ms / size);
  return count <= 1 ? one : `${count} ${one.replace(/^\w+ /, '')}s`;
}

/** Samples are not so exact as to have decimals. */
export const about = (bytes: number): string => formatBytes(bytes).replace(/(?<=\d\d)\.\d/, '');

/** By the minute, unless that would be under a MiB. */
function rate(bytes: number, ms: number): string {
  const [size, unit] = UNITS.slice(0, 3).findLast(([each]) => (bytes * each) / ms >= 2 ** 20) ?? UNITS[0];
  return `${about((bytes * size) / ms)} ${unit}`;
}

/** To follow its name. Undefined if it has no clear shape. */
export function shapeInWords({ memory, memory_limit, oom }: Details): string | undefined {
  const [end, top] = memory?.samples?.at(-1) ?? [];
  if (end === undefined || !top) return undefined;
  const [since = 0, base = 0] = memory?.onset ?? [];
  const reached = top === memory_limit ? `its ${formatBytes(top)} limit` : about(top);
  const where =
    { node: ', when the node ran out of memory', parent: ', when its parent cgroup was full' }[oom?.scope as string] ??
    '';
  if (memory?.shape === 'growth')
    return `grew by ${rate(top - base, end - since)} for ${spoken(end - since)}, up to ${reached}${where}`;
  if (memory?.shape === 'spike')
    return `ran for ${spoken(since)}, and then leapt from ${about(base)} to ${reached} within ${spoken(end - since)}${where}`;
  return memory?.shape === 'startup'
    ? `never fitted in ${reached}: it was killed within ${spoken(end)} of its start`
    : undefined;
}
