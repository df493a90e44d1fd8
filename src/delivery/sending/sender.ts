import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { SendingConfig } from '../../config/sending';
import type { Attempt, Batching, Exporter, SendError, SendResult } from '../../model/components';
import { asError, messageOf } from '../../model/errors';
import { backoff, MAX_HINT_MS } from '../../network/backoff';
import { type Health, trackHealth } from '../../telemetry/health';
import { type Counter, counter } from '../../telemetry/metrics';
import type { Batch } from '../queue/batch';
import type { Frame } from '../queue/frames';
import type { ManagedQueue } from '../queue/managed-queue';
import { Batcher } from './batching';
import { blockingRoom, type Delivery, farNeighbour, hasUnfinished, nextDelivery, suspend } from './delivery';
import { Drafts } from './drafts';
import { RequestLimit } from './request-limit';
import { sendWithRetries } from './retry';
import type { RetryHooks } from './retry-hooks';

const DISK_RETRY_MS = 1000;

/** Thrown out of a batch's delivery when we stop. The batch stays in the queue. */
class Stopped extends Error {}

/** Moves records from a queue to an exporter, one request at a time, until each is delivered or set aside. */
export class Sender {
  private readonly batcher: Batcher;
  private readonly drafts: Drafts;
  private readonly health: Health;
  private readonly delivered: Counter;
  private readonly stopping = new AbortController();
  private readonly finished: Promise<void>;
  private attempt: AbortController | undefined;
  private draining = false;
  private wake: (() => void) | undefined;
  private readonly limit = new RequestLimit();
  /** By the monotonic clock. */
  private quietUntil = 0;
  private nextWait: ReturnType<typeof backoff> | undefined;

  constructor(
    private readonly managed: ManagedQueue,
    private readonly exporter: Exporter,
    private readonly config: SendingConfig,
    private readonly batching: Batching,
  ) {
    this.health = trackHealth('exporter', managed.id);
    this.delivered = counter('otelcol_exporter_sent_log_records', { exporter: managed.id });
    this.batcher = new Batcher(managed.queue, batching, () => this.wake?.());
    managed.onAppend = (severity) => this.batcher.appended(severity);
    this.drafts = new Drafts(managed.queue, exporter, batching);
    this.finished = this.run();
  }

  /** With `drain`, goes on until the queue is empty or a send fails. At the deadline the attempt in flight is cut. */
  async stop(deadlineMs: number, drain: boolean): Promise<void> {
    this.draining = drain;
    this.stopping.abort();
    this.wake?.();
    const timer = setTimeout(() => {
      this.draining = false;
      this.attempt?.abort(new Error('the collector is stopping'));
    }, deadlineMs);
    await this.finished;
    clearTimeout(timer);
    this.managed.onAppend = () => {};
    this.batcher.stop();
    this.drafts.stop();
    this.health.close();
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async run(): Promise<void> {
    const { queue } = this.managed;
    await this.prepare();
    while (!this.stopped || (this.draining && queue.depth > 0)) {
      if (!this.stopped && !hasUnfinished(this.managed) && !this.batcher.due) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
        this.wake = undefined;
        // Lets the rest of what the receiver has in hand join the request.
        await nextTurn();
        continue;
      }
      try {
        this.batcher.sending();
        await this.deliver();
      } catch (error) {
        if (error instanceof Stopped) return;
        this.health.fail('blocked', `the queue in ${queue.dir} cannot be used: ${messageOf(error)}`);
        if (this.stopped) return;
        await this.wait(DISK_RETRY_MS);
      }
    }
  }

