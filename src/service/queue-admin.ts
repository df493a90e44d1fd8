/** The `queue` command's view of the queues, whether or not a collector is running. */
import { queuesIn } from '../delivery/queue/folders';
import { limitsOf } from '../delivery/queue/limits';
import { oldestAgeSeconds } from '../delivery/queue/metrics';
import { Queue } from '../delivery/queue/queue';
import { openSetAside, requeue } from '../delivery/queue/set-aside';
import { askHolder, tryLock } from '../storage/lock';
import { refuseRootInOthers } from '../storage/other-user';
import { COLLECTOR_LOCK, rootsOf } from './data-dir';
import { backEndsOf, type Plan } from './plan';

export interface QueueStatus {
  readonly exporter: string;
  readonly depth: number;
  readonly bytes: number;
  readonly oldest_age_seconds: number | null;
  readonly set_aside: number;
}

export function queuesOf(plan: Plan, dataDir: string): ReturnType<typeof queuesIn> {
  return rootsOf(plan, dataDir).flatMap(queuesIn);
}

export function queueStatus(plan: Plan, dataDir: string): QueueStatus[] {
  return queuesOf(plan, dataDir).map(({ name, dir }) => {
    const queue = new Queue(dir);
    const age = oldestAgeSeconds(queue);
    return {
      exporter: name,
      depth: queue.depth,
      bytes: queue.bytes,
      oldest_age_seconds: age === undefined ? null : Math.floor(age),
      set_aside: openSetAside(dir).depth,
    };
  });
}

async function retryWhileStopped(plan: Plan, root: string, name: string, dir: string): Promise<number> {
  refuseRootInOthers(dir);
  const lock = await tryLock(root, COLLECTOR_LOCK, () => Promise.reject(new Error('another "queue retry" is running')));
  if (!lock) throw new Error('the collector is just starting; try again');
  try {
    const [queue, aside] = [new Queue(dir), openSetAside(dir)];
    const exporter = [...plan.exporters.values()].flatMap(backEndsOf).find((planned) => planned.name === name);
    if (exporter) queue.limits = limitsOf(exporter.config.sending_queue);
    const moved = await requeue(aside, queue);
    await Promise.all([queue.close(), aside.close()]);
    return moved;
  } finally {
    lock.release();
  }
}

/** Puts what was set aside back in its queue. Only the process that holds the lock may write, so a running one is asked. */
export async function retryQueues(
  plan: Plan,
  dataDir: string,
): Promise<{ exporter: string; moved: number; left: number }[]> {
  const results = [];
  for (const root of rootsOf(plan, dataDir)) {
    for (const { name, dir } of queuesIn(root)) {
      const waiting = openSetAside(dir).depth;
      if (waiting === 0) continue;
      const moved =
        (await askHolder<number>(root, COLLECTOR_LOCK, { retry: dir }))?.result ??
        (await retryWhileStopped(plan, root, name, dir));
      results.push({ exporter: name, moved, left: Math.max(0, waiting - moved) });
    }
  }
  return results;
}
