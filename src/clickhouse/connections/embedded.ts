import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PRIVATE_FILE } from '../../storage/files';
import { askHolder } from '../../storage/lock';
import { ClickHouseError } from '../errors';
import { settingsClause } from '../sql';
import type { Connection, Params, Reader } from './connection';
import { type Engine, loadChdb, openEngine, STORE_LOCK, storeDir, versionFile } from './engine';

const OPEN_TRIES = 50;

/** For the collector. It opens the store on first use, and again later if a reader had it just then. */
export function connectEmbedded(dataDir: string): Connection {
  loadChdb();
  versionFile(dataDir);
  let opening: Promise<Engine> | undefined;

  async function run(sql: string, params: Params = {}): Promise<string> {
    opening ??= openEngine(dataDir).then(
      (engine) =>
        engine ??
        Promise.reject(new ClickHouseError('another process has the embedded store open', { errno: 'EBUSY' })),
    );
    const engine = await opening.catch((error) => {
      opening = undefined;
      throw error;
    });
    return engine.run({ sql, params }, false);
  }

  return {
    name: `the embedded store in ${storeDir(dataDir)}`,
    select: run,
    execute: async (sql, { settings = {} } = {}) => void (await run(`${sql} ${settingsClause(settings)}`)),
    async insert({ into, settings, rows, signal }) {
      // chdb takes binary rows only from a file. This one has no name, so that a crash cannot leave it behind.
      const path = join(dataDir, `insert-${randomBytes(4).toString('hex')}`);
      const copy = Buffer.from(rows);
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
    close: async () => (await opening?.catch(() => undefined))?.release(),
  };
}

/** For reports: through the process that has the store open, if there is one. */
export function readEmbedded(dataDir: string, database: string): Reader {
  let engine: Engine | undefined;
  return {
    name: `the embedded store in ${storeDir(dataDir)}`,
    async select(sql, params) {
      if (!existsSync(storeDir(dataDir))) {
        throw new Error(
          `${dataDir} has no embedded store; run the collector first, or give its --data-dir, or --config for a server`,
        );
      }
      for (let tries = 0; !engine && tries < OPEN_TRIES; tries++) {
        const answer = await askHolder<string>(dataDir, STORE_LOCK, { sql, params, database });
        if (answer) return answer.result;
        engine = await openEngine(dataDir);
        if (!engine) await sleep(Math.random() * 200);
      }
      if (!engine) throw new Error('another process has the embedded store open, and does not answer');
      return engine.run({ sql, params, database }, true);
    },
    close: async () => engine?.release(),
  };
}
