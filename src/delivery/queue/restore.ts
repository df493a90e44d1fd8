/** Puts a queue's files back, after they were removed or replaced under it. */
import { renameSync } from 'node:fs';
import { messageOf } from '../../model/errors';
import { fileNameOf, isGone, makePrivateDir, syncDir } from '../../storage/files';
import { claimFolder } from '../../storage/locked-folder';
import { ownerOf } from '../../storage/owner';
import type { SlotFile } from '../../storage/slot-file';
import { type Cursor, openCursor } from './cursor';
import type { Identity } from './identity';
import type { Segments } from './segments';

interface Files {
  readonly dir: string;
  readonly cursor: SlotFile<Cursor>;
  readonly segments: Segments;
}

/** False if the folder is another process's now. */
function putBack({ dir, cursor, segments }: Files, id: string): boolean {
  const found = cursor.isInPlace || isGone(dir) ? undefined : openCursor(dir).saved?.id;
  const isAnother = found !== undefined && found !== id;
  segments.forgetMissing(isAnother);
  if (!claimFolder(dir)) return false;
  // A queue that has taken our place keeps its records, beside ours, where the `queue` command shows them.
  if (isAnother) renameSync(dir, `${dir}.${fileNameOf(found)}-${Date.now()}`);
  makePrivateDir(dir);
  segments.restoreOpen();
  cursor.restore();
  syncDir(dir);
  return true;
}

/** Returns the queue's identity in its new folder, or throws. `tell` hears of a folder that cannot be written. */
export function restoreFiles(files: Files, { id, owner }: Identity, tell: (problem: string) => void): Identity {
  let isOurs: boolean;
  try {
    isOurs = putBack(files, id);
  } catch (error) {
    tell(messageOf(error));
    throw error;
  }
  if (!isOurs) throw new Error(`the lock on ${files.dir} is lost`);
  return { id, owner: owner && ownerOf(files.dir, owner.node) };
}
