/** The part of a `clickhouse` exporter's config that everything else needs, so that only the exporter knows the rest. */
import type { TlsConfig } from '../config/tls';
import type { Settings } from './sql';

interface Location {
  readonly endpoint: readonly (URL | 'embedded')[];
  readonly database: string;
}

export interface ConnectionConfig extends Location {
  readonly username: string;
  readonly password: string;
  readonly tls: TlsConfig;
  readonly proxy_url?: URL;
  readonly compress: boolean;
  /** In milliseconds, like the TTLs; 0 is none. */
  readonly timeout: number;
}

/** An entry of the config's `columns`. */
export interface ExtraColumn {
  readonly name: string;
  readonly attribute?: string;
  readonly type: string;
}

export interface SchemaConfig extends Location {
  readonly table: string;
  readonly ttl: number;
  readonly incidents_ttl?: number;
  /** A default must not delete rows from a table that exists. */
  readonly givenKeys?: readonly string[];
  /** Not a key: the database has an engine that spreads DDL and chooses Keeper paths by itself. */
  readonly replicatedDatabase?: boolean;
  readonly cluster_name?: string;
  readonly table_engine: { readonly name?: string; readonly params: string };
  readonly table_settings: Settings;
  readonly columns: readonly ExtraColumn[];
  readonly indexes: readonly { name: string; expression: string; type: string; granularity: number }[];
}
