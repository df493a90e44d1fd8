/** Whether a workload with no failures passes. It does only if the nodes that would have told of one vouch for the range. */
import type { Starting } from '../../model/heartbeat';
import { counted, firstFew } from '../../model/wording';
import { momentText } from '../filter';
import { CLUSTER } from '../presence';
import type { Beat, Place, Watcher } from './questions';

/** A node where the workload is not known to be may have a new pod of it. Its next heartbeat is due within this time. */
const OTHERS_MS = 90_000;
/** A cluster's receiver that has been silent for longer is taken to be uninstalled. */
const RETIRED_MS = 86_400_000;
/** With a short interval, a node can seem silent only because its batch is late. */
const LATE_MS = 20_000;
/** A node's collector comes within this time of its joining. */
const JOINING_MS = 600_000;
const NAMED = 3;

/** Times are in ms. */
export interface Seen {
  readonly since: number;
  /** The range's end as it was given, and as pods that were not up have moved it. */
  readonly until: number;
  readonly end: number;
  readonly now: number;
  /** Why it is not known to have run, if its name is not known. */
  readonly unknown?: string;
  /** As it was given, and the forms that it may have in the records. */
  readonly revision?: { readonly text: string; readonly forms: readonly string[] };
  readonly places: readonly Place[];
  readonly watchers: readonly Watcher[];
  /** From the end on. */
  readonly beats: readonly Beat[];
  /** What heartbeats in and after the range have said of its pods. */
  readonly told: readonly (Starting & { readonly node: string })[];
  /** The nodes that have told of a pod of it that was not up, and those where one still is not. */
  readonly startedOn: readonly string[];
  readonly startingOn: readonly string[];
}

export interface Verdict {
  /** `waiting` is `unknown` until more is heard. */
  readonly verdict: 'passed' | 'waiting' | 'unknown';
  readonly reasons: readonly string[];
  readonly warnings: readonly string[];
  readonly nodes: number;
}

const nameOf = (node: string): string => (node === CLUSTER ? 'the kubernetes_cluster receiver' : node);

const some = (names: readonly string[]): string => firstFew(names, NAMED);

/** Why the node cannot vouch for the range, however long we wait. */
function blindness(watcher: Watcher | undefined, there: readonly Place[], { since, now }: Seen): string | undefined {
  if (!watcher || watcher.state === 'unknown') return 'is not known to have been observed';
  const { blind_reason, first_beat } = watcher;
  const [from, to] = [momentText(watcher.blind_from), watcher.blind_to && momentText(watcher.blind_to)];
  if (blind_reason === 'silent' && !to && now < watcher.blind_from + LATE_MS) return undefined;
  if (blind_reason === 'silent')
    return to ? `was silent from ${from} to ${to} UTC` : `has been silent since ${from} UTC`;
  if (blind_reason) return `had a gap (${blind_reason}) from ${from}${to ? ` to ${to}` : ''} UTC`;
  if (watcher.lacked.includes('failures')) return 'gave no verdicts, so its failures are unseen';
  if (watcher.lacked.includes('containerd')) return 'could not read containerd';
  if (watcher.by_events) return 'sends no heartbeats, so it cannot say that it has told everything';
  if (watcher.state === 'left' && there.some(({ runs_on }) => runs_on)) return 'vanished while the workload ran there';
  // Nothing can have failed on a node before it joined, or before the first run there.
  const isNew =
    first_beat - watcher.joined_at < JOINING_MS && there.every(({ least_restarts }) => least_restarts === 0);
  return first_beat > since && !isNew ? `was observed only from ${momentText(first_beat)} UTC` : undefined;
}

function absence(present: readonly Place[], own: readonly Place[], seen: Seen): string | undefined {
  const { unknown, revision } = seen;
  if (own.some(({ ran }) => ran)) return undefined;
  if (seen.watchers.length === 0) return 'no such node or cluster was heard from in this range';
  const others = [...new Set(present.flatMap((place) => (place.ran ? place.revision || 'no revision' : [])))];
  const at = revision
    ? ` at the revision ${revision.text}${others.length > 0 ? `; it ran at ${some(others)}` : ''}`
    : '';
  return unknown ?? `no container of it is known to have run in this range${at}`;
}

/** What was told of a revision that got a pod in the range, if none of its pods is known to have come up. */
function neverUp({ told, since, until }: Seen, isUp: (revision: string) => boolean): Seen['told'] {
  // Kubernetes cuts a time to whole seconds.
  const isNew = (pod: Starting): boolean => Date.parse(pod.since) > since - 1000 && Date.parse(pod.since) <= until;
  const up = new Set(told.flatMap(({ was_up, revision }) => (was_up ? [revision] : [])));
  return told.filter((pod) => isNew(pod) && !up.has(pod.revision) && !isUp(pod.revision ?? ''));
}

