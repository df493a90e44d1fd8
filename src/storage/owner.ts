/** Whose a folder's files are. A data directory can be baked into a machine image, and so turn up on other nodes. */
import { statSync } from 'node:fs';
import { bootId } from '../model/clock';

export interface Owner {
  /** The node's name. */
  readonly node: string;
  /** This very folder during this boot. A copy is another folder, and a clone of the disk has another boot. */
  readonly place?: string;
}

export function ownerOf(dir: string, node: string): Owner {
  try {
    const { dev, ino, birthtimeMs } = statSync(dir);
    return { node, place: bootId() ? `${bootId()}/${dev}:${ino}:${birthtimeMs}` : undefined };
  } catch {
    return { node };
  }
}

/** Files that name no owner are from a release that saved none, and most likely from an upgrade in place. */
export function whose(saved: Owner | undefined, present: Owner): 'ours' | 'renamed' | 'foreign' {
  if (!saved || saved.node === present.node) return 'ours';
  return present.place !== undefined && saved.place === present.place ? 'renamed' : 'foreign';
}
