/** Finds out what a name means: a workload, a pod or a container, in which namespace and cluster. */
import { IS_RUN, SCOPE, SHORT_ID } from '../clickhouse/schema/workloads';
import { NO_CLUSTER } from '../model/names';
import type { Asker } from './asker';
import { andAmong, andFilters, andSubject, type Filter } from './filter';
import { bare, withoutKind } from './pasted';
import type { Question } from './question';
import { andInTimeline } from './questions/timeline';
import type { Relations } from './relations';
import { lookBack, millis, SINCE, UNTIL } from './sql';

export interface Match {
  readonly cluster: string;
  readonly scope: string;
  /** Each of these three is empty if the name does not tell it. */
  readonly workload: string;
  readonly pod: string;
  readonly id: string;
}

export interface Subject {
  /** Those that last failed in the range come first. With none, there are the `nearest` names. */
  readonly matches: readonly Match[];
  readonly nearest: readonly string[];
}

const [MOST_MATCHES, MOST_NAMES, NEAREST] = [1000, 50_000, 3];
/** What Kubernetes adds to a workload's name, for a ReplicaSet, a CronJob's Job, or a pod. */
const [CHILD, POD_SUFFIX] = [
  /-([\db-df-hj-np-tv-xz]{6,10})$/,
  '^-([0-9]+|([0-9b-df-hj-np-tv-xz]{6,10}-)?[0-9b-df-hj-np-tv-xz]{5})$',
];

type Rows = (
  relations: Relations,
  filter: Filter,
) => { from: string; failed: string } & Partial<Record<keyof Match, string>>;

function lookUp(title: string, rows: Rows): Question<Match> {
  return {
    title,
    takes: ['cluster'],
    sql(relations, filter) {
      const { from, failed, scope = 'scope', workload = "''", pod = "''", id = "''" } = rows(relations, filter);
      return `SELECT k8s_cluster AS cluster, match.1 AS scope, match.2 AS workload, match.3 AS pod, match.4 AS id FROM (
  SELECT k8s_cluster, (toString(${scope}), toString(${workload}), ${pod}, ${id}) AS match, ${millis('max(event_timestamp)')} AS seen,
    ${millis(`maxIf(event_timestamp, ${failed} AND event_timestamp >= ${SINCE})`)} AS failed
  FROM ${from} GROUP BY k8s_cluster, match
) ORDER BY failed DESC, seen DESC, cluster, match LIMIT ${MOST_MATCHES}`;
    },
  };
}

const recent = (isSlow: unknown, filter: Filter): string =>
  `event_timestamp >= ${lookBack(Boolean(isSlow))}${andFilters(filter, ['cluster'])}`;

const WORKLOADS = lookUp('Workloads of that name', ({ history }, filter) => ({
  from: `${history} WHERE ${recent(false, filter)}${andAmong('workload', 'workloads', filter)}`,
  failed: `is_failure AND first_at <= ${UNTIL}`,
  workload: 'workload',
}));

const inWorkloads = ({ workloads, faults }: Relations, filter: Filter): ReturnType<Rows> => ({
  from: `${workloads} WHERE ${recent(faults.workloads, filter)}${andSubject(filter, [SHORT_ID])}${filter.id ? ` AND NOT ${IS_RUN}` : ''}`,
  failed: `cause != '' AND event_timestamp <= ${UNTIL}`,
  workload: 'workload',
  pod: 'k8s_pod',
  id: filter.id && 'container_id',
});
const FAILED = lookUp('Pods and containers of that name', inWorkloads);

const inTimeline = (relations: Relations, filter: Filter, condition = 'true'): ReturnType<Rows> => ({
  from: relations.timeline(`${recent(relations.faults.timeline, filter)}${andInTimeline(filter)} AND ${condition}`),
  failed: `event_type = 'ContainerFailure' AND event_timestamp <= ${UNTIL}`,
  scope: SCOPE,
});
const SEEN = lookUp('Events under that name', (relations, filter) => ({
  ...inTimeline(relations, filter),
  pod: 'k8s_pod',
  id: filter.id && 'container_id',
}));
/** One that has run since before we watched is known only by its pods' probes. */
const PROBED = lookUp('Pods that are named after it', (relations, filter) => ({
  ...inTimeline(
    relations,
    filter,
    `startsWith(k8s_pod, {workloads0:String}) AND match(substring(k8s_pod, length({workloads0:String}) + 1), '${POD_SUFFIX}')`,
  ),
  workload: '{workloads0:String}',
}));

