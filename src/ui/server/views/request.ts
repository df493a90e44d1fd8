/** A request's parameters, checked. They have the names and the meanings of the flags of `report`. */
import { UsageError } from '../../../model/errors';
import { type Filter, filterOf, type Parameter } from '../../../reports/filter';
import { checkLength, parseMoment } from '../../../reports/range';
import { LIMITS } from './limits';

export interface Request {
  readonly now: number;
  readonly filter: Filter;
  /** Of the view's subject, as it was typed. */
  readonly name: string;
  /** Where a bare name is looked for first. */
  readonly namespace?: string;
  /** A refresh could still change the answer. */
  readonly isLive: boolean;
  /** The number of the page that a parameter names. */
  readonly pages: Readonly<Record<'page' | 'runs' | 'gaps', number>>;
}

export function requestOf(
  search: URLSearchParams,
  takes: readonly Parameter[],
  needsName: boolean,
  now: number,
): Request {
  function text(key: string): string | undefined {
    const value = search.get(key) || undefined;
    if (value && value.length > LIMITS.characters)
      throw new UsageError(`${key} may have at most ${LIMITS.characters} characters`);
    return value;
  }
  function page(key: string): number {
    const number = Number(text(key) ?? 1);
    if (!Number.isInteger(number) || number < 1 || number > LIMITS.pages)
      throw new UsageError(`${key} must be a whole number from 1 to ${LIMITS.pages}`);
    return number;
  }
  const given = Object.fromEntries([...takes, 'since', 'until'].map((key) => [key, text(key)]));
  const [at, name = ''] = [text('at'), text('name')];
  const filter = filterOf(given, '', at ? parseMoment('at', at, now).getTime() : now);
  checkLength(filter);
  if (needsName && !name.trim()) throw new UsageError('name is missing; give it as in ?name=shop/cart');
  const endsLater = parseMoment('until', given.until ?? 'now', now + 1) > filter.until;
  return {
    now,
    filter: { ...filter, noExecs: search.get('execs') !== '1' },
    name,
    namespace: text('namespace'),
    isLive: !at && (endsLater || filter.until.getTime() > now),
    pages: { page: page('page'), runs: page('runs'), gaps: page('gaps') },
  };
}
