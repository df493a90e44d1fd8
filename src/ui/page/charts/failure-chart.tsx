/** Failures over time, stacked by cause. */
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { CAUSES } from '../../../failures/causes';
import { duration } from '../../../model/wording';
import type { Coverage, Histogram, Range } from '../../api';
import { CauseLabel, lookOf, TILE } from '../parts/causes';
import { Card } from '../parts/layout';
import { colour } from '../parts/theme';
import { rangeText } from '../parts/time';
import { Cursor, type Stop } from './cursor';
import { type Bars, Plot } from './plot';
import { blindText, Shading, ShadingNote, within } from './shading';

/** However small its share, a cause is drawn at least this part of the tallest bar. */
const LEAST_SHARE = 0.015;

const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

function patternOf(cause: string): CanvasPattern | string {
  const [look, size] = [lookOf(cause), Math.round(TILE * devicePixelRatio)];
  const tile = Object.assign(document.createElement('canvas'), { width: size, height: size });
  const pen = tile.getContext('2d') as CanvasRenderingContext2D;
  pen.scale(size / TILE, size / TILE);
  pen.fillStyle = colour(look.colour);
  pen.fillRect(0, 0, TILE, TILE);
  pen.fillStyle = colour('pattern');
  pen.fill(new Path2D(look.pattern));
  return pen.createPattern(tile, 'repeat') ?? colour(look.colour);
}

function stacked({ origin, step, bars, causes }: Histogram): Bars {
  const times = Array.from({ length: bars }, (_, bar) => origin + (bar + 0.5) * step);
  const least = LEAST_SHARE * Math.max(...times.map((_, bar) => sum(causes.map(({ counts }) => counts[bar] ?? 0))));
  const drawn = (count = 0): number => count && Math.max(count, least);
  const series = causes.map(({ cause }, index) => ({
    counts: times.map((_, bar) => sum(causes.slice(0, index + 1).map(({ counts }) => drawn(counts[bar])))),
    fill: () => patternOf(cause),
  }));
  return { times, series: series.reverse() };
}

function stopsOf({ origin, step, bars, causes }: Histogram, coverage: Coverage, range: Range): Stop[] {
  return Array.from({ length: bars }, (_, bar) => {
    const span = within({ since: origin + bar * step, until: origin + (bar + 1) * step }, range);
    const found = causes
      .map(({ cause, counts }) => ({ cause, count: counts[bar] ?? 0 }))
      .filter(({ count }) => count > 0);
    const words = found.map(({ cause, count }) => `${lookOf(cause).label} ${count}`).join(', ');
    return {
      ...span,
      text: () => `${rangeText(span)}: ${words || 'No failures'}. ${blindText(coverage, span)}`.trim(),
      tip: () => (
        <>
          <b>{rangeText(span)}</b>
          {found.length === 0 && <span>No failures</span>}
          {found.map((each) => (
            <CauseLabel key={each.cause} {...each} />
          ))}
          <span class="quiet">{blindText(coverage, span)}</span>
        </>
      ),
    };
  });
}

interface ChartProps {
  readonly answer: Range & { readonly histogram: Histogram; readonly coverage: Coverage };
  readonly height: number;
}

export function FailureChart({ answer, height }: ChartProps): VNode {
  const { coverage } = answer;
  // In a fixed order, so that a cause keeps its place from one refresh to the next.
  const histogram = useMemo(() => {
    const causes = [...answer.histogram.causes].sort((a, b) => CAUSES.indexOf(a.cause) - CAUSES.indexOf(b.cause));
    return { ...answer.histogram, causes };
  }, [answer]);
  const bars = useMemo(() => stacked(histogram), [histogram]);
  const range = { since: histogram.origin, until: histogram.origin + histogram.bars * histogram.step };
  // The first and the last bar reach beyond the range, and so does hatching that touches its ends.
  const blind = coverage.blind.map(({ since, until, nodes }) => ({
    since: since > answer.since ? since : range.since,
    until: until < answer.until ? until : range.until,
    nodes,
  }));
  return (
    <Card title="Failures over time" aside={<small>Each bar is {duration(histogram.step)}. Drag to zoom.</small>}>
      <Plot
        range={range}
        height={Math.round(Math.min(height, innerWidth / 3.4, Math.max(72, (innerHeight - 560) / 2)))}
        bars={bars}
      >
        <Shading coverage={{ ...coverage, blind }} range={range} />
        <Cursor range={range} stops={stopsOf(histogram, coverage, answer)} label="Failures over time" />
      </Plot>
      <div class="legend">
        {histogram.causes.map(({ cause, counts }) => (
          <CauseLabel key={cause} cause={cause} count={sum(counts)} />
        ))}
        <ShadingNote coverage={coverage} range={answer} />
      </div>
    </Card>
  );
}
