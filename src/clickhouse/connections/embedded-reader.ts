/** Reads the embedded store through the process that has it open, and opens it if none has. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { askHolder } from '../../storage/lock';
import { refuseRootInOthers } from '../../storage/other-user';
import { ClickHouseError, Code } from '../errors';
import type { Reader } from './connection';
import { STORE_LOCK, useEngine } from './engine';
import type { Query } from './sessions';
import { storeDir } from './store-files';

const OPEN_TRIES = 50;

interface OpenStore {
  /** Undefined if the store has been closed under us. */
  read(query: Query, signal?: AbortSignal): Promise<string | undefined>;
  release(): Promise<unknown>;
}

/** What `store-holder.ts` tells its parent. */
export type Held = { readonly isHeld: boolean } | { readonly error: string };

async function ask(dataDir: string, query: Query, signal?: AbortSignal): Promise<string | undefined> {
  // Null comes from another reader, which is done and leaving.
  return (await askHolder<string | null>(dataDir, STORE_LOCK, query, signal))?.result ?? undefined;
}

async function openHere(dataDir: string): Promise<OpenStore | undefined> {
  const use = await useEngine(dataDir);
  return use && { read: (query, signal) => use.engine.read(query, signal), release: use.release };
}

/** Each time that chdb opens a store, it keeps some threads and descriptors for good. They end with a child. */
async function openInChild(dataDir: string): Promise<OpenStore | undefined> {
  const child = fork(join(__dirname, 'store-holder.js'), [dataDir], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 2, 'ipc'],
  });
  const exited = once(child, 'exit');
  const [held] = (await Promise.race([once(child, 'message'), exited.then(() => [])])) as [Held?];
  function release(): Promise<unknown> {
    if (child.connected) child.disconnect();
    return exited;
  }
  if (held && 'isHeld' in held && held.isHeld) return { read: (query, signal) => ask(dataDir, query, signal), release };
  await release();
  if (held && 'isHeld' in held) return undefined;
  throw new Error(held?.error ?? 'the process that was to open the embedded store ended');
}

export function readEmbedded(dataDir: string, database: string, inChild: boolean): Reader {
  let opening: Promise<OpenStore | undefined> | undefined;

  async function open(): Promise<OpenStore | undefined> {
    refuseRootInOthers(storeDir(dataDir));
    opening ??= (inChild ? openInChild : openHere)(dataDir);
    const attempt = opening;
    const store = await attempt;
    if (!store && opening === attempt) opening = undefined;
    return store;
  }

  return {
    name: `the embedded store in ${storeDir(dataDir)}`,
    async select(sql, params, { signal } = {}) {
      if (!existsSync(storeDir(dataDir))) {
        throw new ClickHouseError(
          `${dataDir} has no embedded store; run the collector first, or give its --data-dir, or --config for a server`,
          { code: Code.noDatabase },
        );
      }
      const query = { sql, params, database };
      for (let tries = 0; tries < OPEN_TRIES; tries++) {
        const answer = opening ? undefined : await ask(dataDir, query, signal);
        if (answer !== undefined) return answer;
        // Nobody would close a store that was opened for a query that has been given up.
        signal?.throwIfAborted();
        const store = await open();
        if (store)
          return (
            (await store.read(query, signal)) ?? Promise.reject(new Error('the embedded store closed during a query'))
          );
        await sleep(Math.random() * 200);
      }
      throw new Error('another process has the embedded store open, and does not answer');
    },
    close: async () => void (await (await opening?.catch(() => undefined))?.release()),
  };
}
