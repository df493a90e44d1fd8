/** A run's memory, from its start to the kill, against its limit. */
import type { VNode } from 'preact';
import { ceilingOf, type Details, formatBytes } from '../../../failures/payload';
import { duration } from '../../../model/wording';

export const hasCurve = ({ memory }: Details): boolean => (memory?.samples?.length ?? 0) > 1;

export function MemoryChart({ of }: { of: Details }): VNode {
  const { samples = [], peak = 0 } = of.memory ?? {};
  const [[begin = 0, first = 0] = [], [end = 1] = []] = [samples[0], samples.at(-1)];
  const { bytes: top, label: ceiling } = ceilingOf(of);
  const x = (ms: number): number => (100 * ms) / end;
  const points = samples.map(([ms, bytes]) => `${x(ms)},${100 - (100 * bytes) / top}`).join(' ');
  const label = `Memory went from ${formatBytes(first)} to a peak of ${formatBytes(peak)} in ${duration(end - begin)}, against a ${ceiling}`;
  return (
    <div class="curve" role="img" aria-label={label}>
      <small>{ceiling}</small>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        <polygon points={`${x(begin)},100 ${points} 100,100`} />
        <polyline points={points} />
      </svg>
      <small>start</small>
      <small>killed after {duration(end)}</small>
    </div>
  );
}
