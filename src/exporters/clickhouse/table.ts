import { selectRows } from '../../clickhouse/connections/connection';
import { ClickHouseError, codeIn } from '../../clickhouse/errors';
import { allColumns } from '../../clickhouse/schema/columns';
import { createTables, tableNames } from '../../clickhouse/schema/ddl';
import { type Derived, derivedTables, eventsOf, fillDerived } from '../../clickhouse/schema/derived';
import { databaseEngine, inspect, type Schema, sees, suitedTo } from '../../clickhouse/schema/inspect';
import { keptFor, ttlChanges } from '../../clickhouse/schema/ttl';
import { qualified, type Settings } from '../../clickhouse/sql';
import { AS_ADMINISTRATOR, createMissing, restoreDropped, type Session, upgradeEmbedded } from './administer';
import type { Retention } from './expiry';
import { type RowFormat, rowFormat } from './rows';

/** The events table of one server, as we found it. */
export interface Table {
  /** Quoted. */
  readonly name: string;
  /** The small tables that it may have. One is `visible` if this user sees it and its view. If not, it may not exist. */
  readonly derived: readonly {
    readonly kind: Derived['kind'];
    readonly name: string;
    readonly visible: boolean;
    /** The statement that copies the events that meet a condition. */
    fill(where: string): string;
  }[];
  /** What any insert into it, or into its small tables, must set. */
  readonly settings: Settings;
  readonly format: RowFormat;
  readonly isSharded: boolean;
  /** Undefined if it keeps rows for ever, or by rules of its own. */
  readonly retention: Retention | undefined;
  /** The statement that makes each of our tables here. */
  statements(): ReadonlyMap<string, string>;
}

async function retentionOf({ connection, config, signal }: Session, schema: Schema): Promise<Retention | undefined> {
  const ms = keptFor(schema, tableNames(config).localEvents);
  if (!ms) return undefined;
  const [[seconds] = []] = await selectRows<[number]>(connection, 'SELECT toUnixTimestamp(now())', {}, { signal });
  return { ms, serverAheadMs: Number(seconds) * 1000 - performance.now() };
}

/** What differs from the config, and that only an administrator can change. */
function mismatches({ config }: Session, schema: Schema, name: string): string[] {
  const lacking = config.columns.filter((column) => !schema.columns.has(column.name)).map((column) => column.name);
  const engine = schema.engines.get(tableNames(config).localEvents) ?? '';
  const ttls = ttlChanges(config, schema);
  const ttlAdvice = `${ttls.every(({ sql }) => sql) ? '' : 'write the TTL that you want in the config; then, '}${AS_ADMINISTRATOR}`;
  return [
    lacking.length > 0 &&
      `${name} has no column ${lacking.join(', ')}; "containerd-collector schema --upgrade" prints the steps to add it`,
    ttls.length > 0 && `${ttls.map(({ text }) => text).join('; ')}; ${ttlAdvice}`,
    config.replicatedDatabase &&
      /^(?!Replicated|Shared)\w*MergeTree$/.test(engine) &&
      `${name} is a ${engine} in a replicated database, so each replica has only the rows that it was sent; copy them to a new table`,
  ].filter((text) => typeof text === 'string');
}

/** We see the tables of one server only. And another node may have made this one again since our insert failed. */
async function isGoneFromAShard({ connection, config, signal }: Session, local: string): Promise<boolean> {
  const { events, localEvents } = tableNames(config);
  const { name } =
    [...Object.values(derivedTables(config)), { name: events, local: localEvents }].find(
      (table) => table.local === local,
    ) ?? {};
  if (!name || name === local) return false;
  const count = connection.select(`SELECT count() FROM ${qualified(config.database, name)}`, {}, { signal });
  return count.then(
    () => false,
    (error) => codeIn(error) !== undefined || Promise.reject(error),
  );
}

/** Looks first, and creates only what is missing. `lost` is a table that the server said it lacks, perhaps on another shard. */
export async function openTable(
  given: Omit<Session, 'hasDatabase'>,
  warn: (message: string) => void,
  lost?: string,
): Promise<Table> {
  const { connection, signal } = given;
  const look = (): Promise<Schema> => inspect(connection, given.config, { signal });
  let schema = await look();
  const engine = await databaseEngine(connection, given.config, { signal });
  const config = suitedTo(given.config, engine);
  const session = { ...given, config, hasDatabase: engine !== undefined };
  if (lost && (await isGoneFromAShard(session, lost)))
    schema = { ...schema, engines: new Map([...schema.engines].filter(([name]) => name !== lost)) };
  if (config.create_schema)
    for (const step of [createMissing, restoreDropped, upgradeEmbedded])
      if (await step(session, schema)) schema = await look();
  const name = qualified(config.database, config.table);
  if (schema.columns.size === 0) {
    const advice = 'create it with the output of "containerd-collector schema", and grant INSERT on it';
    throw new ClickHouseError(`${connection.name} has no table ${name} that this user may see; ${advice}`, {
      needsOperator: true,
    });
  }
  for (const message of mismatches(session, schema, name)) warn(message);
  const isSharded = schema.engines.get(config.table) === 'Distributed';
  const isLikely = ({ kind }: Derived): boolean =>
    schema.columns.has(kind === 'incidents' ? 'attributes' : 'k8s_cluster');
  const events = eventsOf(config, schema.columns);
  return {
    name,
    derived: Object.values(derivedTables(config))
      .filter((table) => sees(schema, table) || isLikely(table))
      .map((table) => ({
        kind: table.kind,
        name: qualified(config.database, table.name),
        visible: sees(schema, table),
        fill: (where) =>
          fillDerived(
            config,
            table,
            { ...events, where },
            schema.unclustered.has(table.name) ? 'k8s_cluster' : undefined,
          ),
      })),
    // Otherwise the answer comes once the rows are spooled, before the shard has them.
    settings: isSharded ? { distributed_foreground_insert: 1 } : {},
    format: rowFormat(name, allColumns(config.columns), schema.columns),
    isSharded,
    retention: await retentionOf(session, schema),
    statements: () => createTables(config),
  };
}
