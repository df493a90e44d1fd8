/** Posts failures to one Alertmanager. Nothing resolves an alert but its time: only Alertmanager hears from every node. */
import type { Context, Exporter, SendResult } from '../../model/components';
import { FAILURE_EVENT_NAME } from '../../model/failure';
import type { LogRecord } from '../../model/record';
import { counted, duration, firstFew } from '../../model/wording';
import { gistOf } from '../../network/errors';
import { createLog } from '../../telemetry/log';
import { isPage, jsonIn } from '../common/answer';
import { httpClient, post } from '../common/http';
import { type Alert, alertOf } from './alert';
import { ALERTS_PATH, type AlertmanagerConfig } from './config';

/** Its `Date` has whole seconds, and an answer takes time. */
const SAME_TIME_MS = 15_000;
const NAMED = 10;

const isFailure = ({ eventName }: LogRecord): boolean => eventName === FAILURE_EVENT_NAME;
const iso = (ms: number): string => new Date(ms).toISOString();

/** One for each set of labels, with the words of its last failure. */
function merged(alerts: readonly Alert[]): Alert[] {
  const byLabels = new Map<string, Alert>();
  for (const alert of alerts.toSorted((a, b) => a.time - b.time)) {
    const key = JSON.stringify(alert.labels);
    const { since, lasts } = byLabels.get(key) ?? alert;
    byLabels.set(key, { ...alert, since: Math.min(since, alert.since), lasts: Math.max(lasts, alert.lasts) });
  }
  return [...byLabels.values()];
}

/** An alert whose end has passed is never shown. So that is counted from now, and by Alertmanager's clock. */
function bodyOf(alerts: readonly Alert[], offsetMs: number): Buffer {
  const now = Date.now();
  const postable = alerts.map(({ since, time: _, lasts, ...rest }) => ({
    ...rest,
    startsAt: iso(Math.min(since, now) + offsetMs),
    endsAt: iso(now + lasts + offsetMs),
  }));
  return Buffer.from(JSON.stringify(postable));
}

function leftOut(old: readonly Alert[], maxAgeMs: number): string {
  const names = merged(old).map(({ labels }) => `${labels.namespace}/${labels.workload} ${labels.cause}`);
  const times = old.map(({ time }) => time).sort((a, b) => a - b);
  return `left out ${counted(old.length, 'failure')} older than max_age (${duration(maxAgeMs)}), from ${iso(times[0] as number)} to ${iso(times.at(-1) as number)}: ${firstFew(names, NAMED)}`;
}

export function createExporter(config: AlertmanagerConfig, context: Context): Exporter {
  /** How far its clock is ahead of ours. */
  let offsetMs = 0;
  const client = httpClient(config, context, {
    peer: 'Alertmanager',
    path: ALERTS_PATH,
    acknowledged(answer) {
      if (isPage(answer) || jsonIn(answer.body)?.error) return undefined;
      const ahead = Date.parse(answer.headers.date ?? '') - Date.now();
      if (Math.abs(ahead - offsetMs) > SAME_TIME_MS) offsetMs = ahead;
      return { outcome: 'delivered' };
    },
    reasonIn: ({ body, status }) => gistOf(body.toString(), status),
  });

  async function postAlerts(alerts: readonly Alert[], signal: AbortSignal): Promise<SendResult> {
    const used = offsetMs;
    const once = (): Promise<SendResult> =>
      client.send(signal, (exchange) =>
        post(exchange, bodyOf(alerts, offsetMs), { 'Content-Type': 'application/json' }),
      );
    const result = await once();
    return offsetMs === used || alerts.length === 0 ? result : once();
  }

  return {
    ignoresBody: true,
    takesUrgently: isFailure,
    // A wrong address must show now, and not at the first failure.
    prepare: (signal) => postAlerts([], signal),
    async send(records, { signal }) {
      // The queue adds its own gap records.
      const all = Array.from(records).flatMap((record) => (isFailure(record) ? alertOf(record, config) : []));
      const oldest = Date.now() - config.max_age;
      const result = await postAlerts(merged(all.filter(({ time }) => time >= oldest)), signal);
      const old = all.filter(({ time }) => time < oldest);
      if (result.outcome === 'delivered' && old.length > 0) createLog(context.id).warn(leftOut(old, config.max_age));
      return result;
    },
    stop: async () => client.close(),
  };
}
