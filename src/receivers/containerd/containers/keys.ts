/** What a container can be found by beside its id, so that the cost of a crash or a kill does not grow with their number. */
import { posix } from 'node:path';
import { KILL } from '../../../failures/timing';
import { toMillis } from '../../../model/time';
import type { Container } from './container';

/** Such an id is random, so no other cgroup has it in its name. */
export const RANDOM_ID_LENGTH = 32;

/** A pid is its own key, and a slot of time has a negative one. */
export type KeyOf = string | number;

export const Key = {
  pod: (uid: string): KeyOf => `/${uid}`,
  pid: (pid: number): KeyOf => pid,
  /** A part of a cgroup's path. */
  cgroup: (name: string): KeyOf => name,
  /** Its last run had a kill in the slot of time that lies this many from the time's own. */
  kill: (time: bigint, slots = 0): KeyOf => -1 - Math.floor(toMillis(time) / KILL.same) - slots,
} as const;

function keysOf({ id, identity, runs }: Container): KeyOf[] {
  const keys = [Key.cgroup(identity?.cgroup && id.length < RANDOM_ID_LENGTH ? posix.basename(identity.cgroup) : id)];
  if (identity?.pod) keys.push(Key.pod(identity.pod.uid));
  for (const { pid } of runs) if (pid !== 0) keys.push(Key.pid(pid));
  for (const { time } of runs.at(-1)?.kills?.recent ?? []) keys.push(Key.kill(time));
  return keys;
}

export class Index {
  /** Lists are replaced and never changed, so one that was found can be walked while containers are filed. */
  private readonly lists = new Map<KeyOf, readonly Container[]>();

  find(key: KeyOf): readonly Container[] {
    return this.lists.get(key) ?? [];
  }

  file(container: Container, keys: readonly KeyOf[] = keysOf(container)): void {
    const { filedUnder } = container;
    if (keys.length === filedUnder.length && keys.every((key, index) => key === filedUnder[index])) return;
    for (const key of filedUnder.filter((old) => !keys.includes(old))) {
      const rest = this.find(key).filter((other) => other !== container);
      if (rest.length > 0) this.lists.set(key, rest);
      else this.lists.delete(key);
    }
    for (const key of keys)
      if (!this.find(key).includes(container)) this.lists.set(key, this.find(key).concat(container));
    container.filedUnder = keys.slice();
  }

  remove(container: Container): void {
    this.file(container, []);
  }
}
