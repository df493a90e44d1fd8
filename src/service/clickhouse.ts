import type { ConnectionConfig, SchemaConfig } from '../clickhouse/config';
import type { Reader } from '../clickhouse/connections/connection';
import { openReader } from '../clickhouse/connections/reader';
import { fullSchema, upgradeSteps } from '../clickhouse/schema/upgrade';
import { suggest } from '../config/suggest';
import { clickhouseExporter } from '../exporters/clickhouse';
import { UsageError } from '../model/errors';
import { hideSecret } from '../telemetry/log';
import { inUse, type Plan } from './plan';

export interface Target {
  readonly config: SchemaConfig;
  /** Opens a read-only connection for the length of `use`. */
  read<T>(use: (reader: Reader) => Promise<T>): Promise<T>;
  /** With `upgrade`, only what the server lacks. */
  schema(upgrade: boolean): Promise<string[]>;
}

/** The ClickHouse that a config writes to: the exporter named `wanted`, or else the first. */
export function clickhouseOf(plan: Plan, dataDir: string, wanted?: string): Target {
  const all = [...inUse(plan, 'exporters'), ...plan.exporters.values()].filter(
    ({ definition }) => definition.type === clickhouseExporter.type,
  );
  if (all.length === 0)
    throw new UsageError(
      'this config has no clickhouse exporter; add one, or leave out --config for the embedded store',
    );
  const planned = all.find(({ id }) => id === (wanted ?? id));
  if (!planned)
    throw new UsageError(
      `there is no clickhouse exporter "${wanted}"; ${suggest(wanted ?? '', [...new Set(all.map(({ id }) => id))])}`,
    );
  for (const secret of plan.secrets) hideSecret(secret);
  const config = planned.config as typeof planned.config & ConnectionConfig & SchemaConfig;

  async function read<T>(use: (reader: Reader) => Promise<T>): Promise<T> {
    const reader = openReader(config, { id: planned?.id ?? '', dataDir });
    try {
      return await use(reader);
    } finally {
      await reader.close();
    }
  }
  return {
    config,
    read,
    schema: async (upgrade) => (upgrade ? read((reader) => upgradeSteps(reader, config)) : fullSchema(config)),
  };
}
