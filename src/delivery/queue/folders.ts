import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { unescape as percentDecoded } from 'node:querystring';
import { fileNameOf } from '../../storage/files';

/** `root` is the data directory, or that of a `file_storage` extension. */
export function queueDir(root: string, name: string): string {
  return join(root, 'queues', fileNameOf(name));
}

/** Every queue under `root`, whether or not its exporter is still configured. */
export function queuesIn(root: string): { name: string; dir: string }[] {
  const parent = join(root, 'queues');
  const entries = existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : [];
  return entries
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => ({ name: percentDecoded(name), dir: join(parent, name) }));
}
