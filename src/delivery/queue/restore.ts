/** Puts a queue's files back, after they were removed or replaced under it. */
import { renameSync } from 'node:fs';
import { fileNameOf, isGone, makePrivateDir, syncDir } from '../../storage/files';
import { claimFolder } from '../../storage/locked-folder';
import type { SlotFile } from '../../storage/slot-file';
import { type Cursor, openCursor } from './cursor';
import type { Segments } from './segments';

/** False if the folder is another process's now. Throws if it cannot be written. */
export function restoreFiles(dir: string, id: string, cursor: SlotFile<Cursor>, segments: Segments): boolean {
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
