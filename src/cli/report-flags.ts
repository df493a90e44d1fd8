import { parseDuration } from '../config/duration';
import { UsageError } from '../model/errors';
import type { ReportFilter } from '../reports/filter';
import type { Report } from '../reports/queries';
import type { Flags } from './arguments';

const MAX_LIMIT = 1_000_000;
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

/** A time ago, in Go's units or days, or a time, which is UTC unless it says otherwise. */
export function parseMoment(flag: string, text: string, now: number): Date {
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
    throw new UsageError(`--${flag} must be a time ago, such as 90m or 7d, or a time, such as 2026-03-01T14:00:00Z`);
  return new Date(ms);
}

export function filterOf(flags: Flags, { defaults }: Report, subject?: string, now = Date.now()): ReportFilter {
  const since = parseMoment('since', flags.since ?? defaults?.since ?? '24h', now);
  const until = parseMoment('until', flags.until ?? 'now', now);
  if (since >= until)
    throw new UsageError(`--since (${since.toISOString()}) must be before --until (${until.toISOString()})`);
  const limit = Number(flags.limit ?? defaults?.limit ?? 50);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    throw new UsageError(`--limit must be a whole number from 1 to ${MAX_LIMIT}`);
  const { node, image } = flags;
  // No pod's name has a slash, so this can only be the form that `why` and `timeline` take.
  const [, namespace = flags.namespace, pod = flags.pod] = /^([^/]+)\/(.+)$/.exec(flags.pod ?? '') ?? [];
  if (flags.namespace !== undefined && flags.namespace !== namespace)
    throw new UsageError('--pod and --namespace name different namespaces');
  return { since, until, limit, node, namespace, pod, image, subject };
}
