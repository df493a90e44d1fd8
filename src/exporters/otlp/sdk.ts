/** What both OTLP exporters need in order to send through OpenTelemetry's own. */
import { DiagLogLevel, diag } from '@opentelemetry/api';
import { resourceFromAttributes } from '@opentelemetry/resources';
import type { LogRecordExporter, ReadableLogRecord } from '@opentelemetry/sdk-logs';
import type { SendResult } from '../../model/components';
import { PRODUCT } from '../../model/product';
import { type Attributes, type LogRecord, perResource, type Value } from '../../model/record';
import { splitTime } from '../../model/time';
import { isList } from '../../model/values';
import { createLog, throttled } from '../../telemetry/log';

/** The SDK takes no 0. */
export const NO_TIMEOUT_MS = 2 ** 31 - 1;

/** The SDK has one kind of number. It sends a whole one as an int, and any other as a double. */
function plain(value: Value): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (typeof value !== 'object' || value === null) return value;
  return isList(value) ? value.map(plain) : plainMap(value);
}

function plainMap(map: Attributes): never {
  const object: Record<string, unknown> = {};
  map.forEach((value, key) => {
    object[key] = plain(value);
  });
  return object as never;
}

/** The SDK groups records by the identity of their resource and scope. */
const sdkResource = perResource((resource) => resourceFromAttributes(plainMap(resource)));

function readable(record: LogRecord): ReadableLogRecord {
  return {
    hrTime: splitTime(record.time),
    hrTimeObserved: splitTime(record.observedTime),
    severityNumber: record.severityNumber,
    severityText: record.severityText,
    body: record.body,
    eventName: record.eventName,
    resource: sdkResource(record.resource),
    instrumentationScope: PRODUCT,
    attributes: plainMap(record.attributes),
    droppedAttributesCount: 0,
  };
}

interface PartialSuccess {
  readonly rejectedLogRecords?: number | string;
  readonly errorMessage?: string;
}

/** The SDK tells of a partial success only in its log, just before it calls back. */
let partial: PartialSuccess | undefined;

const log = createLog('otel-sdk');
const warn = throttled(log.warn);
const textOf = (args: unknown[]): string => args.filter((arg) => typeof arg === 'string').join(' ');

diag.setLogger(
  {
    error: (...args) => warn(textOf(args)),
    warn(message, ...args) {
      if (message.startsWith('Received Partial Success')) partial = JSON.parse(String(args[0]));
      else warn(textOf([message, ...args]));
    },
    info: (...args) => log.debug(textOf(args)),
    debug() {},
    verbose() {},
  },
  { logLevel: DiagLogLevel.INFO, suppressOverrideMessage: true },
);

/** The SDK would add headers and certificates from OTEL_* variables, which on a node are often meant for containerd. */
export function withoutOtelEnvironment<T>(construct: () => T): T {
  const hidden = Object.entries(process.env).filter(([name]) => name.startsWith('OTEL_'));
  for (const [name] of hidden) delete process.env[name];
  try {
    return construct();
  } finally {
    Object.assign(process.env, Object.fromEntries(hidden));
  }
}

/** Resolves with the SDK's error, if it fails. `warn` is told of a partial success. */
export function exportRecords(
  exporter: LogRecordExporter,
  records: Iterable<LogRecord>,
  warn: (message: string) => void,
): Promise<SendResult | Error> {
  const batch = Array.from(records, readable);
  if (batch.length === 0) return Promise.resolve({ outcome: 'delivered' });
  return new Promise((resolve) => {
    exporter.export(batch, ({ code, error }) => {
      const discarded = Number(partial?.rejectedLogRecords ?? 0);
      if (discarded > 0 || partial?.errorMessage)
        warn(`partial success: the back end discarded ${discarded} record(s): ${partial?.errorMessage ?? ''}`);
      partial = undefined;
      resolve(code === 0 ? { outcome: 'delivered', discarded } : (error ?? new Error('the export failed')));
    });
    // It has been serialised by now, and need not outlive the wait for an answer.
    batch.length = 0;
  });
}
