/** The statements that make the schema, or add to it. None drops a table or a column. */
import type { SchemaConfig } from '../config';
import { identifier, literal, qualified, settingsClause } from '../sql';
import { allColumns, type Column } from './columns';
import { type Derived, derivedTables, eventsOf } from './derived';
import { BLOOM, type Index } from './small-table';
import { byContainer, ID_PREFIX } from './timeline';

/** A container's id and pod are stored once for each block, so larger blocks save more than any codec. */
const LARGE_BLOCKS = { min_compress_block_size: 4 * 1024 * 1024, max_compress_block_size: 4 * 1024 * 1024 };
const YEAR_MS = 365 * 24 * 3_600_000;

export interface TableNames {
  /** What we write to and read from. In a cluster it is a Distributed table. */
  readonly events: string;
  /** Where the rows are. */
  readonly localEvents: string;
}

export function tableNames({ table, cluster_name }: Pick<SchemaConfig, 'table' | 'cluster_name'>): TableNames {
  return { events: table, localEvents: cluster_name ? `${table}_local` : table };
}

function indexesOf({ indexes }: SchemaConfig): Index[] {
  return [...byContainer(ID_PREFIX.events), { name: 'by_pod', expression: 'k8s_pod', ...BLOOM }, ...indexes];
}

const indexSql = ({ name, expression, type, granularity }: Index): string =>
  `${identifier(name)} ${expression} TYPE ${type} GRANULARITY ${granularity}`;
const columnSql = ({ name, type, fill, options }: Column): string =>
  [identifier(name), type, fill && `DEFAULT ${fill}`, options].filter(Boolean).join(' ');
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

/** A summary is replicated if the other tables are. */
export function engineOf({ table_engine, cluster_name, replicatedDatabase }: SchemaConfig, isSummary = false): string {
  const engine =
    table_engine.name ?? (cluster_name || replicatedDatabase ? 'ReplicatedReplacingMergeTree' : 'ReplacingMergeTree');
  return isSummary ? engine.replace(/^(Replicated|Shared)?.*/, '$1AggregatingMergeTree') : engine;
}

