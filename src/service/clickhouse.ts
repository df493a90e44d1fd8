import type { SchemaConfig } from '../clickhouse/config';
import type { Reader } from '../clickhouse/connections/connection';
import { openReader, type ReadOptions } from '../clickhouse/connections/reader';
import { type GrantGroup, grantsFor } from '../clickhouse/schema/grants';
import { databaseEngine, suitedTo } from '../clickhouse/schema/inspect';
import { fullSchema, upgradeSteps } from '../clickhouse/schema/upgrade';
import { suggest } from '../config/suggest';
import { type ClickHouseConfig, clickhouseExporter } from '../exporters/clickhouse';
import { messageOf, UsageError } from '../model/errors';
import { hideSecret } from '../telemetry/log';
import { givenKeysOf, inUse, type Plan } from './plan';

/** These can be printed with no server, so one that is silent must not hold them up for long. */
const LOOK_MS = 5000;

type Tell = (notice: string) => void;

export interface Target {
  readonly config: SchemaConfig;
  /** Opens a read-only connection for the length of `use`. */
  read<T>(use: (reader: Reader) => Promise<T>, options?: ReadOptions): Promise<T>;
  /** With `upgrade`, only what the server lacks. */
  schema(upgrade: boolean, tell: Tell): Promise<string[]>;
  grants(tell: Tell): Promise<GrantGroup[]>;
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
  const config = { ...(planned.config as ClickHouseConfig), givenKeys: givenKeysOf(planned) };

  async function read<T>(use: (reader: Reader) => Promise<T>, options?: ReadOptions): Promise<T> {
    const reader = openReader(config, { id: planned?.id ?? '', dataDir }, options);
    try {
      return await use(reader);
    } finally {
      await reader.close();
    }
  }

  async function suited(tell: Tell): Promise<typeof config> {
    if (config.endpoint.includes('embedded')) return config;
    const signal = AbortSignal.timeout(LOOK_MS);
    const engine = await read((reader) => databaseEngine(reader, config, { signal }), { inDatabase: false }).catch(
      (error) =>
        void tell(
          `this assumes that the database does not have the Replicated engine, since we could not look: ${messageOf(error)}`,
        ),
    );
    return suitedTo(config, engine);
  }

  return {
    config,
    read,
    schema: async (upgrade, tell) =>
      upgrade
        ? read((reader) => upgradeSteps(reader, config, tell), { inDatabase: false })
        : fullSchema(await suited(tell)),
    async grants(tell) {
      if (config.endpoint.includes('embedded'))
        throw new UsageError('the embedded store has no users, and needs no grants');
      return grantsFor(await suited(tell));
    },
  };
}