  /** Goes on only while nothing waits; after that, sending shows the same faults. */
  private async prepare(): Promise<void> {
    const nextWait = backoff({ ...this.config.retry_on_failure, enabled: true, max_elapsed_time: 0 });
    const prepare = this.exporter.prepare?.bind(this.exporter);
    while (!this.stopped && this.managed.queue.depth === 0) {
      const result: SendResult = prepare ? await this.withDeadline(prepare) : { outcome: 'delivered' };
      if (result.outcome === 'delivered') return this.health.ok('the back end is ready');
      this.reportHealth(result);
      this.noteHint(result);
      if (!this.stopped && this.managed.queue.depth === 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
          setTimeout(resolve, nextWait(result.afterMs)).unref();
        });
      }
    }
  }

  private async deliver(): Promise<void> {
    const { managed } = this;
    const { maxSize, maxBytes } = this.batching;
    const { delivery, batch, left } = nextDelivery(managed, () => this.drafts.read());
    delivery.inDoubt = await managed.queue.markSent(batch);
    const settled: (readonly Frame[])[] = [];
    const refused: { frames: readonly Frame[]; cause: Error }[] = [];
    const hooks: RetryHooks = {
      send: async (frames) => {
        const result = await this.sendOnce(delivery, batch, frames);
        if (result.outcome === 'delivered') settled.push(frames);
        return result;
      },
      sendNewest: async () => {
        const far = farNeighbour(managed, batch);
        const isDelivered = far && (await this.sendOnce(delivery, far.batch, [far.frame])).outcome === 'delivered';
        if (isDelivered) far.delivered();
        return isDelivered ?? false;
      },
      pause: (error) => this.pause(error),
      setAside: (frames, cause) => refused.push({ frames, cause }),
    };
    const done = await sendWithRetries(left, maxSize, hooks, {
      maxBytes,
      suspicion: delivery.suspicion,
      limit: this.limit,
    }).catch((error) => (error instanceof Stopped ? undefined : Promise.reject(error)));
    const aside = refused.flatMap(({ frames }) => frames);
    if (refused[0]) await managed.setAside(batch.records(aside), refused[0].cause);
    if (!done) {
      for (const { seq } of [...settled.flat(), ...aside]) delivery.handled.add(seq);
      const blocking = done === false ? blockingRoom(managed, delivery, batch) : [];
      if (blocking.length > 0)
        await managed.setAside(
          batch.records(blocking),
          new Error('they keep failing while others get through, and the queue is full'),
        );
      for (const { seq } of blocking) delivery.handled.add(seq);
      suspend(managed, delivery, batch);
      if (done === undefined) throw new Stopped();
      return;
    }
    if (refused[0] && !delivery.accepted)
      this.health.fail('degraded', `the last request was set aside: ${messageOf(refused[0].cause)}`);
    else if (refused[0]) this.health.ok('delivering again');
    managed.ack(batch, delivery.accepted);
    this.nextWait = undefined;
  }

  private async sendOnce(delivery: Delivery, batch: Batch, frames: readonly Frame[]): Promise<SendResult> {
    if (!(await this.waitAsAsked()) || (this.stopped && !this.draining)) throw new Stopped();
    const { managed, exporter } = this;
    const { key, inDoubt } = delivery;
    const records = batch.records(frames);
    const encode: Attempt['encode'] = (encoder) => this.drafts.encode(batch, frames, encoder);
    const result = await this.withDeadline((signal) => exporter.send(records, { signal, inDoubt, key, encode }));
    if (result.outcome !== 'delivered') {
      this.drafts.discard();
      this.noteHint(result);
      counter('containerd_collector_failed_attempts_total', { exporter: managed.id, outcome: result.outcome }).value++;
      // A refused insert can still have stored part of its rows.
      delivery.inDoubt ||= result.outcome !== 'retry' && result.outcome !== 'throttled';
      return result;
    }
    const discarded = Math.min(result.discarded ?? 0, frames.length);
    if (discarded > 0) managed.discarded(records, discarded);
    const { expired = [] } = result;
    if (expired.length > 0) managed.discarded(expired, expired.length, 'expired');
    this.delivered.value += frames.length - discarded - expired.length;
    this.health.ok('delivering again');
    this.nextWait = undefined;
    delivery.accepted = true;
    return result;
  }

  private async pause(error: SendError): Promise<boolean> {
    if (!this.stopped || this.draining) this.reportHealth(error);
    if (this.stopped) throw new Stopped();
    this.nextWait ??= backoff(this.config.retry_on_failure);
    const ms = this.nextWait(error.afterMs);
    if (ms !== undefined) await this.wait(ms);
    return ms !== undefined;
  }

  private reportHealth({ outcome, cause }: SendError): void {
    const blocked = !['retry', 'throttled', 'unknown'].includes(outcome);
    const plan = blocked
      ? 'this needs fixing; records are kept on disk meanwhile'
      : 'records are kept on disk meanwhile';
    this.health.fail(blocked ? 'blocked' : 'degraded', `${messageOf(cause)} (${plan})`);
  }

  private noteHint({ afterMs = 0 }: SendError): void {
    this.quietUntil = performance.now() + Math.min(afterMs, MAX_HINT_MS);
  }

  /** A back end's Retry-After holds for any request, such as a neighbour's. False if we were stopped before its end. */
  private async waitAsAsked(): Promise<boolean> {
    const ms = this.quietUntil - performance.now();
    if (ms > 0) await this.wait(ms);
    return ms <= 0 || !this.stopped;
  }

  private async wait(ms: number): Promise<void> {
    await sleep(ms, undefined, { signal: this.stopping.signal }).catch(() => {});
  }

  /** The deadline holds even if the exporter ignores its signal. */
  private async withDeadline(call: (signal: AbortSignal) => Promise<SendResult>): Promise<SendResult> {
    const attempt = new AbortController();
    const { timeout } = this.config;
    const timer =
      timeout > 0 ? setTimeout(() => attempt.abort(new Error(`no answer within ${timeout} ms`)), timeout) : undefined;
    const cut = new Promise<never>((_, reject) =>
      attempt.signal.addEventListener('abort', () => reject(attempt.signal.reason)),
    );
    this.attempt = attempt;
    try {
      return await Promise.race([cut, call(attempt.signal)]);
    } catch (error) {
      return { outcome: 'unknown', cause: asError(error), suspect: true };
    } finally {
      clearTimeout(timer);
      this.attempt = undefined;
    }
  }
}