/** A Replicated database refuses a Keeper path and a replica's name. The engine's own parameters follow those. */
const KEEPER_PARAMS = /^\s*'(?:[^'\\]|\\.)*'\s*,\s*'(?:[^'\\]|\\.)*'\s*,?\s*/;

function ttlClause(ms: number): string[] {
  const seconds = Math.ceil(ms / 1000);
  const interval = seconds % 86_400 === 0 ? `${seconds / 86_400} DAY` : `${seconds} SECOND`;
  return ms > 0 ? [`TTL toDateTime(event_timestamp) + INTERVAL ${interval}`] : [];
}

type Shape = Pick<Derived, 'columns' | 'indexes' | 'layout' | 'settings' | 'ttl' | 'summarisedBy'>;

function mergeTree(config: SchemaConfig, name: string, shape: Shape, params: string): string {
  const own = config.replicatedDatabase ? params.replace(KEEPER_PARAMS, '') : params;
  // Nothing else holds a batch once our queue lets go of it.
  const durable = config.endpoint.includes('embedded') && {
    fsync_after_insert: 1,
    fsync_part_directory: 1,
    min_rows_to_fsync_after_merge: 1,
  };
  return [
    `CREATE TABLE IF NOT EXISTS ${qualified(config.database, name)}${onCluster(config)}`,
    `(\n  ${partsOf(shape.columns, shape.indexes ?? []).join(',\n  ')}\n)`,
    `ENGINE = ${engineOf(config, Boolean(shape.summarisedBy))}${own ? `(${own})` : ''}`,
    ...shape.layout,
    ...ttlClause(ttlOf(config, shape.ttl)),
    settingsClause({
      ttl_only_drop_parts: 1,
      ...shape.settings,
      ...config.table_settings,
      ...durable,
    }),
  ].join('\n');
}

function distributed(config: SchemaConfig, name: string, local: string, key = 'node_id'): string {
  const { database, cluster_name = '' } = config;
  const engine = `Distributed(${literal(cluster_name)}, ${literal(database)}, ${literal(local)}, cityHash64(${key}))`;
  return `CREATE TABLE IF NOT EXISTS ${qualified(database, name)}${onCluster(config)} AS ${qualified(database, local)}\nENGINE = ${engine}`;
}

export function createDatabase(config: SchemaConfig): string {
  return `CREATE DATABASE IF NOT EXISTS ${identifier(config.database)}${onCluster(config)}`;
}

/** Two replicated tables cannot share a path in Keeper. A summary's engine takes only that and the replica's name. */
function engineParams({ table_engine }: SchemaConfig, { kind, summarisedBy }: Derived): string {
  const params = summarisedBy
    ? (KEEPER_PARAMS.exec(table_engine.params)?.[0].replace(/,\s*$/, '') ?? '')
    : table_engine.params;
  return /\{(table|uuid)\}/.test(params) ? params : params.replace(/^\s*'([^']*?)\/?'/, `'$1_${kind}'`);
}

function createEvents(config: SchemaConfig): string {
  const shape = {
    columns: allColumns(config.columns),
    indexes: indexesOf(config),
    layout: ['PARTITION BY toDate(event_timestamp)', 'ORDER BY (event_timestamp, node_id, event_uuid)'],
    settings: LARGE_BLOCKS,
    ttl: 'ttl',
  } as const;
  return mergeTree(config, tableNames(config).localEvents, shape, config.table_engine.params);
}

const viewQuery = (config: SchemaConfig, { rowsOf }: Derived): string =>
  rowsOf({ ...eventsOf(config), from: qualified(config.database, tableNames(config).localEvents) });

function createView(config: SchemaConfig, table: Derived): string {
  const [view, local] = [table.view, table.local].map((name) => qualified(config.database, name));
  // Otherwise the view runs as whoever inserts, who would need to read every column.
  const definer = config.endpoint.includes('embedded') ? '' : '\nDEFINER = CURRENT_USER SQL SECURITY DEFINER';
  return `CREATE MATERIALIZED VIEW IF NOT EXISTS ${view}${onCluster(config)} TO ${local}${definer} AS\n${viewQuery(config, table)}`;
}

/** No insert passes it by, as one would between dropping the view and making it again. */
export function changeView(config: SchemaConfig, table: Derived): string {
  return `ALTER TABLE ${qualified(config.database, table.view)}${onCluster(config)} MODIFY QUERY\n${viewQuery(config, table)}`;
}

/** Each table's statement by its name, in an order in which they can run. The incidents' table is first, and their view last. */
export function createTables(config: SchemaConfig): Map<string, string> {
  const { events, localEvents } = tableNames(config);
  const small = Object.values(derivedTables(config));
  const statements = new Map<string, string>();
  for (const table of small)
    statements.set(table.local, mergeTree(config, table.local, table, engineParams(config, table)));
  statements.set(localEvents, createEvents(config));
  for (const table of small.toReversed()) statements.set(table.view, createView(config, table));
  if (!config.cluster_name) return statements;
  for (const { name, local, shardedBy } of small) statements.set(name, distributed(config, name, local, shardedBy));
  return statements.set(events, distributed(config, events, localEvents));
}

export function addColumn(config: SchemaConfig, table: string, column: Column): string {
  return `ALTER TABLE ${qualified(config.database, table)}${onCluster(config)} ADD COLUMN IF NOT EXISTS ${columnSql(column)}`;
}

/** Writes a new column's default into the old rows. Left to be worked out on reading, it comes out wrong under some PREWHERE plans. */
export function materializeColumn(config: SchemaConfig, { name }: Column, waits: boolean): string {
  return `ALTER TABLE ${qualified(config.database, tableNames(config).localEvents)}${onCluster(config)} MATERIALIZE COLUMN ${identifier(name)} SETTINGS mutations_sync = ${waits ? 2 : 0}`;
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
