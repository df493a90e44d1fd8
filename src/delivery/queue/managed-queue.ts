import type { QueueConfig } from '../../config/sending';
import { messageOf } from '../../model/errors';
import { FAILURE_EVENT_NAME } from '../../model/failure';
import { type Gap, type GapReason, startOf } from '../../model/gap';
import { type LogRecord, Severity } from '../../model/record';
import { earliest, latest } from '../../model/time';
import { type Health, trackHealth } from '../../telemetry/health';
import { createLog, throttled } from '../../telemetry/log';
import type { Batch } from './batch';
import { disown } from './foreign';
import { limitsOf } from './limits';
import { isWorthReporting, LossReporter } from './loss-reporter';
import { publishMetrics } from './metrics';
import { Queue } from './queue';
import { Saver } from './saver';
import { appendSetAside, openSetAside, passOnLosses, requeue } from './set-aside';

/** An exporter's queue in service: written and synced on time, watched, and its losses turned into gap records. */
export class ManagedQueue {
  readonly queue: Queue;
  onAppend: (severity: number) => void = () => {};
  /** False for an exporter that never sends them. */
  keepsBodies = true;
  /** Set for an exporter that sends only some records. */
  takes: ((record: LogRecord) => boolean) | undefined;
  private readonly aside: Queue;
  /** A crash just after a failure was queued leaves its verdict open, and the receiver then makes the record again. */
  private readonly queuedFailures = new Set<string>();
  private health: Health | undefined;
  private config: QueueConfig | undefined;
  private readonly saver: Saver;
  private readonly losses: LossReporter;
  private readonly warn: (message: string) => void;
  private readonly cannotSave = (error: unknown): void =>
    this.warn(`the queue in ${this.queue.dir} cannot be saved: ${messageOf(error)}`);
  private withdrawGauges: (() => void)[] = [];
  private isGone = false;

  /** Touches no file that holds records, so a start or reload that fails later has changed nothing. */
  constructor(
    readonly id: string,
    dir: string,
  ) {
    this.queue = new Queue(dir);
    this.aside = openSetAside(dir);
    for (const { id, eventName } of this.queue.newest().records())
      if (eventName === FAILURE_EVENT_NAME) this.queuedFailures.add(id);
    this.queue.openForWriting();
    this.warn = throttled(createLog(id).warn);
    this.saver = new Saver(this.queue, this.cannotSave);
    this.losses = new LossReporter(id, this.queue, {
      warn: this.warn,
      onDropping: (advice) => this.health?.fail('degraded', advice),
      onGapQueued: () => this.appended(Severity.WARN),
      onClear: () => this.isGone || this.health?.ok('records are queued again'),
      onError: this.cannotSave,
    });
    if (this.queue.cursorWasDamaged)
      createLog(id).warn(`the cursor in ${dir} was damaged, so some records may be sent again`);
    for (const { files, dir } of [this.queue, this.aside]) files.onRestore = (problem) => this.restored(dir, problem);
    this.queue.files.watch(() => this.checkSetAside());
  }

  /** Call before `configure`, with this node's name. */
  passTo(node: string): void {
    const { queue, aside } = this;
    try {
      const other = this.config ? undefined : queue.foreignNode(node);
      if (other !== undefined) {
        disown(queue, aside, other, createLog(this.id).warn);
        Promise.all([aside.sync(), queue.sync()]).catch(this.cannotSave);
      }
      queue.passTo(node);
    } catch (error) {
      this.cannotSave(error);
    }
  }

  /** At the start, and again on each reload. */
  configure(config: QueueConfig, gapOf: (gap: Gap) => LogRecord): void {
    const { queue, aside } = this;
    this.config = config;
    queue.limits = limitsOf(config);
    aside.limits = queue.limits;
    this.health ??= trackHealth('queue', this.id);
    this.health.ok();
    this.withdrawGauges = publishMetrics(this.id, queue, aside);
    this.losses.start(gapOf);
  }

  /** The record never reached us, for that reason. */
  lose(reason: GapReason, record: LogRecord): void {
    if (this.takes?.(record) ?? true) this.queue.lose(reason, record);
  }

  append(record: LogRecord): void {
    if (this.takes && !this.takes(record)) return;
    if (record.eventName === FAILURE_EVENT_NAME && this.queuedFailures.delete(record.id)) return;
    this.queue.append(this.keepsBodies ? record : { ...record, body: null });
    this.appended(record.severityNumber);
  }

  async setAside(records: Iterable<LogRecord>, cause: Error): Promise<void> {
    const all = [...records];
    const lost = new Set(await appendSetAside(this.aside, all));
    for (const record of all.filter(isWorthReporting))
      this.queue.lose(lost.has(record) ? 'rejected' : 'set_aside', record);
    const fate =
      lost.size > 0 ? `${lost.size} of them found no room` : '`containerd-collector queue retry` sends them again';
    this.warn(`set aside ${all.length} record(s): ${messageOf(cause)}; ${fate}`);
  }

  /** The back end took a request, but threw `dropped` of its records away, without saying which. */
  discarded(records: Iterable<LogRecord>, dropped: number, reason: 'rejected' | 'expired' = 'rejected'): void {
    const all = [...records];
    if (!all.some(isWorthReporting)) return;
    const [from, to] = [all.map(startOf).reduce(earliest), all.map(({ time }) => time).reduce(latest)];
    this.queue.addLoss({ reason, from, to, dropped });
  }

  ack(batch: Batch, accepted: boolean, isPart = false): void {
    this.queue.ack(batch, isPart);
    this.losses.report(accepted);
  }

  async retrySetAside(): Promise<number> {
    const moved = await requeue(this.aside, this.queue);
    this.onAppend(Number.POSITIVE_INFINITY);
    return moved;
  }

  async close(): Promise<void> {
    if (this.queue.files.close()) this.checkSetAside();
    else if (this.queue.depth > 0)
      createLog(this.id).error(
        `${this.queue.depth} record(s) may be lost, since ${this.queue.dir} cannot be made again`,
      );
    this.saver.stop();
    this.losses.stop();
    for (const withdraw of this.withdrawGauges) withdraw();
    this.health?.close();
    await Promise.all([this.queue.close(), this.aside.next > 0 && this.aside.close()]);
  }

  private appended(severity: number): void {
    if (this.config) this.saver.saveSoon(this.config);
    this.onAppend(severity);
  }

  /** Nothing reads what is set aside, so its losses show only here. */
  private checkSetAside(): void {
    const { queue, aside } = this;
    if (!aside.files.tryRestore()) return;
    try {
      aside.skipMissing();
      passOnLosses(aside, queue);
    } catch (error) {
      this.cannotSave(error);
    }
    // The cause can pass with no repair of ours, as when the folder's mode is put right.
    if (this.isGone) this.health?.ok('the queue is on disk again');
    this.isGone = false;
  }

  private restored(dir: string, problem: string | undefined): void {
    this.isGone ||= problem !== undefined;
    if (problem) this.health?.fail('degraded', `the queue in ${dir} is gone, and cannot be made again yet: ${problem}`);
    else createLog(this.id).warn(`files of the queue in ${dir} were removed; it goes on, and any loss will be a gap`);
  }
}
