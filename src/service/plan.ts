/** From config files to a checked description of what to run. Nothing is started, and no data is touched. */
import type { z } from 'zod';
import { check } from '../config/check';
import type { Findings } from '../config/collector-keys';
import { type Files, loadTree, type Sources } from '../config/load';
import { withPatternLimit } from '../config/pattern-size';
import type { SendingConfig } from '../config/sending';
import type { Environment } from '../config/substitute';
import { suggest } from '../config/suggest';
import { ConfigError, type Entry, fail, isNull, type MapNode, type Path, positionOf } from '../config/tree';
import { packageFile } from '../model/product';
import { printable } from '../model/wording';
import { adviceOnAbsent } from './absent';
import { COMPONENTS, type Definitions, listed, SECTIONS, type Section, typesOf } from './components';
import { type ServiceConfig, serviceSchema } from './service-schema';

const MAX_ERRORS_SHOWN = 20;
const ID = /^([A-Za-z]\w{0,62})(?:\/([^\s\p{C}\p{S}]{1,64}))?$/u;

export interface Planned<S extends Section> {
  readonly id: string;
  /** The id with its type's main name, which stays the same if the user moves from an alias. */
  readonly name: string;
  readonly definition: Definitions[S];
  readonly config: S extends 'exporters' ? SendingConfig : unknown;
  readonly entry: Entry;
}

export type Plan = { readonly [S in Section]: ReadonlyMap<string, Planned<S>> } & {
  readonly service: ServiceConfig;
  readonly serviceEntry: Entry;
  readonly notices: readonly string[];
  readonly secrets: readonly string[];
  readonly files: Files;
};

function entriesOf(entry: Entry | undefined, name: string): MapNode['entries'] {
  if (!entry || isNull(entry.node)) return new Map();
  if (entry.node.kind !== 'map') fail(entry.keyAt, `${name} must be a map, with a key and a colon for each entry`);
  return entry.node.entries;
}

function planSection<S extends Section>(section: S, root: MapNode, findings: Findings): Map<string, Planned<S>> {
  const planned = new Map<string, Planned<S>>();
  const definitions: readonly Definitions[S][] = COMPONENTS[section];
  for (const [id, entry] of entriesOf(root.entries.get(section), section)) {
    const problem = (message: string): number => findings.errors.push(`${entry.keyAt}: ${message}`);
    const [, type] = ID.exec(id) ?? [];
    const definition = definitions.find((known) => type !== undefined && typesOf(known).includes(type));
    if (!type)
      problem(
        `"${id}" is not an id; write type or type/name, with no spaces or symbols and a name of at most 64 characters`,
      );
    else if (!definition)
      problem(
        `there is no ${section.slice(0, -1)} "${type}"; ${
          adviceOnAbsent(section, type, entry.node) ??
          suggest(
            type,
            listed(section).map((known) => known.type),
          )
        }`,
      );
    else {
      const name = definition.type + id.slice(type.length);
      // The two would share a queue.
      const twin = section === 'exporters' && [...planned.values()].find((other) => other.name === name);
      if (twin)
        problem(`${id} and ${twin.id} are two spellings of one id; give one a name, as in ${definition.type}/2`);
      const config = check(entry, definition.schema as z.ZodType<Planned<S>['config']>, id, findings);
      planned.set(id, { id, name, definition, config: config as Planned<S>['config'], entry });
    }
  }
  return planned;
}

function authenticatorTrouble({ extensions, service }: Plan, id: string): string | undefined {
  const planned = extensions.get(id);
  if (!planned) return `names "${id}", which is not defined under extensions; ${suggest(id, [...extensions.keys()])}`;
  // Its own mistakes have been told.
  if (planned.config === undefined) return undefined;
  if (!planned.definition.authenticates?.(planned.config))
    return `names "${id}", which cannot log in here; use basicauth with client_auth, bearertokenauth with a token or a file that something else renews, or headers`;
  return service.extensions.includes(id)
    ? undefined
    : `names "${id}", which is not in service.extensions; list it there`;
}

function checkReferences(root: MapNode, plan: Plan, errors: string[]): void {
  const { service } = plan;
  const problem = (path: Path, message: string): number => errors.push(`${positionOf(root, path)}: ${message}`);
  function checkList(section: Section, ids: readonly string[], path: Path): void {
    const defined = [...entriesOf(root.entries.get(section), section).keys()];
    for (const [index, id] of ids.entries()) {
      const say = (message: string): number => problem([...path, index], `${path.join('.')} ${message}`);
      if (!defined.includes(id))
        say(
          `names "${id}", which is not defined under ${section}; ${defined.length > 0 ? suggest(id, defined) : 'define it there'}`,
        );
      else if (ids.indexOf(id) < index) say(`names "${id}" twice; remove one`);
    }
  }
  checkList('extensions', service.extensions, ['service', 'extensions']);
  if (Object.keys(service.pipelines).length === 0)
    problem(['service', 'pipelines'], 'service.pipelines needs a pipeline, such as logs');
  for (const [id, pipeline] of Object.entries(service.pipelines)) {
    for (const section of ['receivers', 'processors', 'exporters'] as const)
      checkList(section, pipeline[section], ['service', 'pipelines', id, section]);
  }
  for (const { id, config } of plan.exporters.values()) {
    const trouble = config?.auth && authenticatorTrouble(plan, config.auth);
    if (trouble) problem(['exporters', id, 'auth', 'authenticator'], `${id}.auth.authenticator ${trouble}`);
    const storage = config?.sending_queue.storage;
    if (storage === undefined || (service.extensions.includes(storage) && storage.split('/')[0] === 'file_storage'))
      continue;
    const advice = 'list it there, or remove storage to keep the queue in the data directory';
    problem(
      ['exporters', id, 'sending_queue', 'storage'],
      `${id}.sending_queue.storage names "${storage}", which is no file_storage in service.extensions; ${advice}`,
    );
  }
}

