import { randomBytes } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { PRIVATE_FILE } from '../../storage/files';
import { settingsClause } from '../sql';
import type { Connection, Params } from './connection';
import { type Engine, type EngineUse, eventsTables, isEngineInUse, storeIsBusy, useEngine } from './engine';
import { loadChdb } from './sessions';
import type { EventsTable } from './store-damage';
import { storeDir, versionFile } from './store-files';

/** For the collector. It opens the store on first use, and again later if a reader had it just then. */
export function connectEmbedded(dataDir: string, events?: EventsTable): Connection {
  loadChdb();
  versionFile(dataDir);
  if (events) eventsTables.add(events);
  let opening: Promise<EngineUse> | undefined;

  async function engine(): Promise<Engine> {
    opening ??= useEngine(dataDir).then((use) => use ?? Promise.reject(storeIsBusy()));
    try {
      return (await opening).engine;
    } catch (error) {
      opening = undefined;
      throw error;
    }
  }

  const run = async (sql: string, params: Params = {}): Promise<string> => (await engine()).write({ sql, params });

  // So that a reload does not close the store, and cancel the queries that are running.
  if (isEngineInUse()) engine().catch(() => {});
  return {
    name: `the embedded store in ${storeDir(dataDir)}`,
    select: run,
    execute: async (sql, { settings = {} } = {}) => void (await run(`${sql} ${settingsClause(settings)}`)),
    async insert({ into, settings, rows, signal }) {
      // chdb takes binary rows only from a file. This one has no name, so that a crash cannot leave it behind.
      const path = join(dataDir, `insert-${randomBytes(4).toString('hex')}`);
      const copy = Buffer.from(rows);
      // This makes the data directory again, if it was removed.
      await (await engine()).ready();
      const file = await open(path, 'w+', PRIVATE_FILE);
      try {
        await rm(path);
        await file
          .writev([copy], 0)
          .then(({ bytesWritten }) => bytesWritten === copy.length || Promise.reject(new Error('the disk is full')));
        // Past the deadline, the id check may have gone ahead of us.
        signal?.throwIfAborted();
        await run(
          `${into} FROM INFILE '/dev/fd/${file.fd}' ${settingsClause({ ...settings, async_insert: 0 })} FORMAT RowBinaryWithNamesAndTypes`,
        );
      } finally {
        await file.close();
      }
    },
    async close() {
      await (await opening?.catch(() => undefined))?.release();
      if (events) eventsTables.delete(events);
    },
  };
}
