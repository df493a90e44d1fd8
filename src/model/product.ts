import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A file shipped in the package, wherever that is installed. */
export function packageFile(...path: string[]): string {
  return join(__dirname, '..', '..', ...path);
}

const manifest: { name: string; version: string } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));

/** Also the instrumentation scope of every record. */
export const PRODUCT = { name: manifest.name, version: manifest.version } as const;

export const USER_AGENT = `${PRODUCT.name}/${PRODUCT.version}`;
