/** The parameters that narrow a question: how each is read, from a flag or a URL, and its condition in SQL. */
import type { Params } from '../clickhouse/connections/connection';
import { SCOPE } from '../clickhouse/schema/workloads';
import { suggest } from '../config/suggest';
import { CAUSES } from '../failures/causes';
import { UsageError } from '../model/errors';
import { NO_CLUSTER } from '../model/names';
import { bare, causesCalled } from './pasted';
import { parseRange } from './range';
import { termParams } from './search';

/** Values travel as parameters, never in the text. */
export const CONDITIONS = {
  cluster: 'k8s_cluster = {cluster:String}',
  node: 'node_id = {node:String}',
  namespace: '(k8s_namespace = {namespace:String} OR namespace = {namespace:String})',
  pod: 'k8s_pod = {pod:String}',
  container: 'k8s_container = {container:String}',
  // Whole parts of the reference, so that shop/app finds docker.io/shop/app:1.2 and not shop/apple.
  image:
    "position(concat('/', replaceOne(image_name, '@', ':@'), ':'), concat('/', replaceOne({image:String}, '@', ':@'), ':')) > 0",
  cause: 'cause = {cause:String}',
} as const;

type Exact = keyof typeof CONDITIONS;
export type Parameter = Exact | 'search';

export const OF_NODES = ['cluster', 'node'] as const;
export const OF_EVENTS = [...OF_NODES, 'namespace', 'pod', 'container', 'image'] as const;
export const OF_FAILURES = [...OF_EVENTS, 'cause', 'search'] as const;

export interface Filter extends Readonly<Partial<Record<Parameter, string>>> {
  readonly since: Date;
  readonly until: Date;
  readonly limit: number;
  readonly offset?: number;
  /** The time of one bar of a chart, in milliseconds. */
  readonly step?: number;
  /** Probes and other execs are left out. */
  readonly noExecs?: boolean;
  /** A pod's namespace, or else containerd's. */
  readonly scope?: string;
  /** A container's id, or the start of it. */
  readonly id?: string;
  /** Names, of which a row must have one. */
  readonly workloads?: readonly string[];
  readonly pods?: readonly string[];
  readonly nodes?: readonly string[];
  readonly revisions?: readonly string[];
}

function causeOf(text: string, prefix: string): string {
  const [cause, ...others] = causesCalled(text);
  if (cause && others.length === 0) return cause;
  const advice = cause
    ? `it may mean ${[cause, ...others].join(', ')}; give one, or search for it`
    : suggest(text, CAUSES);
  throw new UsageError(`${prefix}cause cannot be "${text}"; ${advice}`);
}

/** `given` has the text of each flag or parameter, and `prefix` goes before their names in an error. */
export function filterOf(
  given: Readonly<Partial<Record<Parameter | 'since' | 'until', string>>>,
  prefix: string,
  now: number,
): Filter {
  const texts = Object.fromEntries(OF_FAILURES.map((name) => [name, bare(given[name] ?? '') || undefined]));
  const [, namespace = texts.namespace, pod = texts.pod] =
    /^(?:pods?\/)?(?:([a-z\d-]+)\/)?([^/]+)$/.exec(texts.pod ?? '') ?? [];
  if (texts.namespace !== undefined && texts.namespace !== namespace)
    throw new UsageError(`${prefix}pod and ${prefix}namespace name different namespaces`);
  return {
    ...parseRange(given.since ?? '24h', given.until ?? 'now', prefix, now),
    ...texts,
    pod,
    namespace,
    node: texts.node?.replace(/^nodes?\//i, ''),
    cause: texts.cause && causeOf(texts.cause, prefix),
    limit: 0,
  };
}

/** To follow another condition: that a column has one of the values of the filter's list of that name. */
export function andAmong(column: string, name: 'workloads' | 'pods' | 'nodes' | 'revisions', filter: Filter): string {
  const values = filter[name]?.map((_, index) => `{${name}${index}:String}`);
  return !values ? '' : values.length > 0 ? ` AND ${column} IN (${values.join(', ')})` : ' AND false';
}

/** To follow another condition. */
export function andFilters(filter: Filter, names: readonly Parameter[] = OF_EVENTS): string {
  return names
    .map((name) => (name === 'search' || filter[name] === undefined ? '' : ` AND ${CONDITIONS[name]}`))
    .join('');
}

/** Likewise, that a row is of the subject's pod or container. The table has an index on each of these many characters of an id. */
export function andSubject(filter: Filter, indexed: readonly number[]): string {
  const { scope, id } = filter;
  const starts = indexed
    .filter((length) => length <= Buffer.byteLength(id ?? ''))
    .map((length) => ` AND substring(container_id, 1, ${length}) = substring({id:String}, 1, ${length})`);
  return [
    scope === undefined ? '' : ` AND ${SCOPE} = {scope:String}`,
    andAmong('k8s_pod', 'pods', filter),
    id === undefined ? '' : ' AND startsWith(container_id, {id:String})',
    ...starts,
  ].join('');
}

export const utcText = (date: Date): string => date.toISOString().replace('T', ' ').replace('Z', '');

/** For people, in whole seconds. */
export const momentText = (time: Date | number): string => utcText(new Date(time)).slice(0, -4);

export function paramsOf({
  since,
  until,
  offset = 0,
  noExecs,
  workloads = [],
  pods = [],
  nodes = [],
  revisions = [],
  search,
  ...rest
}: Filter): Params {
  const lists = Object.entries({ workloads, pods, nodes, revisions }).flatMap(([name, list]) =>
    list.map((value, index) => [`${name}${index}`, value]),
  );
  return {
    ...Object.fromEntries([...Object.entries(rest).filter(([, value]) => value !== undefined), ...lists]),
    ...(rest.cluster === NO_CLUSTER && { cluster: '' }),
    ...termParams(search),
    offset,
    since: utcText(since),
    until: utcText(until),
  };
}
