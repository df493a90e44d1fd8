import { eventIdsFor } from './event-id';
import { Attr, Res } from './names';
import { type Attributes, eventNameOf, type LogRecord, Severity, type Value } from './record';
import { formatTime, MILLISECOND, now } from './time';
import { asText } from './values';

const GAP_TOPIC = '/collector/gap';
export const GAP_TYPE = 'CollectorGap';
export const GAP_EVENT_NAME = eventNameOf(GAP_TOPIC);

export const GAP_CAUSES = {
  collector_restart: 'the collector was stopped',
  collector_crash: 'the collector ended without warning',
  daemon_unavailable: 'containerd could not be reached',
  daemon_unresponsive: 'containerd did not answer',
  kubernetes_unavailable: "Kubernetes' API server could not be watched",
  queue_full: 'the queue was full',
  disk_full: 'the disk was full',
  disk_error: 'the queue could not be written',
  queue_corrupt: 'the queue was damaged',
  set_aside: 'the back end refused them, and they were set aside',
  rejected: 'the back end discarded them',
  expired: "they were older than the back end's TTL",
  memory_limit: 'memory_limiter refused them',
  processor_error: 'a processor failed',
} as const;

export type GapReason = keyof typeof GAP_CAUSES;

/** The reasons for which records that we had are lost, and so can be counted. */
export const DROP_REASONS = Object.keys(GAP_CAUSES).filter((reason) => !/^(collector|daemon|kubernetes)_/.test(reason));

/** A time for which events are, or may be, missing. */
export interface Gap {
  readonly from: bigint;
  readonly to: bigint;
  readonly reason: GapReason;
  readonly dropped?: number;
}

export function gapRecord(resource: Attributes, { from, to, reason, dropped }: Gap): LogRecord {
  const payload = { from: formatTime(from), to: formatTime(to), reason, dropped };
  const json = JSON.stringify(payload);
  const id = eventIdsFor(asText(resource.get(Res.hostName)))(Buffer.from(json));
  const missing = dropped === undefined ? 'events may be' : dropped === 1 ? '1 event is' : `${dropped} events are`;
  return {
    id,
    time: to,
    observedTime: now(),
    eventName: GAP_EVENT_NAME,
    severityNumber: Severity.WARN,
    severityText: 'WARN',
    body: `${missing} missing from ${payload.from} to ${payload.to}: ${GAP_CAUSES[reason]}`,
    resource,
    attributes: new Map<string, Value>([
      [Attr.uid, id],
      [Attr.namespace, ''],
      [Attr.topic, GAP_TOPIC],
      [Attr.type, GAP_TYPE],
      [Attr.payload, json],
    ]),
  };
}

/** The earliest time that a record speaks of. Whoever loses a gap record must report its span in turn. */
export function startOf(record: LogRecord): bigint {
  if (record.eventName !== GAP_EVENT_NAME) return record.time;
  const from = Date.parse(/"from":"([^"]+)"/.exec(asText(record.attributes.get(Attr.payload)))?.[1] ?? '');
  return Number.isNaN(from) ? record.time : BigInt(from) * MILLISECOND;
}
