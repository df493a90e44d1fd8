/** The statements that make the schema, or add to it. None drops a table or a column. */
import type { SchemaConfig } from '../config';
import { identifier, literal, qualified, settingsClause } from '../sql';
import { allColumns, type Column, workloadColumns } from './columns';
import {
  FAILURE_COLUMNS,
  failuresOf,
  INCIDENT_COLUMNS,
  incidentsOf,
  TIMELINE_COLUMNS,
  TIMELINE_EVENT,
  timelineOf,
} from './derived';

/** A container's id and pod are stored once for each block, so larger blocks save more than any codec. */
const LARGE_BLOCKS = { min_compress_block_size: 4 * 1024 * 1024, max_compress_block_size: 4 * 1024 * 1024 };
const YEAR_MS = 365 * 24 * 3_600_000;
/** How much of a container's id has an index in each table, which lets a prefix this long use it. */
export const ID_PREFIX = { events: 8, timeline: 4 };

export interface TableNames {
  /** What we write to and read from. In a cluster it is a Distributed table. */
  readonly events: string;
  /** Where the rows are. */
  readonly localEvents: string;
}

export function tableNames({ table, cluster_name }: Pick<SchemaConfig, 'table' | 'cluster_name'>): TableNames {
  return { events: table, localEvents: cluster_name ? `${table}_local` : table };
}

/** A table that a view fills from the events table. */
export interface Derived {
  readonly kind: 'incidents' | 'failures' | 'timeline';
  readonly name: string;
  readonly local: string;
  readonly view: string;
  readonly columns: readonly Column[];
  /** Its rows among those of an events table. More conditions may follow, after AND. */
  rowsOf(events: string): string;
}

export function derivedTables(config: SchemaConfig): Record<Derived['kind'], Derived> {
  const named = (kind: Derived['kind']): Omit<Derived, 'columns' | 'rowsOf'> => {
    const name = `${config.table}_${kind}`;
    return { kind, name, local: config.cluster_name ? `${name}_local` : name, view: `${name}_mv` };
  };
  const rowsOf = (events: string): string => failuresOf(events, workloadColumns(config.columns));
  return {
    incidents: { ...named('incidents'), columns: INCIDENT_COLUMNS, rowsOf: incidentsOf },
    failures: { ...named('failures'), columns: FAILURE_COLUMNS, rowsOf },
    timeline: { ...named('timeline'), columns: TIMELINE_COLUMNS, rowsOf: timelineOf },
  };
}

/** Copies its rows from the events table. More conditions may follow, after AND. */
export function fillDerived({ database, table }: SchemaConfig, { kind, name, columns, rowsOf }: Derived): string {
  const list = kind === 'incidents' ? '' : ` (${columns.map((column) => column.name).join(', ')})`;
  return `INSERT INTO ${qualified(database, name)}${list} ${rowsOf(qualified(database, table))}`;
}

type Index = SchemaConfig['indexes'][number];

const BLOOM = { type: 'bloom_filter(0.01)', granularity: 1 };
const byContainer = (prefix: number): Index[] => [
  { name: 'by_container', expression: 'container_id', ...BLOOM },
  { name: 'by_container_prefix', expression: `substring(container_id, 1, ${prefix})`, ...BLOOM },
];

/** Unlike a Bloom filter, it serves a search for the nodes that are not in a list. */
const BY_NODE: Index = { name: 'by_node', expression: 'node_id', type: 'set(0)', granularity: 1 };

function indexesOf({ indexes }: SchemaConfig): Index[] {
  return [...byContainer(ID_PREFIX.events), { name: 'by_pod', expression: 'k8s_pod', ...BLOOM }, ...indexes];
}

const indexSql = ({ name, expression, type, granularity }: Index): string =>
  `${identifier(name)} ${expression} TYPE ${type} GRANULARITY ${granularity}`;
const columnSql = ({ name, type, options }: Column): string =>
  `${identifier(name)} ${type}${options ? ` ${options}` : ''}`;
