/** The flags that nearly every command takes. */
import type { Sources } from '../config/load';
import { dataDirOf } from '../service/data-dir';
import { makePlan, type Plan } from '../service/plan';
import type { Flags } from './arguments';

export function sourcesFor({ config = [], set = [] }: Flags): Sources {
  return { configs: config, sets: set };
}

export function planFor(flags: Flags): Plan {
  return makePlan(sourcesFor(flags));
}

export function dataDirFor(flags: Flags): string {
  return dataDirOf(flags['data-dir']);
}
