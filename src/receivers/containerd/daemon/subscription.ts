import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { GapReason } from '../../../model/gap';
import { earliest, now, SECOND } from '../../../model/time';
import type { DaemonClient } from './client';

export const PROBE_DEADLINE_MS = 3000;
/** A stream with nothing on it for this long has no backlog in the daemon. */
const QUIET_MS = 50;
/** Shims stamp an event before they publish it, so the stream is not quite in time order. */
const DISORDER = SECOND;

export interface Disconnect {
  readonly reason: GapReason;
  readonly detail: string;
}

/** One Subscribe stream, and what can be proved about it: that the daemon lives, and how far we have read. */
export class Subscription {
  disconnect: Disconnect | undefined;
  private readonly over = new AbortController();
  private readonly cancel: () => void;
  private received = 0;
  private newest = 0n;

  /** `onEnvelope` returns the event's time. */
  constructor(
    private readonly client: DaemonClient,
    filters: readonly string[],
    onEnvelope: (bytes: Buffer) => bigint,
  ) {
    const onData = (bytes: Buffer): void => {
      if (this.disconnect) return;
      this.received++;
      this.newest = onEnvelope(bytes);
    };
    this.cancel = client.subscribe(filters, onData, (detail) => this.end({ reason: 'daemon_unavailable', detail }));
  }

  get hasReceived(): boolean {
    return this.received > 0;
  }

  /** The stream is first in, first out, so all that is well older than its last event has been received. */
  get readUntil(): bigint {
    return earliest(this.newest, now()) - DISORDER;
  }

  /** Aborted when the subscription ends. */
  get signal(): AbortSignal {
    return this.over.signal;
  }

  /** The first reason given stands, and is returned. */
  end(disconnect: Disconnect): Disconnect {
    this.disconnect ??= disconnect;
    this.cancel();
    this.over.abort();
    return this.disconnect;
  }

  /**
   * The time up to which every event has been received, or undefined if the daemon has neither answered nor sent any.
   * That ends nothing: a daemon that stands still keeps our events, and one that dies closes the stream.
   */
  async probe(deadlineMs: number = PROBE_DEADLINE_MS): Promise<bigint | undefined> {
    const asked = now();
    const before = this.received;
    try {
      await this.client.version(deadlineMs);
    } catch {
      return this.disconnect || this.received > before ? this.readUntil : undefined;
    }
    const answered = this.received;
    await sleep(QUIET_MS);
    // Timers run before sockets are polled.
    await nextTurn();
    return this.received === answered && !this.disconnect ? asked : this.readUntil;
  }
}
