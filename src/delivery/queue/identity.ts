/** Which queue this is, and whose. Its files can be copied to other nodes with a machine image. */
import { randomBytes } from 'node:crypto';
import { type Owner, ownerOf, whose } from '../../storage/owner';

export interface Identity {
  /** Random, and so unique among all nodes' queues. */
  readonly id: string;
  readonly owner?: Owner;
}

export const newId = (): string => randomBytes(8).toString('hex');

/** The name of the node whose queue is in `dir`, unless that is this machine, which calls itself `node`. */
export function foreignNode({ owner }: Identity, dir: string, node: string): string | undefined {
  return whose(owner, ownerOf(dir, node)) === 'foreign' ? owner?.node : undefined;
}

/** Clones must not share an id, whatever their names. One that a request of ours may be running under has to stay. */
export function passedTo(before: Identity, dir: string, node: string, mayBeRunning: boolean): Identity {
  const owner = ownerOf(dir, node);
  const isCopy = whose(before.owner, owner) === 'foreign' || (before.owner?.place !== owner.place && !mayBeRunning);
  return { id: isCopy ? newId() : before.id, owner };
}
