import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { SendingConfig } from '../config/sending';
import type { Batching, Exporter, SendResult } from '../model/components';
import { asError, messageOf } from '../model/errors';
import { type Health, trackHealth } from '../telemetry/health';
import { type Counter, counter } from '../telemetry/metrics';
import { backoff } from './backoff';
import { Batcher, MAX_REQUEST_BYTES } from './batching';
import type { Frame } from './frames';
import { type Failure, settle } from './settle';
import type { Store } from './store';
import type { Window } from './window';

const DISK_RETRY_MS = 1000;

/** Thrown out of a window's delivery when we stop. The window stays in the queue. */
class Stopped extends Error {}

/** Moves records from a queue to an exporter: one request at a time, each with a deadline, retried until settled. */
export class Sender {
  private readonly batcher: Batcher;
  private readonly health: Health;
  private readonly sent: Counter;
  private readonly stopping = new AbortController();
  private readonly finished: Promise<void>;
  private attempt: AbortController | undefined;
  private draining = false;
  private wake: (() => void) | undefined;
  private nextWait: ReturnType<typeof backoff> | undefined;

  constructor(
    private readonly store: Store,
    private readonly exporter: Exporter,
    private readonly config: SendingConfig,
    private readonly batching: Batching,
  ) {
    this.health = trackHealth('exporter', store.id);
    this.sent = counter('otelcol_exporter_sent_log_records', { exporter: store.id });
    this.batcher = new Batcher(store.queue, batching, () => this.wake?.());
    store.onAppend = (severity) => this.batcher.appended(severity);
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
    this.store.onAppend = () => {};
    this.batcher.stop();
    this.health.close();
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async run(): Promise<void> {
    const { queue } = this.store;
    await this.prepare();
    let widen = false;
    while (!this.stopped || (this.draining && queue.depth > 0)) {
      if (!this.stopped && !widen && !this.batcher.due) {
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
        const { maxSize, maxBytes } = this.batching;
        widen = !(await this.deliver(
          widen ? queue.read(Number.POSITIVE_INFINITY, MAX_REQUEST_BYTES, 2) : queue.read(maxSize, maxBytes),
        ));
      } catch (error) {
        if (error instanceof Stopped) return;
        this.health.fail('blocked', `the queue in ${queue.dir} cannot be used: ${messageOf(error)}`);
        if (this.stopped) return;
        await this.rest(DISK_RETRY_MS);
      }
    }
  }

  /** Goes on only while nothing waits; after that, sending shows the same faults. */
  private async prepare(): Promise<void> {
    const nextWait = backoff({ ...this.config.retry_on_failure, enabled: true, max_elapsed_time: 0 });
    const prepare = this.exporter.prepare?.bind(this.exporter);
    while (!this.stopped && this.store.queue.depth === 0) {
      const result: SendResult = prepare ? await this.withDeadline(prepare) : { outcome: 'delivered' };
      if (result.outcome === 'delivered') return this.health.ok('the back end is ready');
      this.tell(result);
      if (!this.stopped && this.store.queue.depth === 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
          setTimeout(resolve, nextWait()).unref();
        });
      }
    }
  }

  private async deliver(window: Window): Promise<boolean> {
    const { store, exporter } = this;
    const key = store.queue.headKey;
    let inDoubt = await store.queue.markSent(window);
    let accepted = false;
    const refused: { frames: readonly Frame[]; cause: Error }[] = [];
    const settled = await settle(window.frames, this.batching.maxSize, {
      send: async (frames) => {
        if (this.stopped && !this.draining) throw new Stopped();
        const result = await this.withDeadline((signal) =>
          exporter.send(window.records(frames), { signal, inDoubt, key }),
        );
        if (result.outcome !== 'delivered') {
          counter('containerd_collector_failed_attempts_total', { exporter: store.id, outcome: result.outcome })
            .value++;
          // A refused insert can still have stored part of its rows.
          inDoubt ||= result.outcome !== 'retry';
          return result;
        }
        const discarded = Math.min(result.discarded ?? 0, frames.length);
        if (discarded > 0) store.discarded(window.records(frames), discarded);
        this.sent.value += frames.length - discarded;
        this.health.ok('delivering again');
        this.nextWait = undefined;
        accepted = true;
        return result;
      },
      pause: (failure) => this.pause(failure),
      setAside: (frames, cause) => refused.push({ frames, cause }),
    });
    if (!settled) return false;
    for (const { frames, cause } of refused) await store.setAside(window.records(frames), cause);
    if (refused[0] && !accepted)
      this.health.fail('degraded', `the last request was set aside: ${messageOf(refused[0].cause)}`);
    store.settle(window, accepted);
    this.nextWait = undefined;
    return true;
  }

  private async pause(failure: Failure): Promise<boolean> {
    if (!this.stopped || this.draining) this.tell(failure);
    if (this.stopped) throw new Stopped();
    this.nextWait ??= backoff(this.config.retry_on_failure);
    const wait = this.nextWait(failure.outcome === 'retry' ? failure.afterMs : undefined);
    if (wait !== undefined) await this.rest(wait);
    return wait !== undefined;
  }

  private tell({ outcome, cause }: Failure): void {
    const blocked = outcome !== 'retry' && outcome !== 'unknown';
    const plan = blocked
      ? 'this needs fixing; records are kept on disk meanwhile'
      : 'records are kept on disk meanwhile';
    this.health.fail(blocked ? 'blocked' : 'degraded', `${messageOf(cause)} (${plan})`);
  }

  private async rest(ms: number): Promise<void> {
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
      return { outcome: 'unknown', cause: asError(error) };
    } finally {
      clearTimeout(timer);
      this.attempt = undefined;
    }
  }
}
