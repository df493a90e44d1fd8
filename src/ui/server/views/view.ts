/** What a view is, and what it is given to ask with. */
import type { Asker } from '../../../reports/asker';
import type { Filter, Parameter } from '../../../reports/filter';
import type { Question } from '../../../reports/question';
import type { CoverageRow } from '../../../reports/questions/coverage';
import type { QUESTIONS } from '../../../reports/questions/list';
import type { Paged } from '../../api';
import type { Request } from './request';

export type ReportName = keyof typeof QUESTIONS;

/** Its filter is narrowed to the subject. */
export interface ViewContext extends Request {
  readonly asker: Asker;
}

/** Which nodes the view speaks for, over which time, and what is known of them. */
export interface Observed {
  readonly filter: Filter;
  readonly row: CoverageRow;
}

export interface View<Data extends object> {
  readonly takes: readonly Parameter[];
  /** What its `name` is looked up as. */
  readonly subject?: 'workload' | 'pod';
  /** The reports that answer the same in a terminal. The first one's caveats are the view's too. */
  readonly reports: readonly [ReportName, ...ReportName[]];
  answer(context: ViewContext): Promise<Data & { readonly observed: Observed }>;
}

/** The page of a question's rows that the parameter `key` names, the latest first. */
export async function paged<Row, Shown>(
  { asker, filter, pages }: ViewContext,
  question: Question<Row>,
  [key, size]: [keyof Request['pages'], number],
  shown: (row: Row) => Shown,
): Promise<Paged<Shown>> {
  const page = pages[key];
  // One more than a page shows whether there are more.
  const rows = await asker.rows(question, { ...filter, limit: size + 1, offset: (page - 1) * size });
  if (question.isOldestFirst) rows.reverse();
  return { rows: rows.slice(0, size).map(shown), page, size, more: rows.length > size };
}

/** Of a row's time. */
export const millisOf = (time: string): number => Date.parse(`${time.replace(' ', 'T').slice(0, 23)}Z`);
