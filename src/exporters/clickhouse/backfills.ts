/**
 * Making a small table again and copying its rows are two requests, and once the first is done the table looks whole.
 * So the copy is noted first, as an empty file whose name has the format's version.
 */
import { hash } from 'node:crypto';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePrivateDir } from '../../storage/files';

const VERSION = 1;
/** Records wait meanwhile, and a copy that always outlasts the timeout would never be seen to end. */
const MAX_TRIES = 3;

export interface PendingBackfills {
  has(table: string): boolean;
  add(table: string): void;
  /** Counts a try that failed, or got no answer. */
  mayTryAgain(table: string): boolean;
  remove(table: string): void;
}

/** A full disk must not hold up records, and memory still serves until we stop. */
function ifPossible(change: () => void): void {
  try {
    change();
  } catch {}
}

export function pendingBackfills(dir: string, server: string): PendingBackfills {
  const tries = new Map<string, number>();
  const pathOf = (table: string): string =>
    join(dir, `copy-${VERSION}-${hash('sha1', `${server} ${table}`).slice(0, 16)}`);
  return {
    has: (table) => tries.has(table) || existsSync(pathOf(table)),
    add(table) {
      tries.set(table, 0);
      ifPossible(() => {
        makePrivateDir(dir);
        writeFileSync(pathOf(table), '', { mode: 0o600 });
      });
    },
    mayTryAgain(table) {
      const made = (tries.get(table) ?? 0) + 1;
      tries.set(table, made);
      return made < MAX_TRIES;
    },
    remove(table) {
      tries.delete(table);
      ifPossible(() => rmSync(pathOf(table)));
    },
  };
}
