import { randomUUID } from 'node:crypto';
import type { Context } from '../../model/components';
import type { ConnectionConfig } from '../config';
import { ClickHouseError, Code, codeIn, hasCode } from '../errors';
import { literal, type Settings } from '../sql';
import { type Params, type Reader, type SelectOptions, selectRows } from './connection';
import { readEmbedded } from './embedded-reader';
import { connectHttp, type HttpConnection } from './http';

/** A server would otherwise run a query to its end, though nobody waits for it. */
const CANCELS = { cancel_http_readonly_queries_on_client_close: 1 };

/** Asks the server itself, since a proxy may have dropped our setting. At 2, a user may still change other settings. */
async function readOnlyLevel(select: (sql: string) => Promise<string>): Promise<number> {
  const [[level] = []] = await selectRows<[number]>({ select }, "SELECT getSetting('readonly')", {});
  return Number(level) || 0;
}

/** Those whose user is read-only already, and so may not even set that, with what they may set. */
const alreadyReadOnly = new WeakMap<HttpConnection, Settings>();

async function selectReadOnly(
  connection: HttpConnection,
  sql: string,
  params: Params,
  { untrusted, ...options }: SelectOptions,
): Promise<string> {
  const withSetting = (text: string): Promise<string> =>
    connection.select(text, params, { ...options, settings: { readonly: 1, ...CANCELS } });
  const asItIs = (text: string): Promise<string> =>
    connection.select(text, params, { ...options, settings: alreadyReadOnly.get(connection) });
  if (alreadyReadOnly.has(connection)) return asItIs(sql);
  try {
    if (!untrusted || (await readOnlyLevel(withSetting))) return await withSetting(sql);
  } catch (error) {
    const level = hasCode(error, Code.readOnly) && (await readOnlyLevel(asItIs));
    if (!level) throw error;
    alreadyReadOnly.set(connection, level === 2 ? CANCELS : {});
    return asItIs(sql);
  }
  if (await readOnlyLevel(connection.get)) return connection.get(sql);
  throw new Error(
    `the statement was not run, since a proxy at ${connection.name} keeps us from making it read-only; use a read-only user`,
  );
}

const KILL_MS = 2000;

/** For a user who may not set CANCELS, and for a proxy that keeps its connection open. It needs a grant on system.processes. */
async function kill(connection: HttpConnection, ids: readonly string[]): Promise<void> {
  const sql = `KILL QUERY WHERE query_id IN (${ids.map(literal).join(', ')}) ASYNC`;
  await connection.select(sql, {}, { signal: AbortSignal.timeout(KILL_MS) }).catch(() => {});
}

/** An exporter's errors follow its id in the log. A command's would not say what the address is. */
function namingClickHouse(error: unknown): unknown {
  if (!(error instanceof ClickHouseError) || error.details.code !== undefined) return error;
  return new ClickHouseError(`cannot reach ClickHouse at ${error.message}`, error.details);
}

export interface ReadOptions {
  /** If not, every name must have its database, which then need not exist. */
  readonly inDatabase?: boolean;
  /** This process goes on to open reader after reader. */
  readonly isOneOfMany?: boolean;
}

/** Reads what an exporter wrote, and can change nothing. Of several endpoints it uses the first that answers. */
export function openReader(
  config: ConnectionConfig,
  { id, dataDir }: Context,
  { inDatabase = true, isOneOfMany = false }: ReadOptions = {},
): Reader {
  const urls = config.endpoint.filter((endpoint) => endpoint !== 'embedded');
  if (urls.length === 0) return readEmbedded(dataDir, config.database, isOneOfMany);
  const all = urls.map((url) => connectHttp(url, config, id, inDatabase ? config.database : undefined));
  const untried = [...all];
  const abandoned: string[] = [];
  let answered: HttpConnection | undefined;
  return {
    name: all.map(({ name }) => name).join(' or '),
    async select(sql, params, { untrusted = false, signal } = {}) {
      for (;;) {
        signal?.throwIfAborted();
        const [connection, queryId] = [untried[0] as HttpConnection, randomUUID()];
        const abandon = (): unknown => abandoned.push(queryId);
        try {
          // A query may rightly take long, so only this one can show that a server has hung.
          if (connection !== answered && untried.length > 1 && config.timeout > 0)
            await connection.select('SELECT 1', {}, { signal: AbortSignal.timeout(Math.ceil(config.timeout)) });
          answered = connection;
          signal?.addEventListener('abort', abandon);
          return await selectReadOnly(connection, sql, params, { untrusted, signal, queryId: signal && queryId });
        } catch (error) {
          const isLast = untried.length === 1 && untried[0] === connection;
          if (codeIn(error) !== undefined || isLast || signal?.aborted) throw namingClickHouse(error);
          if (untried[0] === connection) untried.shift();
        } finally {
          signal?.removeEventListener('abort', abandon);
        }
      }
    },
    async close() {
      if (answered && abandoned.length > 0) await kill(answered, abandoned);
      await Promise.all(all.map((connection) => connection.close()));
    },
  };
}
