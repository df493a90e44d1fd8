import { CAUSES } from '../failures/causes';
import { UsageError } from '../model/errors';
import type { ReportFilter } from '../reports/filter';
import type { Report } from '../reports/queries';
import { parseRange } from '../reports/range';
import { choose, type Flags } from './arguments';

const MAX_LIMIT = 1_000_000;

export function filterOf(flags: Flags, { defaults }: Report, subject?: string, now = Date.now()): ReportFilter {
  const { since, until } = parseRange(flags.since ?? defaults?.since ?? '24h', flags.until ?? 'now', '--', now);
  const limit = Number(flags.limit ?? defaults?.limit ?? 50);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    throw new UsageError(`--limit must be a whole number from 1 to ${MAX_LIMIT}`);
  const { node, image, search } = flags;
  const cause = flags.cause === undefined ? undefined : choose('cause', flags.cause, CAUSES);
  // No pod's name has a slash, so this can only be the form that `why` and `timeline` take.
  const [, namespace = flags.namespace, pod = flags.pod] = /^([^/]+)\/(.+)$/.exec(flags.pod ?? '') ?? [];
  if (flags.namespace !== undefined && flags.namespace !== namespace)
    throw new UsageError('--pod and --namespace name different namespaces');
  return { since, until, limit, node, namespace, pod, image, cause, search, subject };
}
