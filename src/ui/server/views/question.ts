/** A request's parameters, checked. They have the names and the meanings of the flags of `report`. */

import { CAUSES } from '../../../failures/causes';
import { UsageError } from '../../../model/errors';
import type { ReportFilter } from '../../../reports/filter';
import { parseRange } from '../../../reports/range';
import { LONGEST_RANGE_MS } from '../../api';
import { LIMITS } from './limits';

const DAY_MS = 86_400_000;

export type Narrowing = 'namespace' | 'node' | 'pod' | 'cause' | 'search';

/** The parameters that hold the number of a list's page. */
export type PageKey = 'page' | 'runs' | 'gaps';

export interface Question {
  readonly now: number;
  readonly filter: ReportFilter;
  readonly pages: Readonly<Record<PageKey, number>>;
  readonly withExecs: boolean;
}

/** `takes` are the parameters that apply to the view. `name` is its subject, which it then needs. */
export function questionOf(search: URLSearchParams, takes: readonly (Narrowing | 'name')[], now: number): Question {
  function text(key: string): string | undefined {
    const value = search.get(key) || undefined;
    if (value && value.length > LIMITS.characters)
      throw new UsageError(`${key} may have at most ${LIMITS.characters} characters`);
    return value;
  }
  const range = parseRange(text('since') ?? '24h', text('until') ?? 'now', '', now);
  if (range.until.getTime() - range.since.getTime() > LONGEST_RANGE_MS)
    throw new UsageError(`a range may be at most ${LONGEST_RANGE_MS / DAY_MS} days long; "report" takes longer ones`);
  const { name, ...narrowing } = Object.fromEntries(takes.map((key) => [key, text(key)]));
  if (takes.includes('name') && !name) throw new UsageError('name is missing; give it as in ?name=shop/cart');
  if (narrowing.cause && !CAUSES.some((cause) => cause === narrowing.cause))
    throw new UsageError(`cause must be one of ${CAUSES.join(', ')}`);
  function page(key: PageKey): number {
    const number = Number(text(key) ?? 1);
    if (!Number.isInteger(number) || number < 1 || number > LIMITS.pages)
      throw new UsageError(`${key} must be a whole number from 1 to ${LIMITS.pages}`);
    return number;
  }
  return {
    now,
    filter: { ...range, ...narrowing, subject: name, limit: 0 },
    pages: { page: page('page'), runs: page('runs'), gaps: page('gaps') },
    withExecs: search.get('execs') === '1',
  };
}
