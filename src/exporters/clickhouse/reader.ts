import type { Context } from '../../model/components';
import { codeIn } from './classify';
import type { ClickHouseConfig } from './config';
import type { Connection } from './connection';
import { readEmbedded } from './embedded';
import { connectHttp } from './http';
import type { Reader } from './inspect';

/** Reads what an exporter wrote, and can change nothing. Of several endpoints it uses the first that answers. */
export function openReader(config: ClickHouseConfig, { id, dataDir }: Context): Reader {
  const urls = config.endpoint.filter((endpoint) => endpoint !== 'embedded');
  if (urls.length === 0) return readEmbedded(dataDir, config.database);
  const all = urls.map((url) => connectHttp(url, config, id, config.database));
  const untried = [...all];
  return {
    name: all.map(({ name }) => name).join(' or '),
    async select(sql, params) {
      for (;;) {
        try {
          return await (untried[0] as Connection).select(sql, params, { readOnly: true });
        } catch (error) {
          if (codeIn(error) !== undefined || untried.length === 1) throw error;
          untried.shift();
        }
      }
    },
    close: async () => void (await Promise.all(all.map((connection) => connection.close()))),
  };
}
