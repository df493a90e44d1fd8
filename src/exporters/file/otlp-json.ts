import { PRODUCT } from '../../model/product';
import type { Attributes, LogRecord, Value } from '../../model/record';
import { isList } from '../../model/values';

function anyValue(value: Value): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (typeof value === 'number') return { doubleValue: Number.isFinite(value) ? value : String(value) };
  if (value === null) return {};
  return isList(value)
    ? { arrayValue: { values: value.map(anyValue) } }
    : { kvlistValue: { values: keyValues(value) } };
}

function keyValues(map: Attributes): object[] {
  return Array.from(map, ([key, value]) => ({ key, value: anyValue(value) }));
}

/** An ExportLogsServiceRequest. The SDK's own writer is not used, because it cannot tell 1.0 from 1. */
export function toOtlpJson(records: Iterable<LogRecord>): object {
  const groups = new Map<Attributes, object[]>();
  for (const record of records) {
    const group = groups.get(record.resource) ?? [];
    groups.set(record.resource, group);
    group.push({
      timeUnixNano: String(record.time),
      observedTimeUnixNano: String(record.observedTime),
      severityNumber: record.severityNumber,
      severityText: record.severityText,
      body: anyValue(record.body),
      attributes: keyValues(record.attributes),
      eventName: record.eventName,
    });
  }
  const resourceLogs = Array.from(groups, ([resource, logRecords]) => ({
    resource: { attributes: keyValues(resource) },
    scopeLogs: [{ scope: PRODUCT, logRecords }],
  }));
  return { resourceLogs };
}
