/** The built page's files. They are read once, so no path from a request ever reaches the disk. */
import { readFileSync } from 'node:fs';
import { codeOf } from '../../model/errors';
import { packageFile } from '../../model/product';
import { VIEWS } from './views/list';

export interface Content {
  readonly type: string;
  readonly body: Buffer;
}

const FILES = { 'page.js': 'text/javascript', 'page.css': 'text/css', 'icon.svg': 'image/svg+xml' };

function read(name: string, type: string): Content {
  const file = packageFile('dist', 'ui', 'page', name);
  try {
    return { type, body: readFileSync(file) };
  } catch (error) {
    throw new Error(`cannot read ${file} (${codeOf(error)}); "npm run build" builds the page`);
  }
}

/** By path. */
export function loadAssets(): ReadonlyMap<string, Content> {
  const index = read('index.html', 'text/html');
  return new Map([
    ...['', ...Object.keys(VIEWS)].map((name): [string, Content] => [`/${name}`, index]),
    ...Object.entries(FILES).map(([name, type]): [string, Content] => [`/${name}`, read(name, type)]),
  ]);
}
