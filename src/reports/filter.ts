/** The flags that narrow a report, as SQL. Their values travel as parameters, never in the text. */
import type { Params } from '../clickhouse/connections/connection';

export interface ReportFilter {
  readonly since: Date;
  readonly until: Date;
  readonly limit: number;
  readonly node?: string;
  readonly namespace?: string;
  readonly pod?: string;
  readonly image?: string;
  /** Several nodes' names, as a JSON list. */
  readonly nodes?: string;
  readonly cause?: string;
  readonly search?: string;
  /** What `timeline` or `why` is about. */
  readonly subject?: string;
}

export const SINCE = "{since:DateTime64(3, 'UTC')}";
export const UNTIL = "{until:DateTime64(3, 'UTC')}";
/** The range's end, unless that is still to come. */
export const END = `least(${UNTIL}, now64(3, 'UTC'))`;
export const IN_RANGE = `event_timestamp BETWEEN ${SINCE} AND ${UNTIL}`;
export const MILLIS = 'toUnixTimestamp64Milli(event_timestamp)';
export const LIMIT = 'LIMIT {limit:UInt32}';
export const PAGE = `${LIMIT} OFFSET {offset:UInt32}`;

export const SPARK_BUCKETS = 12;
/** A sparkline on the page has room for more. */
export const PAGE_SPARK_BUCKETS = 36;

/** From when we look for what led up to the range. That is not long before it, if it takes the large table. */
export const historyStart = (isSlow: boolean): string => `${SINCE} - INTERVAL ${isSlow ? 1 : 30} DAY`;

export function history(isSlow: boolean): string {
  return `event_timestamp BETWEEN ${historyStart(isSlow)} AND ${UNTIL}`;
}

/** In which of so many equal parts of the range a time falls. */
export function bucketOf(millis: string, buckets: number): string {
  const [since, until] = [SINCE, UNTIL].map((time) => `toUnixTimestamp64Milli(${time})`);
  return `intDiv((${millis} - ${since}) * ${buckets}, ${until} - ${since} + 1)`;
}

/** The counts, of the rows that meet the condition, in equal parts of the range. `millis` is a row's time. */
export function overTime(millis: string, condition = 'true', buckets = SPARK_BUCKETS): string {
  return `countResample(0, ${buckets}, 1)(if(${condition}, ${bucketOf(millis, buckets)}, ${buckets}))`;
}

/** To follow another condition: that one of these expressions holds the text that is searched for, in any case. */
export function andSearch({ search }: ReportFilter, texts: readonly string[], or: readonly string[] = []): string {
  const found = texts.map((text) => `positionCaseInsensitiveUTF8(${text}, {search:String}) > 0`);
  return search === undefined ? '' : ` AND (${[...found, ...or].join(' OR ')})`;
}

const CONDITIONS = {
  node: 'node_id = {node:String}',
  nodes: "has(JSONExtract({nodes:String}, 'Array(String)'), node_id)",
  namespace: '(k8s_namespace = {namespace:String} OR namespace = {namespace:String})',
  pod: 'k8s_pod = {pod:String}',
  // Whole parts of the reference, so that shop/app finds docker.io/shop/app:1.2 and not shop/apple.
  image:
    "position(concat('/', replaceOne(image_name, '@', ':@'), ':'), concat('/', replaceOne({image:String}, '@', ':@'), ':')) > 0",
} as const;

type Flag = keyof typeof CONDITIONS;

/** Those that apply to what concerns a whole node. */
export const OF_NODES: Flag[] = ['node', 'nodes'];

/** To follow another condition. */
export function andFilters(filter: ReportFilter, flags = Object.keys(CONDITIONS) as Flag[]): string {
  return flags.map((flag) => (filter[flag] === undefined ? '' : ` AND ${CONDITIONS[flag]}`)).join('');
}

export function utcText(date: Date): string {
  return date.toISOString().replace('T', ' ').replace('Z', '');
}

export function paramsOf({ since, until, ...rest }: ReportFilter): Params {
  const given = Object.entries(rest).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(given), since: utcText(since), until: utcText(until) };
}
