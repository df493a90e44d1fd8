/** A question is defined once, in a file of `questions`. The terminal, the page and the dashboard are made from that. */
import type { Filter, Parameter } from './filter';
import type { Relations } from './relations';
import type { Result } from './result';
import type { Style } from './table';

/** What can keep an answer from being the whole truth. `caveats.ts` finds and words each. */
export type Caveat = 'unkept' | 'eventsUnkept' | 'blind' | 'unheard' | 'unjudged' | 'noKubernetes';

/** How `report NAME` asks and prints it. */
export interface Terminal extends Pick<Style, 'bar' | 'key' | 'expendable' | 'sparse'> {
  /** What to say when there are no rows. */
  readonly none: string;
  readonly defaults?: { readonly since?: string; readonly limit?: number };
  /** What the word after its name is looked up as, if it takes one. */
  readonly subject?: 'workload' | 'pod';
  /** Its form, if that is not a table. */
  tell?(result: Result, style: Style, filter: Filter): string;
}

export interface Panel {
  readonly type: 'table' | 'timeseries';
  readonly description: string;
}

/** Its SQL only counts the receivers' verdicts. A row can be present twice until a merge, so it never plainly counts rows. */
export interface Question<Row = unknown> {
  /** Over its query on the page, and over its panel. */
  readonly title: string;
  readonly takes: readonly Parameter[];
  readonly caveats?: readonly Caveat[];
  sql(relations: Relations, filter: Filter): string;
  /** A page is cut from its end. */
  readonly isOldestFirst?: boolean;
  readonly terminal?: Terminal;
  readonly panel?: Panel;
  /** Never set. It carries the type of a row, in which a time is text in UTC. */
  readonly row?: Row;
}

export type RowOf<Asked> = Asked extends Question<infer Row> ? Row : never;

export const ON_EVENTS: readonly Caveat[] = ['blind', 'unheard', 'unkept'];
export const ON_FAILURES: readonly Caveat[] = ['unjudged', 'noKubernetes', ...ON_EVENTS];
