/** Reading and zooming a chart: by a mouse, by a finger, or by the arrow keys. uPlot's own cursor knows only the first. */
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Range } from '../../api';
import { zoomTo } from '../parts/location';
import { placed } from './shading';

/** Less than this is a click. */
const DRAG_PX = 6;

/** A bar, or a run. */
export interface Stop extends Range {
  /** Its pixels from the top, if it does not have the whole height. */
  readonly lane?: { readonly top: number; readonly height: number };
  /** The same as the tip, for a screen reader. */
  text(): string;
  tip(): ComponentChildren;
}

function nearest(stops: readonly Stop[], time: number, y: number): number | undefined {
  const inLane = ({ lane }: Stop): boolean => !lane || (y >= lane.top && y <= lane.top + lane.height);
  const distances = stops.map((stop) =>
    inLane(stop) ? Math.max(stop.since - time, time - stop.until) : Number.POSITIVE_INFINITY,
  );
  const least = Math.min(...distances);
  return Number.isFinite(least) ? distances.indexOf(least) : undefined;
}

const spanning = (...times: number[]): Range => ({ since: Math.min(...times), until: Math.max(...times) });

interface CursorProps {
  /** The axis. */
  readonly range: Range;
  readonly stops: readonly Stop[];
  readonly label: string;
}

export function Cursor({ range, stops, label }: CursorProps): VNode {
  const [index, setIndex] = useState<number>();
  /** `x` is where a drag began; a selection by keys has none. */
  const [selection, select] = useState<{ from: Range; to: Range; x?: number }>();
  const stop = stops[index ?? -1];
  const selected =
    selection && spanning(selection.from.since, selection.from.until, selection.to.since, selection.to.until);

  function point(event: PointerEvent): Range {
    const box = (event.currentTarget as HTMLElement).getBoundingClientRect();
    const share = Math.min(1, Math.max(0, (event.clientX - box.left) / box.width));
    const time = range.since + share * (range.until - range.since);
    const found = nearest(stops, time, event.clientY - box.top);
    setIndex(found);
    // The first and the newest bar are drawn wider than their time, so a part of one could be no time at all.
    const bar = found === 0 || found === stops.length - 1 ? stops[found] : undefined;
    return bar && !bar.lane ? bar : spanning(time);
  }

  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    (event.currentTarget as HTMLElement).setPointerCapture(event.pointerId);
    const from = point(event);
    select({ from, to: from, x: event.clientX });
  }

  function onPointerMove(event: PointerEvent): void {
    const to = point(event);
    select((before) => (before?.x === undefined ? before : { ...before, to }));
  }

  function onPointerUp(event: PointerEvent): void {
    if (selection?.x === undefined || Math.abs(event.clientX - selection.x) < DRAG_PX) select(undefined);
    else {
      const [{ from }, to] = [selection, point(event)];
      zoomTo(spanning(from.since, from.until, to.since, to.until));
      leave();
    }
  }

  function leave(): void {
    setIndex(undefined);
    select(undefined);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const at = index ?? stops.length;
    const moves: Record<string, number> = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: stops.length - 1 };
    const move = moves[event.key];
    if (event.key === 'Enter' && stop) zoomTo(selected ?? stop);
    if (event.key === 'Enter' || event.key === 'Escape') leave();
    if (move === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const next = Math.min(stops.length - 1, Math.max(0, move));
    const to = stops[next];
    setIndex(next);
    select(event.shiftKey && to ? { from: selection?.from ?? stop ?? to, to } : undefined);
  }

  const lane = stop?.lane && { top: `${stop.lane.top}px`, height: `${stop.lane.height}px` };
  const middle = stop && (stop.since + stop.until) / 2;
  const at = middle && placed(spanning(middle), range).left;
  return (
    <div
      class="cursor"
      role="slider"
      tabIndex={0}
      aria-label={`${label}. The arrow keys move, with Shift they select, and Enter zooms.`}
      aria-valuemin={0}
      aria-valuemax={stops.length}
      aria-valuenow={index ?? stops.length}
      aria-valuetext={stop?.text() ?? 'Nothing is chosen'}
      {...{ onPointerDown, onPointerMove, onPointerUp, onKeyDown }}
      onPointerLeave={(event) => event.pointerType === 'touch' || leave()}
      onPointerCancel={leave}
      onBlur={leave}
    >
      {stop && <span class="hovered" style={{ ...placed(stop, range), ...lane }} />}
      {selected && <span class="selected" style={placed(selected, range)} />}
      {stop && middle && (
        <div
          class={`tip ${middle - range.since > range.until - middle ? 'before' : 'after'}`}
          style={{ '--at': at, top: stop.lane && `${stop.lane.top + stop.lane.height}px` }}
        >
          {stop.tip()}
        </div>
      )}
    </div>
  );
}
