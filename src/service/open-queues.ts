import { realpathSync } from 'node:fs';
import { queuesIn } from '../delivery/queue/folders';
import { ManagedQueue } from '../delivery/queue/managed-queue';
import { Queue } from '../delivery/queue/queue';
import { openSetAside } from '../delivery/queue/set-aside';
import { messageOf } from '../model/errors';
import { makePrivateDir } from '../storage/files';
import { type Lock, tryLock } from '../storage/lock';
import { createLog } from '../telemetry/log';
import { COLLECTOR_LOCK } from './data-dir';

const log = createLog('service');

/** The folders that we have locked, and the queues that are open in them. Both last through a reload. */
export class OpenQueues {
  private readonly locks = new Map<string, Lock>();
  /** By real path, since two names for one folder must not give it two writers. */
  private readonly open = new Map<string, ManagedQueue>();

  async lock(root: string): Promise<void> {
    const real = realpathSync(root);
    if (this.locks.has(real)) return;
    const lock = await tryLock(root, COLLECTOR_LOCK, (request) => this.retry((request as { retry: string }).retry));
    if (!lock)
      throw new Error(
        `another containerd-collector is already using ${root}; stop it, or give this one its own --data-dir`,
      );
    this.locks.set(real, lock);
  }

  get(id: string, dir: string): ManagedQueue {
    makePrivateDir(dir);
    const real = realpathSync(dir);
    const managed = this.open.get(real) ?? new ManagedQueue(id, dir);
    this.open.set(real, managed);
    return managed;
  }

  async sync(): Promise<void> {
    await Promise.all([...this.open.values()].map((managed) => managed.queue.sync()));
  }

  async closeExcept(kept: readonly ManagedQueue[]): Promise<void> {
    for (const [dir, managed] of this.open) {
      if (kept.includes(managed)) continue;
      this.open.delete(dir);
      await managed
        .close()
        .catch((error) => log.error(`the queue in ${dir} was not closed cleanly: ${messageOf(error)}`));
    }
  }

  warnOfOrphans(roots: readonly string[]): void {
    for (const { name, dir } of roots.flatMap(queuesIn).filter((queue) => !this.open.has(realpathSync(queue.dir)))) {
      try {
        const waiting = new Queue(dir).depth + openSetAside(dir).depth;
        if (waiting > 0)
          log.warn(
            `${waiting} record(s) wait in ${dir} for the exporter ${name}, which this config no longer queues there; restore it to send them, or delete the folder`,
          );
      } catch (error) {
        log.warn(`the queue of the former exporter ${name} is kept, but cannot be read: ${messageOf(error)}`);
      }
    }
  }

  unlock(): void {
    for (const lock of this.locks.values()) lock.release();
  }

  private async retry(dir: string): Promise<number> {
    const managed = this.open.get(realpathSync(dir));
    if (!managed) throw new Error(`the running collector has no exporter for ${dir}; add it to its config first`);
    return managed.retrySetAside();
  }
}
