/**
 * One look at the store, for `check`.
 *
 * A pod that is stuck is a failure only after minutes, and one in back-off fails only now and then. So while a heartbeat tells
 * of a pod that was there at the range's end and is not up, the range goes on.
 */
import type { Starting } from '../../model/heartbeat';
import { parseJson } from '../../model/json';
import type { Asker } from '../asker';
import type { Filter } from '../filter';
import { bare, withoutKind } from '../pasted';
import { why } from '../questions/why';
import { findWorkload, type Match, nameOf, narrowedTo } from '../subject';
import { type Beat, beats, places, watchers } from './questions';
import { type Verdict, verdictOn } from './verdict';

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
  /** The nodes must vouch for the time up to `end`. Failures count up to `reach`, when the last pod was known to be up. */
  readonly end: number;
  readonly reach: number;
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

/** kubectl shows a revision in a ReplicaSet's name, and a StatefulSet's has the name in it. */
function formsOf(revision: string, workload: string): string[] {
  const text = withoutKind(bare(revision)).toLowerCase();
  const hash = text.startsWith(`${workload}-`) ? text.slice(workload.length + 1) : text;
  return [revision, hash, `${workload}-${hash}`];
}

/** Follows each node's heartbeats until one vouches for the end, and tells of no such pod. */
function followed(all: readonly Beat[], tells: (beat: Beat) => boolean, before: Progress): Progress {
  const [startedOn, startingOn, vouched] = [
    new Set(before.startedOn),
    new Set(before.startingOn),
    new Map<string, number>(),
  ];
  let { end, reach } = before;
  for (const beat of all) {
    const { node, time } = beat;
    // Once the end has moved on, a node is heard again, since the pod may have come to it meanwhile.
    if ((vouched.get(node) ?? 0) >= end) continue;
    if (tells(beat)) {
      [end, reach] = [time, Math.max(reach, time)];
      for (const nodes of [startedOn, startingOn]) nodes.add(node);
    } else {
      if (startingOn.delete(node)) reach = Math.max(reach, time);
      vouched.set(node, beat.judged_until);
    }
  }
  return { end, reach, startedOn: [...startedOn], startingOn: [...startingOn] };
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
  const isOwn = (each: Starting): boolean =>
    Date.parse(each.since) <= until &&
    (!each.workload || (each.workload === workload?.workload && each.namespace === workload.scope)) &&
    (!each.revision || !forms || forms.includes(each.revision));
  const progress = followed(own, (beat) => startingIn(beat).some(isOwn), before);
  const narrowed = workload ? narrowedTo([workload], given) : given;
  // A failure that names no revision may be of this one.
  const filter = {
    ...narrowed,
    revisions: forms?.concat(''),
    until: new Date(progress.startingOn.length > 0 ? Math.min(now, deadline) : Math.min(now, progress.reach)),
  };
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
  const vouched = { ...filter, until: new Date(progress.end) };
  const seen = {
    ...progress,
    ...{ since: given.since.getTime(), now, unknown },
    revision: forms && { text: revision ?? '', forms },
    places: workload ? await asker.rows(places, filter) : [],
    watchers: await asker.rows(watchers, vouched),
    beats: own.filter(({ time }) => time >= progress.end),
  };
  return { ...plain, ...verdictOn(seen) };
}
