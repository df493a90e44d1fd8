import type { VNode } from 'preact';
import { Shading, type ShadingProps } from './shading';

const HEIGHT = 24;
/** So that one failure beside a thousand still shows. */
const LOWEST = 3;

interface SparklineProps extends ShadingProps {
  readonly counts: readonly number[];
  readonly label: string;
  /** The count that fills the height, if several are to be compared. */
  readonly top?: number;
}

export function Sparkline({ counts, label, top = Math.max(...counts), ...shading }: SparklineProps): VNode {
  const bars = counts.map((count, index) => {
    const height = Math.max(LOWEST, (count / top) * HEIGHT);
    return count > 0 ? `M${index + 0.12} ${HEIGHT}h.76v${-height}h-.76z` : '';
  });
  return (
    <span class="sparkline" role="img" aria-label={label}>
      <Shading {...shading} />
      <svg viewBox={`0 0 ${counts.length} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        <path d={bars.join('')} />
      </svg>
    </span>
  );
}
