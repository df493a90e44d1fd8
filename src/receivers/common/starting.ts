/** The workloads with a pod that is not up, for a heartbeat. Whether that is a failure is not known for minutes. */
import { LASTING } from '../../failures/timing';
import type { Starting } from '../../model/heartbeat';
import { namesOf, type Sufferer } from './spells';

const MAX_LISTED = 200;

/** `since` is when each pod was made, in milliseconds. Undefined if there are none. */
export function startingOf(pods: readonly { who: Sufferer; since: number }[]): Starting[] | undefined {
  const byRevision = new Map<string, Starting>();
  for (const { who, since } of pods.toSorted((a, b) => a.since - b.since)) {
    const names = { ...namesOf(who), revision: who.workload?.revision };
    const key = JSON.stringify(names);
    if (!byRevision.has(key)) byRevision.set(key, { ...names, since: new Date(since).toISOString() });
  }
  const all = [...byRevision.values()];
  // Those that have long been stuck have their failure records.
  const unlisted = all.slice(0, -MAX_LISTED).find(({ since }) => Date.parse(since) > Date.now() - LASTING.lookBack);
  return all.length > 0 ? [...(unlisted ? [{ since: unlisted.since }] : []), ...all.slice(-MAX_LISTED)] : undefined;
}
