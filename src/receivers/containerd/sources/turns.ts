import { onDeadline } from '../daemon/deadline';

/** More than the containers that a node is followed with, so that all of them can fail at once. */
const MAX_WAITING = 20_000;

type Waiting = { run(): Promise<void>; refuse(error: Error): void };

/**
 * Runs tasks one after another, with their keys taking turns. A disk that hangs then holds one of Node's four threads, and the
 * queues keep the rest. Waiting has no deadline. While one task is past its own, it and all the others are refused.
 */
export function inTurns(deadlineMs: number): <T>(key: string, task: () => Promise<T>) => Promise<T> {
  const queues = new Map<string, Waiting[]>();
  const late = new Error('the disk does not answer');
  let waiting = 0;
  let state: 'idle' | 'busy' | 'stuck' = 'idle';

  async function work(): Promise<void> {
    // A key that is set again comes round again, after the others.
    for (const [key, queue] of queues) {
      const next = queue.shift() as Waiting;
      queues.delete(key);
      if (queue.length > 0) queues.set(key, queue);
      state = 'busy';
      const cancel = onDeadline(deadlineMs, () => {
        state = 'stuck';
        for (const { refuse } of [next, ...[...queues.values()].flat()]) refuse(late);
        queues.clear();
      });
      await next.run();
      cancel();
    }
    state = 'idle';
  }

  return <T>(key: string, task: () => Promise<T>): Promise<T> => {
    if (state === 'stuck') return Promise.reject(late);
    if (waiting >= MAX_WAITING) return Promise.reject(new Error('reading does not keep up'));
    waiting++;
    return new Promise<T>((resolve, refuse) => {
      const queue = queues.get(key) ?? [];
      queue.push({ run: () => task().then(resolve, refuse), refuse });
      queues.set(key, queue);
      if (state === 'idle') void work();
    }).finally(() => waiting--);
  };
}
