/** A time axis, and any bars on it, drawn by uPlot. The children are laid over the area between the axes. */
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Range } from '../../api';
import { colour, useTheme } from '../parts/theme';
import { clockText, dayText, isUtc } from '../parts/time';

const [TOP, RIGHT, BOTTOM] = [8, 26, 30];
const COUNT_STEPS = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));

export interface Bars {
  readonly times: number[];
  /** They are painted in order, so a stack starts with its tallest. */
  readonly series: readonly { readonly counts: number[]; fill(): CanvasPattern | string }[];
}

interface PlotProps {
  readonly range: Range;
  /** Of the area between the axes. */
  readonly height: number;
  readonly bars?: Bars;
  readonly children: ComponentChildren;
}

function tickText(time: number, step: number): string {
  const clock = clockText(time);
  return step >= 86_400_000 || clock === '00:00:00' ? dayText(time) : step >= 60_000 ? clock.slice(0, 5) : clock;
}

function optionsFor({ range, bars }: PlotProps, left: number): Omit<uPlot.Options, 'width' | 'height'> {
  const axis = { stroke: colour('quiet'), font: `12px ${colour('font')}` };
  const line = { stroke: colour('grid'), width: 1 };
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  const paths = uPlot.paths.bars?.({ size: [0.84, 48] });
  return {
    ms: 1,
    tzDate: isUtc() ? (time) => uPlot.tzDate(new Date(time), 'Etc/UTC') : undefined,
    padding: [TOP, RIGHT, 0, bars ? 0 : left],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { range: [range.since, range.until] },
      y: { range: (_, __, most) => [0, 1.1 * Math.max(most ?? 0, 2)] },
    },
    axes: [
      {
        ...axis,
        size: BOTTOM,
        // Ticks are never less than a second apart.
        space: (_, __, min, max, width) => Math.max(76, (width * 1000) / (max - min)),
        grid: { ...line, show: !bars },
        ticks: { ...line, size: 5 },
        values: (_, ticks, __, ___, step) => ticks.map((time) => tickText(time, step)),
      },
      {
        ...axis,
        show: bars !== undefined,
        size: left,
        space: 26,
        incrs: COUNT_STEPS,
        grid: line,
        ticks: { show: false },
        values: (_, ticks) => ticks.map((count) => compact.format(count)),
      },
    ],
    series: [
      {},
      ...(bars?.series ?? []).map(({ fill }) => ({ paths, fill: fill(), width: 0, points: { show: false } })),
    ],
  };
}

export function Plot(props: PlotProps): VNode {
  const { range, height, bars, children } = props;
  const box = useRef<HTMLDivElement>(null);
  const left = bars ? 40 : RIGHT;
  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: TOP + height + BOTTOM,
    });
    const data: uPlot.AlignedData = bars
      ? [bars.times, ...bars.series.map(({ counts }) => counts)]
      : [[range.since, range.until]];
    const plot = new uPlot({ ...optionsFor(props, left), ...size() }, data, element);
    const watcher = new ResizeObserver(() => plot.setSize(size()));
    watcher.observe(element);
    return () => {
      watcher.disconnect();
      plot.destroy();
    };
  }, [range.since, range.until, height, bars, useTheme(), isUtc()]);
  return (
    <div class="plot" style={{ height: `${TOP + height + BOTTOM}px` }}>
      <div class="canvas" ref={box} aria-hidden="true" />
      <div class="area" style={{ inset: `${TOP}px ${RIGHT}px ${BOTTOM}px ${left}px` }}>
        {children}
      </div>
    </div>
  );
}