export function verdictOn(seen: Seen): Verdict {
  const { end, now, revision, watchers, startingOn } = seen;
  const byName = new Map(watchers.map((watcher) => [watcher.node, watcher]));
  // What ran on a node that left before the range has ended, with or without an exit.
  const present = seen.places.filter(({ node, is_seen }) => is_seen || byName.has(node));
  const own = present.filter((place) => revision?.forms.includes(place.revision) ?? true);
  const isPod = own.some(({ is_pod }) => is_pod);
  const hasCluster = (byName.get(CLUSTER)?.heard_at ?? 0) > end - RETIRED_MS;
  const hosts = [...new Set(own.map(({ node }) => node))];
  // A DaemonSet's new revision goes wherever its old one ran.
  const daemons = present.flatMap(({ node, kind }) => (kind === 'DaemonSet' ? node : []));
  const needed = new Set([...hosts, ...daemons, ...seen.startedOn, ...(isPod && hasCluster ? [CLUSTER] : [])]);
  const answer = (verdict: Verdict['verdict'], reasons: string[], warnings: string[] = []): Verdict => ({
    verdict,
    reasons: [
      ...reasons.slice(0, NAMED),
      ...(reasons.length > NAMED ? [`and so for ${counted(reasons.length - NAMED, 'more node')}`] : []),
    ],
    warnings,
    nodes: hosts.length,
  });
  const nodesWith = (test: (beat: Beat) => boolean): Set<string> =>
    new Set(seen.beats.filter(test).map(({ node }) => node));

  const blind = [...needed].flatMap((node) => {
    const why = blindness(
      byName.get(node),
      own.filter((place) => place.node === node),
      seen,
    );
    return why ? `${nameOf(node)} ${why}` : [];
  });
  if (blind.length > 0) return answer('unknown', blind);
  if (startingOn.length > 0) {
    const nodes = startingOn.filter((node) => node !== CLUSTER);
    return answer('waiting', [
      nodes.length > 0 ? `a pod of it is not up, on ${some(nodes)}` : 'a pod of it has no node',
    ]);
  }
  const [heard, judged] = [nodesWith(() => true), nodesWith((beat) => beat.judged_until >= end)];
  const late = watchers.filter(({ node, state, by_events }) =>
    needed.has(node)
      ? state !== 'left' && !judged.has(node)
      : state === 'reporting' && !by_events && !heard.has(node) && now < end + OTHERS_MS,
  );
  const [unheard, judging] = [false, true].map((isHeard) =>
    some(late.flatMap(({ node }) => (heard.has(node) === isHeard ? nameOf(node) : []))),
  );
  if (late.length > 0)
    return answer('waiting', [
      unheard
        ? `the range's end has not been reported by ${unheard}`
        : `not all that happened on ${judging} has its verdict`,
      ...(seen.unknown ? [seen.unknown] : []),
    ]);

  const asking = nodesWith(({ kubernetes }) => kubernetes === 'ok');
  const unaided = hosts.filter((node) => {
    const { state, lacked } = byName.get(node) as Watcher;
    return lacked.includes('kubernetes') || (state !== 'left' && !asking.has(node));
  });
  const lost = neverUp(seen, (wanted) =>
    own.some((place) => place.revision === wanted && (place.runs_on || (place.ran && unaided.includes(place.node)))),
  );
  if (lost.some(({ node }) => node !== CLUSTER))
    return answer('unknown', ['a new pod of it was deleted before it came up']);
  if (lost.length > 0)
    return answer('waiting', ['no node has told of a new pod of it, which was deleted or is where no collector runs']);
  const absent = absence(present, own, seen);
  if (absent) return answer('unknown', [absent]);
  if (unaided.length > 0 && !own.some(({ started }) => started))
    return answer('unknown', [
      `it did not start in this range, and without Kubernetes' facts from ${some(unaided)} a new revision that cannot start is unseen`,
    ]);
  const silent = watchers.flatMap(({ node, state }) =>
    state === 'silent' && node !== CLUSTER && !needed.has(node) ? node : [],
  );
  const warnings = [
    isPod &&
      unaided.length > 0 &&
      `${some(unaided)} could not ask Kubernetes, so pods that never start or are not ready are unseen there`,
    isPod && !hasCluster && 'no kubernetes_cluster receiver reports, so pods that get no node are unseen',
    silent.length > 0 && `it is not known to run on ${some(silent)}, but nothing is heard from there`,
  ];
  return answer(
    'passed',
    [],
    warnings.filter((text) => typeof text === 'string'),
  );
}
