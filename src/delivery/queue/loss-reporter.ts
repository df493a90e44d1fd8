/** Tells of what a queue loses: at once in the log and the metrics, and as a gap record when one can be delivered. */
import { isUnset } from '../../model/clock';
import { GAP_EVENT_NAME, type Gap, type GapReason } from '../../model/gap';
import { Attr } from '../../model/names';
import type { LogRecord } from '../../model/record';
import { now } from '../../model/time';
import { asText } from '../../model/values';
import { counter } from '../../telemetry/metrics';
import { asReported } from './losses';
import type { Queue } from './queue';

const REPORT_EVERY_MS = 1000;
/** A gap record about a back end's refusal waits until that back end takes something, or it would be refused too. */
const REFUSALS: readonly GapReason[] = ['set_aside', 'rejected', 'expired'];

const ADVICE: Partial<Record<GapReason, string>> = {
  queue_full:
    'the queue is full, so new records are dropped; restore the back end, or raise its cap with sending_queue.sizer and queue_size',
  disk_full: 'the disk is full, so new records are dropped; free some space',
  disk_error: 'the queue cannot be written, so new records are dropped',
};

/** To report the refusal of a report of a refusal would never end. */
export const isWorthReporting = ({ eventName, attributes }: LogRecord): boolean =>
  eventName !== GAP_EVENT_NAME ||
  !REFUSALS.some((reason) => asText(attributes.get(Attr.payload)).includes(`"${reason}"`));

interface Listener {
  warn(message: string): void;
  /** Records are being dropped, and this is what to do about it. */
  onDropping(advice: string): void;
  onGapQueued(): void;
  /** No record and no loss is left. */
  onClear(): void;
  onError(error: unknown): void;
}

export class LossReporter {
  private gapOf: ((gap: Gap) => LogRecord) | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly exporter: string,
    private readonly queue: Queue,
    private readonly listener: Listener,
  ) {
    queue.onLoss = (reason, dropped, detail) => this.lost(reason, dropped, detail);
  }

  start(gapOf: (gap: Gap) => LogRecord): void {
    this.gapOf = gapOf;
    this.reportLater();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** `accepted` if the back end has just taken something. */
  report(accepted: boolean): void {
    const { queue, gapOf, listener } = this;
    if (!gapOf) return;
    for (const loss of [...queue.losses.values()]) {
      // Until the clock is set, the report of what has expired would expire too.
      const mustWait = (!accepted && REFUSALS.includes(loss.reason)) || (loss.reason === 'expired' && isUnset(now()));
      if (mustWait || !queue.report(loss, (whole) => gapOf(asReported(whole)))) continue;
      counter('containerd_collector_gaps_total', { reason: loss.reason }).value++;
      listener.onGapQueued();
    }
    if (queue.depth === 0 && queue.losses.size === 0) listener.onClear();
  }

  private lost(reason: GapReason, dropped: number, detail: string | undefined): void {
    const { queue, listener, exporter } = this;
    const advice = ADVICE[reason];
    counter('containerd_collector_dropped_records_total', { exporter, reason }).value += dropped;
    if (advice) {
      counter('otelcol_exporter_enqueue_failed_log_records', { exporter }).value += dropped;
      // Once for each outage, since this runs for every record dropped.
      if (queue.losses.get(reason)?.dropped === dropped) listener.onDropping(detail ? `${advice} (${detail})` : advice);
    } else if (REFUSALS.includes(reason))
      counter('otelcol_exporter_send_failed_log_records', { exporter }).value += dropped;
    else if (reason === 'queue_corrupt')
      listener.warn(`${dropped} record(s) were lost to ${detail}; the rest are sent`);
    this.reportLater();
  }

  private reportLater(): void {
    const { queue } = this;
    if (this.timer || queue.losses.size === 0) return;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      try {
        // While records wait, their acknowledgement will report; one record then covers the whole outage.
        if (queue.depth === 0) this.report(false);
        if ([...queue.losses.keys()].some((reason) => !REFUSALS.includes(reason))) this.reportLater();
      } catch (error) {
        this.listener.onError(error);
      }
    }, REPORT_EVERY_MS);
  }
}
