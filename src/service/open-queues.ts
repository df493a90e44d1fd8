import { dirname } from 'node:path';
import { queuesIn } from '../delivery/queue/folders';
import { ManagedQueue } from '../delivery/queue/managed-queue';
import { Queue } from '../delivery/queue/queue';
import { openSetAside } from '../delivery/queue/set-aside';
import { messageOf } from '../model/errors';
import { identityOf, makePrivateDir } from '../storage/files';
import { tryLock } from '../storage/lock';
import { LockedFolder } from '../storage/recovery/locked-folders';
import { createLog } from '../telemetry/log';
import { COLLECTOR_LOCK } from './data-dir';

const log = createLog('service');

/** Two names for one folder must not give it two writers. */
const isSameFolder = (a: string, b: string): boolean =>
  a === b || (identityOf(a) !== undefined && identityOf(a) === identityOf(b));

/** The folders that we have locked, and the queues that are open in them. Both last through a reload. */
export class OpenQueues {
  /** The data directory comes first. */
  private readonly folders: LockedFolder[] = [];
  private readonly open = new Set<ManagedQueue>();

  async lock(root: string): Promise<void> {
    const known = this.folders.find((folder) => isSameFolder(folder.root, root));
    known?.names.add(root);
    if (await known?.hold()) return;
    const answer = (request: unknown): Promise<number> => this.retry((request as { retry: string }).retry);
    const lock = known ? undefined : await tryLock(root, COLLECTOR_LOCK, answer);
    if (!lock)
      throw new Error(
        `another containerd-collector is already using ${root}; stop it, or give this one its own --data-dir`,
      );
    const isDataDir = this.folders.length === 0;
    const isUsed = (names: ReadonlySet<string>): boolean =>
      isDataDir || [...this.open].some(({ queue }) => names.has(dirname(dirname(queue.dir))));
    this.folders.push(new LockedFolder(root, COLLECTOR_LOCK, lock, isUsed));
  }

  get(id: string, dir: string): ManagedQueue {
    makePrivateDir(dir);
    const managed = this.find(dir) ?? new ManagedQueue(id, dir);
    this.open.add(managed);
    return managed;
  }

  async sync(): Promise<void> {
    await Promise.all([...this.open].map((managed) => managed.queue.sync()));
  }

  async closeExcept(kept: readonly ManagedQueue[]): Promise<void> {
    for (const managed of this.open) {
      if (kept.includes(managed)) continue;
      this.open.delete(managed);
      await managed
        .close()
        .catch((error) => log.error(`the queue in ${managed.queue.dir} was not closed cleanly: ${messageOf(error)}`));
    }
  }

  warnOfOrphans(roots: readonly string[]): void {
    for (const { name, dir } of roots.flatMap(queuesIn).filter((queue) => !this.find(queue.dir))) {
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
    for (const folder of this.folders) folder.release();
  }

  private find(dir: string): ManagedQueue | undefined {
    return [...this.open].find(({ queue }) => isSameFolder(queue.dir, dir));
  }

  private async retry(dir: string): Promise<number> {
    const managed = this.find(dir);
    if (!managed) throw new Error(`the running collector has no exporter for ${dir}; add it to its config first`);
    return managed.retrySetAside();
  }
}
