/** A queue's files, as recovery must know them. */
import { renameSync } from 'node:fs';
import { fileNameOf, isGone, makePrivateDir, syncDir } from '../../storage/files';
import { KeptFiles } from '../../storage/recovery/kept-files';
import type { SlotFile } from '../../storage/slot-file';
import { type Cursor, openCursor } from './cursor';
import type { Segments } from './segments';

/** `ownId` gives the queue's id, and `onMoved` is called once its files are in their new folder. */
export function queueFiles(
  dir: string,
  cursor: SlotFile<Cursor>,
  segments: Segments,
  ownId: () => string,
  onMoved: () => void,
): KeptFiles {
  function otherId(): string | undefined {
    const found = cursor.isInPlace || isGone(dir) ? undefined : openCursor(dir).saved?.id;
    return found === ownId() ? undefined : found;
  }
  return new KeptFiles({
    dir,
    areInPlace: () => cursor.isInPlace && segments.areInPlace,
    forgetLost: () => segments.forgetMissing(otherId() !== undefined),
    putBack() {
      const other = otherId();
      // A queue that has taken our place keeps its records, beside ours, where the `queue` command shows them.
      if (other !== undefined) renameSync(dir, `${dir}.${fileNameOf(other)}-${Date.now()}`);
      makePrivateDir(dir);
      segments.restoreOpen();
      cursor.restore();
      syncDir(dir);
      onMoved();
    },
  });
}
