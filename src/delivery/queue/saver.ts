/** Writes and syncs a queue on time. Each timer runs at half its promise, which leaves the rest for lateness and the work. */
import type { QueueConfig } from '../../config/sending';
import type { Queue } from './queue';

export class Saver {
  private readonly timers: Partial<Record<'write' | 'sync', NodeJS.Timeout>> = {};
  private writtenAt = performance.now();

  constructor(
    private readonly queue: Queue,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Call after appending. */
  saveSoon({ write_interval, sync_interval }: QueueConfig): void {
    const { queue, timers } = this;
    const writeMs = write_interval / 2;
    // After a pause the record is written at once. On a quiet node, waking again for a timer costs more than the write.
    if (writeMs === 0 || (!timers.write && performance.now() - this.writtenAt > writeMs)) this.write();
    else if (!timers.write) this.after('write', writeMs, async () => this.write());
    if (!timers.sync) this.after('sync', sync_interval / 2, () => queue.sync());
  }

  stop(): void {
    for (const timer of Object.values(this.timers)) clearTimeout(timer);
  }

  private write(): void {
    this.writtenAt = performance.now();
    this.queue.flush();
  }

  private after(name: 'write' | 'sync', ms: number, task: () => Promise<void>): void {
    this.timers[name] = setTimeout(() => {
      this.timers[name] = undefined;
      task().catch(this.onError);
    }, ms);
  }
}
