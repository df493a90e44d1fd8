/** What describes a table that a view fills from the events table, so that a report need not read all of that. */
import { Attr } from '../../model/names';
import type { SchemaConfig } from '../config';
import { allColumns, type Column, WORKLOAD_COLUMNS, ZSTD } from './columns';

export type Index = SchemaConfig['indexes'][number];

/** The rows of an events table that a small one is made of. */
export interface Events {
  readonly from: string;
  readonly where: string;
  /** The SQL of a row's cluster. */
  readonly cluster: string;
  /** The workload's columns that the table has. */
  readonly filled: readonly Column[];
}

export interface SmallTable {
  readonly columns: readonly Column[];
  readonly indexes?: readonly Index[];
  readonly layout: readonly string[];
  readonly settings?: Readonly<Record<string, number>>;
  readonly ttl: 'ttl' | 'incidents_ttl';
  /**
   * Set if it is a summary: a row stands for the events from its `first_at` to its `event_timestamp`, and a merge adds rows up.
   * Its monthly partitions go by this column.
   */
  readonly summarisedBy?: 'period' | 'month';
  /** By default the node. */
  readonly shardedBy?: string;
  /** The condition on the events that it has, where that is much less to plan than its rows. */
  readonly keeps?: string;
  /** Its rows, with its columns in their order. */
  rowsOf(events: Events): string;
}

export const BLOOM = { type: 'bloom_filter(0.01)', granularity: 1 };
export const TIME = "DateTime64(3, 'UTC')";

export const column = (name: string, type: string): Column => ({ name, type, options: ZSTD });

/** Those of the events table, in the order of the names. */
export const named = (...names: string[]): Column[] =>
  names.flatMap((name) => allColumns([]).filter((each) => each.name === name)).map(({ fill, ...rest }) => rest);

export const IS_DUPLICATE = `attributes['${Attr.exitDuplicate}'] = 'true'`;
export const IS_INFERRED = "JSONHas(event_payload, 'inferred')";
/** Not a probe's, and not a duplicate. */
export const IS_RUNS_EXIT = `event_type = 'TaskExit' AND exec_id = '' AND attributes['${Attr.exitDuplicate}'] != 'true'`;
export const IS_FAILED_EXIT = `${IS_RUNS_EXIT} AND container_kind != 'sandbox' AND exit_code != 0`;

/** The workload's kind and name, for a table that is called `e`. */
export function workloadOf({ filled }: Events): string[] {
  // A row has the attribute in its map unless we filled the column, which may be older than ours, or newer than the row.
  return WORKLOAD_COLUMNS.map((each) => {
    const inMap = `e.attributes['${each.source?.key}']`;
    return filled.includes(each) ? `if(${inMap} = '', toString(e.${each.name}), ${inMap})` : inMap;
  });
}
