/** A JSON document of any size, with its version. A crash leaves the old one or the new one, whole. */
import { rename, writeFile } from 'node:fs/promises';
import { NewerFormatError, PRIVATE_FILE, readIfPresent } from './files';

export interface Saved<T> {
  /** Undefined if there is no file, or it is damaged. */
  readonly value?: T;
  readonly isDamaged?: true;
}

export function readJson<T>(path: string, version: number): Saved<T> {
  const text = readIfPresent(path)?.toString();
  if (text === undefined) return {};
  const found = Number(/^\{"version":(\d+)/.exec(text)?.[1]);
  if (found > version) throw new NewerFormatError(path, found, version);
  try {
    return found === version ? { value: JSON.parse(text).value } : { isDamaged: true };
  } catch {
    return { isDamaged: true };
  }
}

export async function writeJson(path: string, version: number, value: unknown): Promise<void> {
  await writeFile(`${path}.new`, JSON.stringify({ version, value }), { mode: PRIVATE_FILE, flush: true });
  await rename(`${path}.new`, path);
}
