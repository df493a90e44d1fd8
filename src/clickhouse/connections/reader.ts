import type { Context } from '../../model/components';
import type { ConnectionConfig } from '../config';
import { Code, codeIn, hasCode } from '../errors';
import { type Connection, type Reader, selectRows } from './connection';
import { readEmbedded } from './embedded';
import { connectHttp } from './http';

async function isReadOnlyUser(connection: Connection): Promise<boolean> {
  const [[level] = []] = await selectRows<[number]>(connection, "SELECT getSetting('readonly')", {});
  return Number(level) > 0;
}

/** Reads what an exporter wrote, and can change nothing. Of several endpoints it uses the first that answers. */
export function openReader(config: ConnectionConfig, { id, dataDir }: Context): Reader {
  const urls = config.endpoint.filter((endpoint) => endpoint !== 'embedded');
  if (urls.length === 0) return readEmbedded(dataDir, config.database);
  const all = urls.map((url) => connectHttp(url, config, id, config.database));
  const untried = [...all];
  let readOnly = true;
  let answered: Connection | undefined;
  return {
    name: all.map(({ name }) => name).join(' or '),
    async select(sql, params) {
      for (;;) {
        try {
          const connection = untried[0] as Connection;
          // A query may rightly take long, so only this one can show that a server has hung.
          if (connection !== answered && untried.length > 1 && config.timeout > 0)
            await connection.select('SELECT 1', {}, { signal: AbortSignal.timeout(Math.ceil(config.timeout)) });
          answered = connection;
          return await connection.select(sql, params, { readOnly });
        } catch (error) {
          // A user who is read-only already may not even set that.
          if (readOnly && hasCode(error, Code.readOnly) && (await isReadOnlyUser(untried[0] as Connection))) {
            readOnly = false;
            continue;
          }

          if (codeIn(error) !== undefined || untried.length === 1) throw error;
          untried.shift();
        }
      }
    },
    close: async () => void (await Promise.all(all.map((connection) => connection.close()))),
  };
}
