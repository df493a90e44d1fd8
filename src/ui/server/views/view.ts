/** What a view is, and what it is given to ask with. */
import type { Params, Reader } from '../../../clickhouse/connections/connection';
import { select, withValues } from '../../../reports/answer';
import { paramsOf } from '../../../reports/filter';
import type { REPORTS } from '../../../reports/queries';
import type { Relations } from '../../../reports/relations';
import { objectsOf } from '../../../reports/result';
import type { Paged, Source } from '../../api';
import type { Narrowing, PageKey, Question } from './question';

type ReportName = keyof typeof REPORTS;

export interface ViewContext extends Question {
  readonly relations: Relations;
  /** The queries so far, with their values written in. */
  readonly queries: Source['queries'];
  /** `params` go beside the filter's. */
  rows<Row>(title: string, sql: string, params?: Params): Promise<Row[]>;
  /** The page that the parameter `key` names. */
  paged<Row>(title: string, sql: string, key: PageKey, size: number): Promise<Paged<Row>>;
}

export interface View<Data> {
  readonly takes: readonly (Narrowing | 'name')[];
  /** The reports that answer the same in a terminal. The first one's warnings are the view's too. */
  readonly reports: readonly [ReportName, ...ReportName[]];
  answer(context: ViewContext): Promise<Data>;
}

export function contextOf(reader: Reader, relations: Relations, question: Question): ViewContext {
  const queries: Source['queries'][number][] = [];

  async function rows<Row>(title: string, sql: string, more: Params = {}): Promise<Row[]> {
    const params = { ...paramsOf(question.filter), ...more };
    queries.push({ title, sql: withValues(sql, params) });
    return objectsOf(await select(reader, sql, params));
  }

  async function paged<Row>(title: string, sql: string, key: PageKey, size: number): Promise<Paged<Row>> {
    const page = question.pages[key];
    // One more than a page shows whether there are more.
    const found = await rows<Row>(title, sql, { limit: size + 1, offset: (page - 1) * size });
    return { rows: found.slice(0, size), page, size, more: found.length > size };
  }

  return { ...question, relations, queries, rows, paged };
}

export function mapRows<From, To>(paged: Paged<From>, change: (row: From) => To): Paged<To> {
  return { ...paged, rows: paged.rows.map(change) };
}