const namesIn = (of: 'workload' | 'pod'): Question<{ scope: string; name: string }> => ({
  title: 'The known names',
  takes: ['cluster'],
  sql: ({ history, workloads }, filter) =>
    of === 'workload'
      ? `SELECT DISTINCT scope, workload AS name FROM ${history} WHERE ${recent(false, filter)} LIMIT ${MOST_NAMES}`
      : `SELECT DISTINCT scope, k8s_pod AS name FROM ${workloads} WHERE ${recent(true, filter)} AND NOT ${IS_RUN} AND name != '' LIMIT ${MOST_NAMES}`,
});

/** As typed, and then as kubectl's arguments or its columns, or a record's body, would have it. `mayGoOn`: other words may follow. */
function spellingsOf(given: string, mayGoOn = true): string[] {
  const flag = /(?:^|\s)(?:-n|--namespace)[\s=]+(\S+)/;
  const [text, namespace] = [bare(given), flag.exec(given)?.[1]];
  const plain = withoutKind(text.replace(flag, '').trim());
  const [first = '', second] = plain.split(/\s+/);
  const forms = namespace
    ? [`${namespace}/${plain}`]
    : [plain, `${first}/${withoutKind(second ?? '')}`, ...(mayGoOn ? [first] : [])];
  return [...new Set([given, text, ...forms, ...forms.map((form) => form.toLowerCase())])];
}

/** A name may have slashes of its own, as an image's has. */
const namesOf = (spellings: readonly string[]): string[] => [
  ...new Set(
    spellings.flatMap((text) => [0, 1, 2].map((skipped) => text.split('/').slice(skipped).join('/'))).filter(Boolean),
  ),
];

/** Those that the first spelling to name any does. */
function named(matches: readonly Match[], spellings: readonly string[], key: 'workload' | 'pod'): Match[] {
  const isCalled = (text: string, { cluster, scope, [key]: name }: Match): boolean =>
    [name, `${scope}/${name}`, `${cluster || NO_CLUSTER}/${scope}/${name}`].includes(text);
  return (
    spellings.map((text) => matches.filter((match) => isCalled(text, match))).find((found) => found.length > 0) ?? []
  );
}

