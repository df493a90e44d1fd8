/** Hatches the time that was not observed, so that an empty stretch is not taken for calm. */
import type { VNode } from 'preact';
import { counted } from '../../../model/wording';
import type { Blind, Coverage, Range } from '../../api';
import { Link, toItsNodes } from '../parts/location';
import { numberText } from '../parts/text';
import { timeText } from '../parts/time';

export function within({ since, until }: Range, range: Range): Range {
  const clamped = (time: number): number => Math.min(range.until, Math.max(range.since, time));
  return { since: clamped(since), until: clamped(until) };
}

/** Where a span lies across a box that stands for `range`. */
export function placed(span: Range, range: Range): { left: string; width: string } {
  const { since, until } = within(span, range);
  const percent = (ms: number): string => `${(100 * ms) / (range.until - range.since || 1)}%`;
  return { left: percent(since - range.since), width: percent(until - since) };
}

const nobodyHeard = ({ reporting, silent, left }: Coverage): boolean => reporting + silent + left === 0;

/** The end of the time for which no node speaks at all. */
const unknownUntil = (coverage: Coverage): number =>
  nobodyHeard(coverage) ? Number.POSITIVE_INFINITY : (coverage.first_record ?? 0);

/** Why a span was not observed in full, or nothing if it was. */
export function blindText(coverage: Coverage, { since, until }: Range): string {
  if (nobodyHeard(coverage)) return 'No node was heard from';
  if (coverage.future !== null && until > coverage.future) return 'Still to come';
  const touching = coverage.blind.filter((span) => span.since < until && span.until > since);
  const most = Math.max(0, ...touching.map(({ nodes }) => nodes));
  if (most > 0) return `A gap or silence on ${numberText(most)} of ${counted(Math.max(most, coverage.nodes), 'node')}`;
  return since < unknownUntil(coverage) ? 'Before the first record' : '';
}

/** The hatching is denser where more of the nodes were blind. */
function shadesOf(coverage: Coverage, blind: readonly Blind[], nodes: number): (Range & { depth: string })[] {
  const start = unknownUntil(coverage);
  const shades = [{ since: 0, until: start, depth: 'most' }];
  for (const span of blind.filter(({ until }) => until > start)) {
    const depth =
      span.nodes >= nodes / 2
        ? 'most'
        : span.nodes >= nodes / 10
          ? 'some'
          : span.nodes >= nodes / 100
            ? 'few'
            : 'trace';
    const before = shades.at(-1);
    if (before?.depth === depth && before.until >= span.since) before.until = span.until;
    else shades.push({ since: Math.max(start, span.since), until: span.until, depth });
  }
  const isAhead = coverage.future !== null && coverage.future > start;
  return isAhead ? [...shades, { since: coverage.future, until: Number.POSITIVE_INFINITY, depth: 'most' }] : shades;
}

export interface ShadingProps {
  readonly coverage: Coverage;
  readonly range: Range;
  /** One node's spans, in place of all the nodes'. */
  readonly own?: readonly Blind[];
}

export function Shading({ coverage, range, own }: ShadingProps): VNode {
  const shades = shadesOf(coverage, own ?? coverage.blind, own ? 1 : coverage.nodes);
  return (
    <>
      {shades
        .filter(({ until }) => until > range.since)
        .map((shade) => (
          <span key={shade.since} class={`shade ${shade.depth}`} style={placed(shade, range)} />
        ))}
    </>
  );
}

/** The legend of the hatching, if there is any. */
export function ShadingNote({ coverage, range }: ShadingProps): VNode | null {
  const { gaps, silent, first_record, future } = coverage;
  const reasons = nobodyHeard(coverage)
    ? ['no node was heard from in this range, or the events of that time are no longer kept']
    : [
        gaps > 0 && counted(gaps, 'gap'),
        silent > 0 && counted(silent, 'silent node'),
        first_record !== null &&
          first_record > range.since &&
          `the time before the first record, at ${timeText(first_record)}`,
        future !== null && `the time after ${timeText(future)}, which is still to come`,
      ].filter(Boolean);
  if (reasons.length === 0) return null;
  return (
    <p class="shading-note">
      <span class="swatch shade most" />
      <span>
        <b>Not observed:</b> {new Intl.ListFormat('en').format(reasons as string[])}. Failures may be missing there.{' '}
        {gaps + silent > 0 && <Link href={toItsNodes()}>{gaps > 0 ? 'See the gaps' : 'See the nodes'}</Link>}
      </span>
    </p>
  );
}
