/** Up to when the cluster was watched, and which nodes it had then. Any other time becomes a gap record. */
import { type GapReason, gapRecord } from '../../model/gap';
import type { Attributes, LogRecord } from '../../model/record';
import { fromMillis } from '../../model/time';
import { asText } from '../../model/values';
import { counter } from '../../telemetry/metrics';
import { StateFile } from '../common/state-file';
import type { NodeNames } from './nodes';

const VERSION = 1;
/** After a crash, the gap is wider than the truth by at most this. */
const SAVE_EVERY_MS = 15_000;

interface Saved {
  /** In milliseconds since the epoch. */
  readonly until: number;
  /** Why the next gap will have begun. */
  readonly reason: GapReason;
  readonly nodes: NodeNames;
}

interface Parts {
  readonly resource: Attributes;
  /** Resolves once they are on disk. */
  send(records: readonly LogRecord[]): Promise<void>;
  warn(message: string): void;
  nodes(): NodeNames;
}

export class Coverage {
  private readonly file: StateFile<Saved>;
  /** Undefined until the first time ever that all was watched. */
  private until: number | undefined;
  private reason: GapReason;
  /** Set while all is watched. */
  private timer: NodeJS.Timeout | undefined;
  private readonly unsent: LogRecord[] = [];
  private saving: Promise<void> = Promise.resolve();

  constructor(
    path: string,
    private readonly parts: Parts,
  ) {
    this.file = new StateFile(path, VERSION, parts.warn);
    this.until = this.file.saved?.until;
    this.reason = this.file.saved?.reason ?? 'collector_crash';
  }

  get savedNodes(): NodeNames | undefined {
    return this.file.saved?.nodes;
  }

  /** A record that the saved state is to vouch for. */
  add(record: LogRecord): void {
    if (this.unsent.push(record) === 1) setImmediate(() => this.save());
  }

  covered(): void {
    if (this.timer) return;
    const { until, reason } = this;
    if (until !== undefined) {
      const to = Date.now();
      const record = gapRecord(this.parts.resource, {
        from: fromMillis(Math.min(until, to)),
        to: fromMillis(to),
        reason,
      });
      this.unsent.push(record);
      counter('containerd_collector_gaps_total', { reason }).value++;
      this.parts.warn(asText(record.body));
    }
    // That is what it will have been, unless we live to say otherwise.
    this.reason = 'collector_crash';
    this.timer = setInterval(() => this.save(), SAVE_EVERY_MS).unref();
    this.save();
  }

  lost(reason: GapReason = 'kubernetes_unavailable'): void {
    if (!this.timer) return;
    this.reason = reason;
    this.save();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  async stop(): Promise<void> {
    this.lost('collector_restart');
    this.save();
    await this.saving;
    await this.file.close();
  }

  private save(): void {
    if (this.timer) this.until = Date.now();
    const [{ until, reason }, nodes, records] = [this, this.parts.nodes(), this.unsent.splice(0)];
    this.saving = this.saving.then(async () => {
      await this.parts.send(records);
      if (until !== undefined) await this.file.save({ until, reason, nodes });
    });
  }
}
