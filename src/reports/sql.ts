/** The range and the page of a question, in SQL. */

export const SINCE = "{since:DateTime64(3, 'UTC')}";
export const UNTIL = "{until:DateTime64(3, 'UTC')}";
/** The range's end, unless that is still to come. */
export const END = `least(${UNTIL}, now64(3, 'UTC'))`;
export const IN_RANGE = `event_timestamp BETWEEN ${SINCE} AND ${UNTIL}`;
export const PAGE = 'LIMIT {limit:UInt32} OFFSET {offset:UInt32}';

/** A container is known by these. */
export const CONTAINER = 'node_id, namespace, container_id';

export const millis = (time: string): string => `toUnixTimestamp64Milli(${time})`;
export const seconds = (time: string): string => `intDiv(${millis(time)}, 1000)`;
export const timeOf = (ms: string): string => `fromUnixTimestamp64Milli(toInt64(${ms}), 'UTC')`;

/** How far before the range we look for what led up to it. That is not far, if it takes the large table. */
export const lookBack = (isSlow: boolean): string => `${SINCE} - INTERVAL ${isSlow ? 1 : 30} DAY`;

/** For the workloads table, whose key has the day before the time. */
export const between = (from: string): string =>
  `toDate(event_timestamp) BETWEEN toDate(${from}) AND toDate(${UNTIL}) AND event_timestamp BETWEEN ${from} AND ${UNTIL}`;

/** The start of the bar of a chart that a time falls in. */
export const barOf = (time: string): string => timeOf(`intDiv(${millis(time)}, {step:Int64}) * {step:Int64}`);

export const SPARK_BUCKETS = 12;
/** A sparkline on the page has room for more. */
export const PAGE_SPARK_BUCKETS = 36;

/** In which of so many equal parts of the range a time falls. */
export function bucketOf(ms: string, buckets: number): string {
  return `intDiv((${ms} - ${millis(SINCE)}) * ${buckets}, ${millis(UNTIL)} - ${millis(SINCE)} + 1)`;
}

export const NAMES_SHOWN = 10;

/** The first few of a column's values, in the rows that meet the condition. */
export const someOf = (column: string, condition = 'true'): string =>
  `arraySlice(arraySort(groupUniqArrayIf(${column}, ${condition})), 1, ${NAMES_SHOWN})`;

export const listed = (columns: Readonly<Record<string, string>>): string =>
  Object.entries(columns)
    .map(([name, sql]) => `${sql} AS ${name}`)
    .join(',\n  ');

export const quoted = (words: readonly string[]): string => words.map((word) => `'${word}'`).join(', ');

/** To follow a FROM. The query's column `key` is to equal `to`. Joins in a row plan much faster than joins in subqueries. */
export const leftJoin = (query: string, key: string, to: string): string =>
  `LEFT JOIN (\n${query}\n) AS by_${key} ON ${key} = ${to}`;

export interface Page {
  /** For a WITH, which the other two need. */
  readonly definition: string;
  readonly rows: string;
  /** A query for some of its columns. */
  pick(...columns: string[]): string;
}

/** A few rows that a query uses in several places. ClickHouse works out a scalar once, and a subquery each time. */
export function once(columns: readonly string[], sql: string): Page {
  const pick = (...wanted: string[]): string =>
    `SELECT ${wanted.map((name) => `row.${columns.indexOf(name) + 1} AS ${name}`).join(', ')} FROM (SELECT arrayJoin(page) AS row)`;
  return {
    definition: `(SELECT groupArray((${columns.join(', ')})) FROM (\n${sql}\n)) AS page`,
    rows: `(${pick(...columns)})`,
    pick,
  };
}

/** AND, for use over a large subquery. To simplify a real one, ClickHouse would hash that subquery for each comparison. */
export const all = (...conditions: string[]): string => `least(${conditions.join(', ')})`;

/** An expression over named values. ClickHouse plans an alias anew at each mention, and a lambda's argument once. */
export const given = (values: Readonly<Record<string, string>>, body: string): string =>
  `arrayMap((${Object.keys(values).join(', ')}) -> ${body},\n  ${Object.values(values)
    .map((sql) => `[${sql}]`)
    .join(', ')})[1]`;

/** For a summary, whose partitions go by `column`, and not by the time. */
export const sinceMonthOf = (column: 'period' | 'month', from: string): string =>
  `toYYYYMM(${column}) >= toYYYYMM(${from}) AND event_timestamp >= ${from}`;
