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
  /** What `timeline` or `why` is about. */
  readonly subject?: string;
}

export const SINCE = "{since:DateTime64(3, 'UTC')}";
export const UNTIL = "{until:DateTime64(3, 'UTC')}";
export const IN_RANGE = `event_timestamp BETWEEN ${SINCE} AND ${UNTIL}`;
export const MILLIS = 'toUnixTimestamp64Milli(event_timestamp)';
export const LIMIT = 'LIMIT {limit:UInt32}';

const SPARK_BUCKETS = 12;

/** The counts, of the rows that meet the condition, in equal parts of the range. `millis` is a row's time. */
export function overTime(millis: string, condition = 'true'): string {
  const [since, until] = [SINCE, UNTIL].map((time) => `toUnixTimestamp64Milli(${time})`);
  const bucket = `intDiv((${millis} - ${since}) * ${SPARK_BUCKETS}, ${until} - ${since} + 1)`;
  return `countResample(0, ${SPARK_BUCKETS}, 1)(if(${condition}, ${bucket}, ${SPARK_BUCKETS}))`;
}

const CONDITIONS = {
  node: 'node_id = {node:String}',
  namespace: '(k8s_namespace = {namespace:String} OR namespace = {namespace:String})',
  pod: 'k8s_pod = {pod:String}',
  // Whole parts of the reference, so that shop/app finds docker.io/shop/app:1.2 and not shop/apple.
  image:
    "position(concat('/', replaceOne(image_name, '@', ':@'), ':'), concat('/', replaceOne({image:String}, '@', ':@'), ':')) > 0",
} as const;

type Flag = keyof typeof CONDITIONS;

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
