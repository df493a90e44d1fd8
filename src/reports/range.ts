/** A range of time, as people write it in a flag or a URL. */
import { parseDuration } from '../config/duration';
import { UsageError } from '../model/errors';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

/** A time ago, in Go's units or days, or a time, which is UTC unless it says otherwise. */
export function parseMoment(name: string, text: string, now: number): Date {
  const [, day, clock = '00:00', zone = 'Z'] = TIME.exec(text) ?? [];
  const ago =
    text === 'now'
      ? 0n
      : parseDuration(text.replace(/^-?(\d{1,5}(?:\.\d+)?)d/, (_, days) => `${days * 24}h`).replace(/^-/, ''));
  // Date would take 30 February as 2 March.
  const isDay = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  const ms = isDay
    ? Date.parse(`${day}T${clock}${zone.toUpperCase().replace('UTC', 'Z')}`)
    : Math.max(0, now - Number(ago) / 1e6);
  if (!(ms >= 0 && ms < Date.UTC(2262, 0)))
    throw new UsageError(`${name} must be a time ago, such as 90m or 7d, or a time, such as 2026-03-01T14:00:00Z`);
  return new Date(ms);
}

/** `prefix` is what comes before `since` and `until` in an error. */
export function parseRange(from: string, to: string, prefix: string, now: number): { since: Date; until: Date } {
  const [since, until] = [parseMoment(`${prefix}since`, from, now), parseMoment(`${prefix}until`, to, now)];
  if (since >= until)
    throw new UsageError(
      `${prefix}since (${since.toISOString()}) must be before ${prefix}until (${until.toISOString()})`,
    );
  return { since, until };
}
