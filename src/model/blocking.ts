/**
 * Work that may never end, such as a write to a stalled disk. It holds one of Node's four pool threads, which the
 * queues need for their syncs, and which `process.exit` waits for.
 */

const lasts = new Map<string, Promise<unknown>>();
let threadsHeld = 0;

/** Runs one piece of work at a time for each `resource`, so that a stalled one holds one thread. An idle one starts at once. */
export function inTurn<T>(resource: string, work: () => Promise<T>): Promise<T> {
  const result = lasts.get(resource)?.then(work) ?? work();
  const last: Promise<unknown> = result
    .catch(() => {})
    .then(() => lasts.get(resource) === last && lasts.delete(resource));
  lasts.set(resource, last);
  return result;
}

export async function holdingThread<T>(work: Promise<T>): Promise<T> {
  threadsHeld++;
  try {
    return await work;
  } finally {
    threadsHeld--;
  }
}

export function isThreadHeld(): boolean {
  return threadsHeld > 0;
}