function checkNames(root: MapNode, errors: string[]): void {
  const known = [...SECTIONS, 'service'];
  for (const [key, { keyAt, node }] of root.entries) {
    // x- keys are a place for anchors.
    if (
      known.includes(key) ||
      key.startsWith('x-') ||
      (key === 'connectors' && (isNull(node) || (node.kind === 'map' && node.entries.size === 0)))
    )
      continue;
    const advice =
      key === 'connectors'
        ? 'connectors are not supported; run them in a Collector behind an OTLP exporter'
        : suggest(key, known);
    errors.push(`${keyAt}: the config has no key "${key}"; ${advice}`);
  }
  const pipelines = entriesOf(root.entries.get('service'), 'service').get('pipelines');
  for (const [id, { keyAt }] of entriesOf(pipelines, 'service.pipelines')) {
    const [, type = id] = ID.exec(id) ?? [];
    if (/^(traces|metrics|profiles)$/.test(type))
      errors.push(
        `${keyAt}: a ${type} pipeline is not supported, since events are logs; remove ${id}, and leave ${type} to a Collector`,
      );
    else if (type !== 'logs')
      errors.push(`${keyAt}: a pipeline's id is logs or logs/NAME, not "${id}"; ${suggest(type, ['logs'])}`);
  }
}

function noticesOf(exporters: Plan['exporters'], { ignored }: Findings): string[] {
  const inRequests = [...exporters.values()].filter(
    ({ config: { sending_queue: queue } }) => queue.queue_size && (queue.sizer ?? 'requests') === 'requests',
  );
  if (inRequests.length > 0) {
    ignored.set(
      'the queue holds records, not requests, and is capped at 1 GiB; set sizer to items or bytes',
      inRequests.map(({ id }) => `${id}.sending_queue.queue_size`),
    );
  }
  const parts = [...ignored].map(([reason, keys]) => `${keys.join(', ')} (${reason})`);
  return parts.length > 0 ? [`these keys have no effect here: ${parts.join('; ')}`] : [];
}

function ownNotices(plan: Plan): string[] {
  return SECTIONS.flatMap((section) => [...plan[section].values()]).flatMap(
    ({ id, entry, definition, config }) =>
      definition
        .notices?.(config)
        .map((notice) => printable(`${entry.keyAt}: ${id}${notice.startsWith('is ') ? ' ' : '.'}${notice}`)) ?? [],
  );
}

/** Throws a ConfigError that lists every mistake found. With no config, takes the default one. */
export function makePlan(sources: Sources, env: Environment = process.env): Plan {
  const configs = sources.configs.length > 0 ? sources.configs : [packageFile('config', 'default.yaml')];
  const { tree, warnings, files } = loadTree({ ...sources, configs }, env);
  const root = tree as MapNode;
  const findings: Findings = { errors: [], ignored: new Map(), secrets: [] };
  const { errors } = findings;
  checkNames(root, errors);
  const components = withPatternLimit(() => ({
    receivers: planSection('receivers', root, findings),
    processors: planSection('processors', root, findings),
    exporters: planSection('exporters', root, findings),
    extensions: planSection('extensions', root, findings),
  }));
  const serviceEntry = root.entries.get('service');
  if (!serviceEntry && errors.length === 0)
    errors.push(`${root.at}: the config has no service; add service.pipelines.logs, with receivers and exporters`);
  const service = serviceEntry && check(serviceEntry, serviceSchema, 'service', findings);
  const plan = serviceEntry &&
    service && { ...components, service, serviceEntry, notices: warnings, secrets: findings.secrets, files };
  if (plan) checkReferences(root, plan, errors);
  if (plan && errors.length === 0)
    return { ...plan, notices: [...warnings, ...noticesOf(plan.exporters, findings), ...ownNotices(plan)] };
  const more = errors.length > MAX_ERRORS_SHOWN ? [`and ${errors.length - MAX_ERRORS_SHOWN} more`] : [];
  // An unset variable is often the reason for a missing value.
  throw new ConfigError([...warnings, ...errors.slice(0, MAX_ERRORS_SHOWN), ...more].map(printable).join('\n'));
}

/** The components that the service section names; the others are checked, but not run. */
export function inUse<S extends Section>(plan: Plan, section: S): Planned<S>[] {
  const { extensions, pipelines } = plan.service;
  const ids =
    section === 'extensions'
      ? extensions
      : Object.values(pipelines).flatMap((pipeline) => pipeline[section as Exclude<Section, 'extensions'>]);
  return [...(plan[section] as ReadonlyMap<string, Planned<S>>).values()].filter(({ id }) => ids.includes(id));
}

/** An exporter's queues. From the second on, their ids end in `#2`, `#3` and so on. */
export function backEndsOf(planned: Planned<'exporters'>): Planned<'exporters'>[] {
  const configs = (planned.definition.split?.(planned.config) ?? [planned.config]) as SendingConfig[];
  return configs.map((config, index) => {
    const suffix = index > 0 ? `#${index + 1}` : '';
    return { ...planned, id: planned.id + suffix, name: planned.name + suffix, config };
  });
}

export function givenKeysOf({ entry: { node } }: Planned<Section>): string[] {
  return node.kind === 'map' ? [...node.entries].filter(([, entry]) => !isNull(entry.node)).map(([key]) => key) : [];
}