const partsOf = (columns: readonly Column[], indexes: readonly Index[]): string[] => [
  ...columns.map(columnSql),
  ...indexes.map((index) => `INDEX ${indexSql(index)}`),
];
const onCluster = ({ cluster_name, replicatedDatabase }: SchemaConfig): string =>
  cluster_name && !replicatedDatabase ? ` ON CLUSTER ${identifier(cluster_name)}` : '';

/** In milliseconds, of whole seconds. 0 is for ever. */
export function ttlOf({ ttl, incidents_ttl }: SchemaConfig, key: 'ttl' | 'incidents_ttl'): number {
  const ms = key === 'ttl' ? ttl : (incidents_ttl ?? (ttl && Math.max(YEAR_MS, 2 * ttl)));
  return Math.ceil(ms / 1000) * 1000;
}

export function engineOf({ table_engine, cluster_name, replicatedDatabase }: SchemaConfig): string {
  return (
    table_engine.name ?? (cluster_name || replicatedDatabase ? 'ReplicatedReplacingMergeTree' : 'ReplacingMergeTree')
  );
}

/** A Replicated database refuses a Keeper path and a replica's name. The engine's own parameters follow those. */
const KEEPER_PARAMS = /^\s*'(?:[^'\\]|\\.)*'\s*,\s*'(?:[^'\\]|\\.)*'\s*,?\s*/;

function ttlClause(ms: number): string[] {
  const seconds = Math.ceil(ms / 1000);
  const interval = seconds % 86_400 === 0 ? `${seconds / 86_400} DAY` : `${seconds} SECOND`;
  return ms > 0 ? [`TTL toDateTime(event_timestamp) + INTERVAL ${interval}`] : [];
}

function mergeTree(
  config: SchemaConfig,
  name: string,
  parts: readonly string[],
  layout: readonly string[],
  params: string,
): string {
  const own = config.replicatedDatabase ? params.replace(KEEPER_PARAMS, '') : params;
  // Nothing else holds a batch once our queue lets go of it.
  const durable = config.endpoint.includes('embedded') && {
    fsync_after_insert: 1,
    fsync_part_directory: 1,
    min_rows_to_fsync_after_merge: 1,
  };
  return [
    `CREATE TABLE IF NOT EXISTS ${qualified(config.database, name)}${onCluster(config)}`,
    `(\n  ${parts.join(',\n  ')}\n)`,
    `ENGINE = ${engineOf(config)}${own ? `(${own})` : ''}`,
    ...layout,
    settingsClause({
      ttl_only_drop_parts: 1,
      ...(name === tableNames(config).localEvents && LARGE_BLOCKS),
      ...config.table_settings,
      ...durable,
    }),
  ].join('\n');
}

function distributed(config: SchemaConfig, name: string, local: string): string {
  const { database, cluster_name = '' } = config;
  const engine = `Distributed(${literal(cluster_name)}, ${literal(database)}, ${literal(local)}, cityHash64(node_id))`;
  return `CREATE TABLE IF NOT EXISTS ${qualified(database, name)}${onCluster(config)} AS ${qualified(database, local)}\nENGINE = ${engine}`;
}

export function createDatabase(config: SchemaConfig): string {
  return `CREATE DATABASE IF NOT EXISTS ${identifier(config.database)}${onCluster(config)}`;
}

/** Two replicated tables cannot share a path in Keeper. */
function engineParams({ table_engine: { params } }: SchemaConfig, kind: Derived['kind']): string {
  return /\{(table|uuid)\}/.test(params) ? params : params.replace(/^\s*'([^']*?)\/?'/, `'$1_${kind}'`);
}

function createHistory(config: SchemaConfig, { kind, local, columns }: Derived): string {
  const layout = [
    'PARTITION BY toYYYYMM(event_timestamp)',
    `ORDER BY (event_type, event_timestamp, node_id, event_uuid${kind === 'failures' ? ', container_hash' : ''})`,
    ...ttlClause(ttlOf(config, 'incidents_ttl')),
  ];
  return mergeTree(config, local, columns.map(columnSql), layout, engineParams(config, kind));
}

/** A pod's rows lie together here. They expire with those of the events table. */
function createTimeline(config: SchemaConfig, { kind, local, columns }: Derived): string {
  const layout = [
    'PARTITION BY toDate(event_timestamp)',
    'PRIMARY KEY (k8s_pod, container_id)',
    `ORDER BY (k8s_pod, ${TIMELINE_EVENT})`,
    ...ttlClause(config.ttl),
  ];
  const parts = partsOf(columns, [...byContainer(ID_PREFIX.timeline), BY_NODE]);
  return mergeTree(config, local, parts, layout, engineParams(config, kind));
}

function createEvents(config: SchemaConfig): string {
  const layout = [
    'PARTITION BY toDate(event_timestamp)',
    'ORDER BY (event_timestamp, node_id, event_uuid)',
    ...ttlClause(config.ttl),
  ];
  const parts = partsOf(allColumns(config.columns), indexesOf(config));
  return mergeTree(config, tableNames(config).localEvents, parts, layout, config.table_engine.params);
}

function createView(config: SchemaConfig, { view, local, rowsOf }: Derived): string {
  const { database } = config;
  // Otherwise the view runs as whoever inserts, who would need to read every column.
  const definer = config.endpoint.includes('embedded') ? '' : '\nDEFINER = CURRENT_USER SQL SECURITY DEFINER';
  return `CREATE MATERIALIZED VIEW IF NOT EXISTS ${qualified(database, view)}${onCluster(config)} TO ${qualified(database, local)}${definer} AS
${rowsOf(qualified(database, tableNames(config).localEvents))}`;
}

/** Each table's statement by its name, in an order in which they can run. The incidents' table is first, and their view last. */
export function createTables(config: SchemaConfig): Map<string, string> {
  const { events, localEvents } = tableNames(config);
  const { incidents, failures, timeline } = derivedTables(config);
  const statements = new Map([
    [incidents.local, createHistory(config, incidents)],
    [failures.local, createHistory(config, failures)],
    [timeline.local, createTimeline(config, timeline)],
    [localEvents, createEvents(config)],
    [timeline.view, createView(config, timeline)],
    [failures.view, createView(config, failures)],
    [incidents.view, createView(config, incidents)],
  ]);
  if (config.cluster_name)
    for (const { name, local } of [incidents, failures, timeline, { name: events, local: localEvents }])
      statements.set(name, distributed(config, name, local));
  return statements;
}

export function addColumn(config: SchemaConfig, table: string, column: Column): string {
  return `ALTER TABLE ${qualified(config.database, table)}${onCluster(config)} ADD COLUMN IF NOT EXISTS ${columnSql(column)}`;
}

/** Writes a new column's default into the old rows. Left to be worked out on reading, it comes out wrong under some PREWHERE plans. */
export function materializeColumn(config: SchemaConfig, { name }: Column): string {
  return `ALTER TABLE ${qualified(config.database, tableNames(config).localEvents)}${onCluster(config)} MATERIALIZE COLUMN ${identifier(name)} SETTINGS mutations_sync = 2`;
}

export function addIndexes(config: SchemaConfig, existing: readonly string[]): string[] {
  const table = `${qualified(config.database, tableNames(config).localEvents)}${onCluster(config)}`;
  return indexesOf(config)
    .filter(({ name }) => !existing.includes(name))
    .map((index) => `ALTER TABLE ${table} ADD INDEX IF NOT EXISTS ${indexSql(index)}`);
}

export function changeTtl(config: SchemaConfig, table: string, ms: number): string {
  const change = ms > 0 ? `MODIFY ${ttlClause(ms)}` : 'REMOVE TTL';
  return `ALTER TABLE ${qualified(config.database, table)}${onCluster(config)} ${change}`;
}