function nearestTo(text: string, known: readonly { scope: string; name: string }[]): string[] {
  const { distance }: typeof import('fastest-levenshtein') = require('fastest-levenshtein');
  const wanted = withoutKind(bare(text))
    .toLowerCase()
    .replace(/^[^/]*\//, '')
    .slice(0, 100);
  return known
    .map(({ scope, name }) => ({
      full: `${scope}/${name}`,
      edits: name.includes(wanted) ? 1 : distance(wanted, name.toLowerCase()),
    }))
    .filter(({ edits }) => edits <= Math.max(2, wanted.length / 2))
    .sort((a, b) => a.edits - b.edits || a.full.length - b.full.length || a.full.localeCompare(b.full))
    .slice(0, NEAREST)
    .map(({ full }) => full);
}

/** `of` is what the name is first taken for. Each look-up is made only if those before it find nothing. */
export async function findSubject(
  asker: Asker,
  text: string,
  of: 'workload' | 'pod',
  { since, until, cluster }: Filter,
): Promise<Subject> {
  const spellings = spellingsOf(text);
  const ask = (question: Question<Match>, more: Partial<Filter>): Promise<Match[]> =>
    asker.rows(question, { since, until, cluster, limit: 0, ...more });
  const workloads = async (texts: string[]): Promise<Match[]> =>
    named(await ask(WORKLOADS, { workloads: namesOf(texts) }), texts, 'workload');
  const pods = async (question: Question<Match>, texts = spellings): Promise<Match[]> =>
    named(await ask(question, { pods: namesOf(texts) }), texts, 'pod');
  async function containers(question: Question<Match>): Promise<Match[]> {
    const id = bare(text);
    const found = id ? await ask(question, { id }) : [];
    const exact = found.filter((match) => match.id === id);
    return (exact.length > 0 ? exact : found).map((match) => ({ ...match, id }));
  }
  // The id that kubectl shows is that of the run which has not failed yet, so it stands for its pod.
  async function ownersOf(found: Match[]): Promise<Match[]> {
    const [first] = found;
    if (!first?.pod)
      return found.length > 0 ? containers(FAILED).then((failed) => (failed.length > 0 ? failed : found)) : [];
    const failed = await pods(FAILED, [`${first.cluster || NO_CLUSTER}/${first.scope}/${first.pod}`]);
    return failed.length > 0 ? failed : [{ ...first, id: '' }];
  }
  const steps = {
    workload: [
      () => workloads(spellings),
      () => pods(FAILED),
      () => pods(SEEN),
      async () => ownersOf(await containers(SEEN)),
      () => containers(FAILED),
      () => workloads(spellings.map((each) => each.replace(CHILD, ''))),
      async () =>
        named(
          await ask(PROBED, {
            workloads: namesOf(spellings)
              .filter((name) => !/[/ ]/.test(name))
              .slice(-1)
              .concat(''),
          }),
          spellings,
          'workload',
        ),
    ],
    pod: [() => pods(SEEN), () => containers(SEEN), () => pods(FAILED), () => containers(FAILED)],
  }[of];
  for (const step of steps) {
    const matches = await step();
    if (matches.length > 0) return { matches, nearest: [] };
  }
  return { matches: [], nearest: nearestTo(text, await asker.rows(namesIn(of), { since, until, cluster, limit: 0 })) };
}

/** Only a workload of just that name, so that a mistyped one finds no other. `others` may not be in the history yet. */
export async function findWorkload(
  asker: Asker,
  text: string,
  { since, until, cluster, namespace }: Filter,
  others: readonly Pick<Match, 'cluster' | 'scope' | 'workload'>[],
): Promise<Subject> {
  const [spellings, filter] = [spellingsOf(text, false), { since, until, cluster, limit: 0 }];
  const known = await asker.rows(WORKLOADS, { ...filter, workloads: namesOf(spellings) });
  const all = [...known, ...others.map((each) => ({ ...each, pod: '', id: '' }))].filter(
    ({ scope, workload }) => workload && scope === (namespace ?? scope),
  );
  const matches = [...new Map(named(all, spellings, 'workload').map((match) => [nameOf(match, true), match])).values()];
  return { matches, nearest: matches.length > 0 ? [] : nearestTo(text, await asker.rows(namesIn('workload'), filter)) };
}

/** The filter, narrowed to a name that was not looked up, or not found. */
export function asTyped(text: string, of: 'workload' | 'pod', filter: Filter): Filter {
  const [, scope, name = ''] = /^(?:([^/]+)\/)?(.*)$/s.exec(text) ?? [];
  return { ...filter, scope, [`${of}s`]: [name] };
}

/** Its name, which finds just it again. */
export function nameOf({ cluster, scope, workload, pod, id }: Match, withCluster: boolean): string {
  return id || `${withCluster ? `${cluster || NO_CLUSTER}/` : ''}${scope}/${pod || workload}`;
}

/** The filter, narrowed to all of these. Its own conditions stay. */
export function narrowedTo(matches: readonly Match[], filter: Filter): Filter {
  const distinct = (key: keyof Match): string[] => [...new Set(matches.map((match) => match[key]))];
  const shared = (key: keyof Match): string | undefined =>
    (distinct(key).length === 1 && distinct(key)[0]) || undefined;
  const [workloads, scope, pod] = [distinct('workload'), shared('scope'), shared('pod')];
  return {
    ...filter,
    cluster: filter.cluster ?? (distinct('cluster').length === 1 ? (shared('cluster') ?? NO_CLUSTER) : undefined),
    scope,
    pods: pod ? [pod] : undefined,
    id: shared('id'),
    workloads: workloads.includes('') ? undefined : workloads,
  };
}
