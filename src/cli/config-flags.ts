/** The flags that nearly every command takes. */
import { dataDirOf } from '../service/data-dir';
import { makePlan, type Plan } from '../service/plan';
import type { Flags } from './arguments';

export function planFor({ config = [], set = [] }: Flags): Plan {
  return makePlan({ configs: config, sets: set });
}

export function dataDirFor(flags: Flags): string {
  return dataDirOf(flags['data-dir']);
}
