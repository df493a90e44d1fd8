/** Where a config keeps its data. */
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import type { z } from 'zod';
import type { Environment } from '../config/substitute';
import { queueDir } from '../delivery/queue/folders';
import { fileStorageExtension, type fileStorageSchema } from '../extensions/file-storage';
import { PRODUCT } from '../model/product';
import { inUse, type Plan, type Planned } from './plan';

/** The collector holds a lock of this name on the data directory, and on each storage directory. */
export const COLLECTOR_LOCK = 'collector';

export type Storage = z.output<typeof fileStorageSchema>;

export function dataDirOf(flag: string | undefined, env: Environment = process.env, uid = process.getuid?.()): string {
  // systemd joins several state directories with colons.
  const given = flag || env.STATE_DIRECTORY?.split(':')[0];
  if (given) return resolve(given);
  if (uid === 0) return join('/var/lib', PRODUCT.name);
  const xdg = env.XDG_STATE_HOME;
  return join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), '.local', 'state'), PRODUCT.name);
}

export function storageOf(plan: Plan, { config }: Planned<'exporters'>): Storage | undefined {
  return plan.extensions.get(config.sending_queue.storage ?? '')?.config as Storage | undefined;
}

export function queueDirOf(plan: Plan, exporter: Planned<'exporters'>, dataDir: string): string {
  return queueDir(resolve(storageOf(plan, exporter)?.directory ?? dataDir), exporter.name);
}

/** Every folder that may hold queues of this config. */
export function rootsOf(plan: Plan, dataDir: string): string[] {
  const storages = inUse(plan, 'extensions').filter(({ definition }) => definition.type === fileStorageExtension.type);
  return [...new Set([dataDir, ...storages.map(({ config }) => resolve((config as Storage).directory))])];
}
