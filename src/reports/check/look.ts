/**
 * One look at the store, for `check`.
 *
 * A pod that is stuck is a failure only after minutes, and one in back-off fails only now and then. So the range goes on until
 * each pod that was there at its end is up, as the heartbeats tell.
 */
import type { Starting } from '../../model/heartbeat';
import { parseJson } from '../../model/json';
import type { Asker } from '../asker';
import type { Filter } from '../filter';
import { bare } from '../pasted';
import { why } from '../questions/why';
import { findWorkload, type Match, nameOf, narrowedTo } from '../subject';
import { type Beat, beats, places, watchers } from './questions';
import { type Verdict, verdictOn } from './verdict';

/** How far back we look for a pod that was made and never came up. That reads the large table. */
const LISTED_MS = 3_600_000;

export interface Check {
  readonly name: string;
  readonly revision: string | undefined;
  /** The range, the cluster and the namespace that were given. */
  readonly given: Filter;
  /** Nothing later is waited for. In ms. */
  readonly deadline: number;
}

/** What one look hands to the next. */
export interface Progress {
  readonly end: number;
  readonly startedOn: readonly string[];
  readonly startingOn: readonly string[];
}

export interface Look extends Omit<Verdict, 'verdict'> {
  readonly verdict: Verdict['verdict'] | 'failed';
  readonly workload: Match | undefined;
  /** What was looked at. */
  readonly filter: Filter;
  readonly progress: Progress;
}

function startingIn({ starting }: Beat): readonly Starting[] {
  const list = starting && parseJson(starting);
  return Array.isArray(list) ? list : [];
}

/** kubectl shows a revision in a ReplicaSet's name, perhaps among other words, and a StatefulSet's has the name in it. */
function formsOf(revision: string, workload: string): string[] {
  const text = bare(revision)
    .toLowerCase()
    .replace(/^\S*\/|\s.*/gs, '');
  const hash = text.startsWith(`${workload}-`) ? text.slice(workload.length + 1) : text;
  return [revision, hash, `${workload}-${hash}`];
}

/** Follows each node's heartbeats until one vouches for the end, and tells of no pod that is still not up. */
function followed(all: readonly Beat[], podsIn: (beat: Beat) => Starting[], before: Progress): Progress {
  const [startedOn, startingOn] = [new Set(before.startedOn), new Set(before.startingOn)];
  const vouched = new Map<string, number>();
  let { end } = before;
  for (const beat of all) {
    const { node, time } = beat;
    // Once the end has moved on, a node is heard again, since the pod may have come to it meanwhile.
    if ((vouched.get(node) ?? 0) >= end) continue;
    const upAt = Math.max(...podsIn(beat).map(({ until }) => (until ? Date.parse(until) : Number.POSITIVE_INFINITY)));
    if (upAt > end) startedOn.add(node);
    end = Math.max(end, Math.min(upAt, time));
    if (upAt === Number.POSITIVE_INFINITY) startingOn.add(node);
    else {
      startingOn.delete(node);
      vouched.set(node, beat.judged_until);
    }
  }
  return { end, startedOn: [...startedOn], startingOn: [...startingOn] };
}

/** The heartbeats are read first, so that all which they vouch for is there to be found. */
export async function look(asker: Asker, check: Check, before: Progress): Promise<Look> {
  const { name, revision, given, deadline } = check;
  const [now, until] = [Date.now(), given.until.getTime()];
  const heard =
    now < until ? [] : await asker.rows(beats, { ...given, since: new Date(before.end), until: new Date(deadline) });
  const starting = heard.flatMap((beat) =>
    startingIn(beat).map(({ namespace = '', workload = '' }) => ({
      cluster: beat.cluster,
      scope: namespace,
      workload,
    })),
  );
  const { matches, nearest } = await findWorkload(asker, name, given, starting);
  const [workload, ...others] = matches;
  const forms = workload && revision !== undefined ? formsOf(revision, workload.workload) : undefined;
  const own = heard.filter(({ cluster }) => cluster === (workload?.cluster ?? cluster));
  const podsIn = (beat: Beat): Starting[] =>
    startingIn(beat).filter(
      (each) =>
        (!each.workload || (each.workload === workload?.workload && each.namespace === workload.scope)) &&
        (!each.revision || !forms || forms.includes(each.revision)),
    );
  const isThere = ({ since }: Starting): boolean => Date.parse(since) <= until;
  const progress = followed(own, (beat) => podsIn(beat).filter(isThere), before);
  const narrowed = workload ? narrowedTo([workload], given) : given;
  // The end can be ahead of our clock, if a node's is.
  const reach = progress.startingOn.length > 0 ? Math.max(progress.end, Math.min(now, deadline)) : progress.end;
  const filter = { ...narrowed, revisions: forms, until: new Date(now < until ? now : reach) };
  const plain = { workload, filter, progress, reasons: [], warnings: [], nodes: 0 };

  if (others.length > 0) {
    const names = matches.map((match) =>
      nameOf(
        match,
        matches.some(({ cluster }) => cluster !== match.cluster),
      ),
    );
    return {
      ...plain,
      workload: undefined,
      verdict: 'unknown',
      reasons: [`it may mean ${names.slice(0, 10).join(', ')}; give one of those`],
    };
  }
  if (workload && (await asker.rows(why, { ...filter, limit: 1 })).length > 0) return { ...plain, verdict: 'failed' };
  const hint = nearest.length > 0 ? `; the nearest names are ${nearest.join(', ')}` : '';
  const unknown = workload ? undefined : `there is no such workload in the records${hint}`;
  if (now < until) return { ...plain, verdict: 'waiting', reasons: [unknown ?? 'the range has not ended'] };
  const since = given.since.getTime();
  const naming = { ...filter, since: new Date(Math.max(since, until - LISTED_MS)), until: new Date(deadline) };
  const told = (workload ? await asker.rows(beats, naming) : []).flatMap((beat) =>
    podsIn(beat).flatMap((pod) => (pod.workload ? { ...pod, node: beat.node } : [])),
  );
  const seen = {
    ...progress,
    ...{ since, until, now, unknown, told },
    revision: forms && { text: revision ?? '', forms },
    places: workload ? await asker.rows(places, filter) : [],
    watchers: await asker.rows(watchers, { ...filter, until: new Date(progress.end) }),
    beats: own.filter(({ time }) => time >= progress.end),
  };
  return { ...plain, ...verdictOn(seen) };
}
