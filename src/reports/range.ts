/** A range of time, as people write it in a flag or a URL. */
import { parseDuration } from '../config/duration';
import { UsageError } from '../model/errors';
import { bare } from './pasted';

const TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) *(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?(?:(?<=[+-]\d{4}) [A-Z]{3,5})?)?$/i;
/** As kubectl describe prints a time, and as the page does, which leaves out this year. Date reads these. */
const IN_WORDS =
  /^(\w{3}, \d\d? \w{3}|\w{3} \d\d?),? (?:(\d{4}),? )?(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?: ([+-]\d{4}|UTC|GMT[+-]\d+(?::\d\d)?))?$/;
const HOURS = { d: 24, w: 7 * 24 } as const;
/** Of a range on the page. */
export const LONGEST_RANGE_MS = 90 * 86_400_000;

function writtenOut(text: string, now: number, usual: string): number | undefined {
  const [, date, year = new Date(now).getFullYear(), time, named = usual] = IN_WORDS.exec(text) ?? [];
  // Date would take 30 February as 2 March.
  const isReal = date && new Date(`${date} ${year}`).getDate() === Number(/\d+/.exec(date));
  if (date) return isReal ? Date.parse(`${date} ${year} ${time} ${named}`) : Number.NaN;
  if (/^\d{9,10}(\.\d+)?$/.test(text)) return Number(text) * 1000;
  if (/^\d{12,13}$/.test(text)) return Number(text);
  // In a link, the + of an offset arrives as a space.
  const [, day, clock = '00:00', zone = usual] =
    TIME.exec(text.replace(/(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$/, '$1+$2')) ?? [];
  if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  return Date.parse(`${day}T${clock}${zone.replace(/^[a-z]+$/i, 'Z').replace(/^.\d\d$/, '$&:00')}`);
}

function timeAgo(text: string): number {
  const span = text
    .replace(/^(now *(?=-))? *-?| +ago$| /gi, '')
    .replace(/(?<=\d)(sec|min|hour|day|week)(ond|ute)?s?/gi, (word) => word.charAt(0).toLowerCase())
    .replace(/(?<![\d.])(\d{1,5}(?:\.\d+)?)([dw])/g, (_, count, unit: 'd' | 'w') => `${count * HOURS[unit]}h`);
  return /^now$/i.test(text) ? 0 : Number(parseDuration(span)) / 1e6;
}

/** A length of time, written as a time ago may be. In ms. */
export function parseSpan(name: string, given: string): number {
  const ms = timeAgo(bare(given));
  if (!(ms >= 0 && ms <= 86_400_000))
    throw new UsageError(`${name} must be a length of time up to 24h, such as 90s or 5m`);
  return ms;
}

/** A time ago, or a time, which is UTC unless it says otherwise or `isLocal`. */
export function parseMoment(name: string, given: string, now: number, isLocal = false): Date {
  const text = bare(given);
  const ms = writtenOut(text, now, isLocal ? '' : 'UTC') ?? Math.max(0, now - timeAgo(text));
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

export function checkLength({ since, until }: { since: Date; until: Date }): void {
  if (until.getTime() - since.getTime() > LONGEST_RANGE_MS)
    throw new UsageError(
      `a range may be at most ${LONGEST_RANGE_MS / 86_400_000} days long; "report" takes longer ones`,
    );
}
