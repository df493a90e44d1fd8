import { suggest } from '../config/suggest';
import { PRODUCT } from '../model/product';
import type { LogRecord } from '../model/record';
import { type Operand, Time } from './operands';
import { OttlError } from './tokens';

export type Getter = (record: LogRecord) => Operand;
export type Context = 'log' | 'scope' | 'resource';

const NO_ENTRIES = new Map();
const always =
  (value: Operand): Getter =>
  () =>
    value;

const PATHS = new Map<string, Getter>([
  ['log.body', (record) => record.body],
  ['log.body.string', (record) => record.body],
  ['log.attributes', (record) => record.attributes],
  ['log.severity_number', (record) => BigInt(record.severityNumber)],
  ['log.severity_text', (record) => record.severityText],
  ['log.event_name', (record) => record.eventName],
  ['log.time', (record) => new Time(record.time)],
  ['log.observed_time', (record) => new Time(record.observedTime)],
  ['log.time_unix_nano', (record) => record.time],
  ['log.observed_time_unix_nano', (record) => record.observedTime],
  ['log.flags', always(0n)],
  ['log.trace_id', always(Buffer.alloc(16))],
  ['log.trace_id.string', always('0'.repeat(32))],
  ['log.span_id', always(Buffer.alloc(8))],
  ['log.span_id.string', always('0'.repeat(16))],
  ['resource.attributes', (record) => record.resource],
  ['resource.schema_url', always('')],
  ['scope.name', always(PRODUCT.name)],
  ['scope.version', always(PRODUCT.version)],
  ['scope.attributes', always(NO_ENTRIES)],
  ['scope.schema_url', always('')],
  ...['log', 'scope', 'resource'].flatMap((context): [string, Getter][] => [
    [`${context}.dropped_attributes_count`, always(0n)],
    [`${context}.cache`, always(NO_ENTRIES)],
  ]),
]);

const VISIBLE: Readonly<Record<Context, readonly string[]>> = {
  log: ['log', 'scope', 'resource'],
  scope: ['scope', 'resource'],
  resource: ['resource'],
};

/** Without a context, every path must say whose it is. */
export function resolvePath(
  written: string,
  context: Context | undefined,
  column: number,
): { get: Getter; takesKeys: boolean } {
  const given = written.replace(/^instrumentation_scope\./, 'scope.');
  const name = context && !/^(log|scope|resource)\./.test(given) ? `${context}.${given}` : given;
  const get = PATHS.get(name);
  if (!get && !context && PATHS.has(`log.${name}`))
    throw new OttlError(column, `a path here needs its context: write log.${name}`);
  if (!get) throw new OttlError(column, `there is no path ${written}; ${suggest(name, [...PATHS.keys()])}`);
  if (!VISIBLE[context ?? 'log'].includes(name.split('.')[0] ?? ''))
    throw new OttlError(column, `${name} cannot be read in the ${context} context`);
  return { get, takesKeys: /\.(attributes|cache|body)$/.test(name) };
}
