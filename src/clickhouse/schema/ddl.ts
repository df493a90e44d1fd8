/** The statements that make the schema, or add to it. None drops anything. */
import { Attr } from '../../model/names';
import type { SchemaConfig } from '../config';
import { identifier, literal, qualified, settingsClause } from '../sql';
import { allColumns, type Column } from './columns';

/** A container's id and pod are stored once for each block, so larger blocks save more than any codec. */
const LARGE_BLOCKS = { min_compress_block_size: 4 * 1024 * 1024, max_compress_block_size: 4 * 1024 * 1024 };
const YEAR_MS = 365 * 24 * 3_600_000;
/** How much of a container's id has an index, which lets a prefix this long use it. */
export const ID_PREFIX = 8;

export interface TableNames {
  /** What we write to and read from. In a cluster these two are Distributed tables. */
  readonly events: string;
  readonly incidents: string;
  /** Where the rows are. */
  readonly localEvents: string;
  readonly localIncidents: string;
  readonly view: string;
}

export function tableNames({ table, cluster_name }: Pick<SchemaConfig, 'table' | 'cluster_name'>): TableNames {
  const local = cluster_name ? '_local' : '';
  return {
    events: table,
    incidents: `${table}_incidents`,
    localEvents: table + local,
    localIncidents: `${table}_incidents${local}`,
    view: `${table}_incidents_mv`,
  };
}

const COPIED = [
  'event_timestamp',
  'node_id',
  'event_uuid',
  'namespace',
  'event_type',
  'container_id',
  'image_name',
  'container_kind',
  'k8s_namespace',
  'k8s_pod',
  'k8s_container',
  'exit_code',
  'exit_reason',
];

const INCIDENT_COLUMNS: readonly Column[] = [
  ...allColumns([]).filter(({ name }) => COPIED.includes(name)),
  { name: 'lifetime_ms', type: 'Nullable(Int64)' },
  { name: 'gap', type: 'String', options: 'CODEC(ZSTD(3))' },
];

/** A container's own exit: not a probe's, not a pause container's, and not a duplicate. */
export const OWN_EXIT = `event_type = 'TaskExit' AND exec_id = '' AND container_kind != 'sandbox' AND attributes['${Attr.exitDuplicate}'] != 'true'`;

/** The incidents among the rows of an events table. */
export function incidentsOf(events: string): string {
  return `SELECT ${COPIED.join(', ')},
  toInt64OrNull(attributes['${Attr.lifetimeMs}']) AS lifetime_ms,
  if(event_type = 'CollectorGap', event_payload, '') AS gap
FROM ${events}
WHERE (event_type IN ('TaskOOM', 'CollectorGap') OR (${OWN_EXIT} AND exit_code != 0))`;
}

function indexesOf({ indexes }: SchemaConfig): { name: string; sql: string }[] {
  const bloom = { type: 'bloom_filter(0.01)', granularity: 1 };
  return [
    { name: 'by_container', expression: 'container_id', ...bloom },
    { name: 'by_container_prefix', expression: `substring(container_id, 1, ${ID_PREFIX})`, ...bloom },
    { name: 'by_pod', expression: 'k8s_pod', ...bloom },
    ...indexes,
  ].map(({ name, expression, type, granularity }) => ({
    name,
    sql: `${identifier(name)} ${expression} TYPE ${type} GRANULARITY ${granularity}`,
  }));
}

const columnSql = ({ name, type, options }: Column): string =>
  `${identifier(name)} ${type}${options ? ` ${options}` : ''}`;
const onCluster = ({ cluster_name }: SchemaConfig): string =>
  cluster_name ? ` ON CLUSTER ${identifier(cluster_name)}` : '';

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
  const engine =
    config.table_engine.name ?? (config.cluster_name ? 'ReplicatedReplacingMergeTree' : 'ReplacingMergeTree');
  // Nothing else holds a batch once our queue lets go of it.
  const durable = config.endpoint.includes('embedded') && {
    fsync_after_insert: 1,
    fsync_part_directory: 1,
    min_rows_to_fsync_after_merge: 1,
  };
  return [
    `CREATE TABLE IF NOT EXISTS ${qualified(config.database, name)}${onCluster(config)}`,
    `(\n  ${parts.join(',\n  ')}\n)`,
    `ENGINE = ${engine}${params ? `(${params})` : ''}`,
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

/** Each table's statement by its name, in an order in which they can run. */
export function createTables(config: SchemaConfig): Map<string, string> {
  const { database, ttl, table_engine } = config;
  const names = tableNames(config);
  const incidentsTtl = config.incidents_ttl ?? (ttl && Math.max(YEAR_MS, 2 * ttl));
  // Two replicated tables cannot share a path in Keeper.
  const incidentsParams = /\{(table|uuid)\}/.test(table_engine.params)
    ? table_engine.params
    : table_engine.params.replace(/^\s*'([^']*?)\/?'/, "'$1_incidents'");
  const incidentsLayout = [
    'PARTITION BY toYYYYMM(event_timestamp)',
    'ORDER BY (event_type, event_timestamp, node_id, event_uuid)',
    ...ttlClause(incidentsTtl),
  ];
  const eventsLayout = [
    'PARTITION BY toDate(event_timestamp)',
    'ORDER BY (event_timestamp, node_id, event_uuid)',
    ...ttlClause(ttl),
  ];
  const eventsParts = [
    ...allColumns(config.columns).map(columnSql),
    ...indexesOf(config).map(({ sql }) => `INDEX ${sql}`),
  ];
  // Otherwise the view runs as whoever inserts, who would need to read every column.
  const definer = config.endpoint.includes('embedded') ? '' : '\nDEFINER = CURRENT_USER SQL SECURITY DEFINER';
  const view = `CREATE MATERIALIZED VIEW IF NOT EXISTS ${qualified(database, names.view)}${onCluster(config)} TO ${qualified(database, names.localIncidents)}${definer} AS`;
  const statements = new Map([
    [
      names.localIncidents,
      mergeTree(config, names.localIncidents, INCIDENT_COLUMNS.map(columnSql), incidentsLayout, incidentsParams),
    ],
    [names.localEvents, mergeTree(config, names.localEvents, eventsParts, eventsLayout, table_engine.params)],
    [names.view, `${view}\n${incidentsOf(qualified(database, names.localEvents))}`],
  ]);
  if (config.cluster_name) {
    statements.set(names.incidents, distributed(config, names.incidents, names.localIncidents));
    statements.set(names.events, distributed(config, names.events, names.localEvents));
  }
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
    .map(({ sql }) => `ALTER TABLE ${table} ADD INDEX IF NOT EXISTS ${sql}`);
}
