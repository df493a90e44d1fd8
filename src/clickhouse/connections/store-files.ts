/** The embedded store's files, as far as we must know them. */
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../../model/errors';
import { MILLISECOND } from '../../model/time';
import { identityOf, makePrivateDir, NewerFormatError, syncDir } from '../../storage/files';
import { SlotFile } from '../../storage/slot-file';
import { ClickHouseError } from '../errors';

const STORE_VERSION = 1;
/** The engine's own lock, its definitions, and its rows. It makes the last two with the first table. */
const VITAL = ['status', 'metadata', 'store'];

const versionPath = (dataDir: string): string => join(dataDir, 'embedded.version');

export function storeDir(dataDir: string): string {
  return join(dataDir, 'embedded');
}

/** Throws if a newer release made the store. */
export function versionFile(dataDir: string): SlotFile<object> {
  return new SlotFile(versionPath(dataDir), STORE_VERSION);
}

export function markVersion(dataDir: string): void {
  try {
    const file = versionFile(dataDir);
    if (file.saved) return;
    file.save({});
    file.close();
    syncDir(dataDir);
  } catch (error) {
    throw new ClickHouseError(messageOf(error), { needsOperator: error instanceof NewerFormatError });
  }
}

export function wasRemoved(dataDir: string): boolean {
  return existsSync(versionPath(dataDir)) && !existsSync(storeDir(dataDir));
}

/** The earliest time at which a collector is known to have used this data directory. */
export function inUseSince(dataDir: string): bigint {
  const stat = (path: string): { birthtimeMs?: number; mtimeMs?: number } =>
    statSync(path, { throwIfNoEntry: false }) ?? {};
  const times = [performance.timeOrigin, stat(dataDir).birthtimeMs, stat(versionPath(dataDir)).mtimeMs];
  // A file system that keeps no time of birth gives 0.
  return BigInt(Math.floor(Math.min(...times.map((ms) => ms || Number.POSITIVE_INFINITY)))) * MILLISECOND;
}

/** An interrupted process leaves the engine's lock behind, and only that process's user could open it again. */
export function removeOthersStatus(dir: string): void {
  const path = join(dir, 'status');
  if (statSync(path, { throwIfNoEntry: false })?.uid !== process.geteuid?.()) rmSync(path, { force: true });
}

/** Notices that the files of an open store are removed or replaced. */
export function watchStore(dir: string): { isIntact(): boolean; close(): void } {
  // Kept open, or a new file could get the same inode.
  const seen = new Map<string, { fd: number; identity: string }>();
  function isSame(name: string): boolean {
    const identity = identityOf(join(dir, name));
    if (identity && !seen.has(name)) seen.set(name, { fd: openSync(join(dir, name), 'r'), identity });
    return identity === seen.get(name)?.identity;
  }
  const isIntact = (): boolean => VITAL.every(isSame);
  isIntact();
  return {
    isIntact,
    close() {
      for (const { fd } of seen.values()) closeSync(fd);
    },
  };
}

const namesIn = (dir: string): string[] => (existsSync(dir) ? readdirSync(dir) : []);

/** The engine writes text that begins and ends so. */
function isDefinition(path: string): boolean {
  return /^ATTACH [^\0\ufffd]*\b(ENGINE|SELECT)\b[^\0\ufffd]*\n$/.test(readFileSync(path, 'utf8'));
}

/**
 * One damaged definition keeps the engine from opening any table. This writes again those that are always the same, and
 * moves the others out of the store, which costs their tables. Returns what it did, a line for each file.
 */
export function repairMetadata(dataDir: string): string[] {
  const dir = storeDir(dataDir);
  const done: string[] = [];
  function rewrite(path: string, text: string): void {
    writeFileSync(path, text, { flush: true });
    done.push(`${path} was damaged, and has been written again`);
  }
  for (const name of namesIn(join(dir, 'metadata')).filter((each) => !each.includes('.'))) {
    const database = join(dir, 'metadata', name);
    if (existsSync(`${database}.sql`) && !isDefinition(`${database}.sql`))
      rewrite(`${database}.sql`, `ATTACH DATABASE _ UUID '${basename(readlinkSync(database))}'\nENGINE = Atomic\n`);
    for (const table of namesIn(database).filter((each) => each.endsWith('.sql'))) {
      if (isDefinition(join(database, table))) continue;
      const kept = join(`${dir}.damaged`, `${Date.now()}.${name}.${table}`);
      makePrivateDir(`${dir}.damaged`);
      renameSync(join(database, table), kept);
      done.push(`${join(database, table)} was damaged, so that table or view is lost; the file is kept as ${kept}`);
    }
  }
  for (const prefix of namesIn(join(dir, 'store'))) {
    for (const id of namesIn(join(dir, 'store', prefix))) {
      const path = join(dir, 'store', prefix, id, 'format_version.txt');
      if (existsSync(path) && readFileSync(path, 'utf8') !== '1') rewrite(path, '1');
    }
  }
  return done;
}
