/** Times as text, in the reader's zone or in UTC. */
import type { VNode } from 'preact';
import type { Range } from '../../api';
import { param } from './location';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

export const isUtc = (): boolean => param('tz').toLowerCase() === 'utc';

const offsetAt = (ms: number): number => (isUtc() ? 0 : new Date(ms).getTimezoneOffset() * 60_000);

/** What a clock in the chosen zone shows, as 2026-03-01T14:00:00.000. */
export function wallClock(ms: number): string {
  return new Date(ms - offsetAt(ms)).toISOString().slice(0, -1);
}

export const clockText = (ms: number): string => wallClock(ms).slice(11, 19);

export function dayText(ms: number): string {
  const [year, month = 1, day] = wallClock(ms).slice(0, 10).split('-').map(Number);
  return `${MONTHS[month - 1]} ${day}${year === new Date().getFullYear() ? '' : `, ${year}`}`;
}

export const timeText = (ms: number): string => `${dayText(ms)}, ${clockText(ms)}`;

/** The start has its zone's name only if the clocks changed in the range. */
export function rangeText({ since, until }: Range, withZone = false): string {
  const hasChanged = offsetAt(since) !== offsetAt(until);
  const zone = (ms: number, isNamed: boolean): string => (isNamed ? ` ${zoneName(ms)}` : '');
  const end = dayText(since) === dayText(until) ? clockText(until) : timeText(until);
  return `${timeText(since)}${zone(since, hasChanged)} to ${end}${zone(until, hasChanged || withZone)}`;
}

function zoneName(ms: number): string {
  const parts = new Intl.DateTimeFormat('en', { timeZoneName: 'short' }).formatToParts(ms);
  return isUtc() ? 'UTC' : (parts.find(({ type }) => type === 'timeZoneName')?.value ?? '');
}

export function agoText(ms: number, now: number): string {
  const seconds = Math.max(0, (now - ms) / 1000);
  const units = [
    [86_400, 'd'],
    [3600, 'h'],
    [60, 'min'],
  ] as const;
  const [size, unit] = units.find(([each]) => seconds >= 2 * each) ?? [1, 's'];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

export function Time({ at, withMillis }: { at: number; withMillis?: boolean }): VNode {
  return (
    <time dateTime={new Date(at).toISOString()}>
      {timeText(at)}
      {withMillis && <span class="quiet">{wallClock(at).slice(19)}</span>}
    </time>
  );
}

/** How long before the answer, over the time itself. */
export function Ago({ at, now }: { at: number; now: number }): VNode {
  return (
    <span class="stacked">
      <span>{agoText(at, now)}</span>{' '}
      <small>
        <Time at={at} />
      </small>
    </span>
  );
}
