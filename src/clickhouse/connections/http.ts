/** A ClickHouse server as a Connection: each kind of call as a request. */
import type { ClickHouseClient } from '@clickhouse/client';
import { compress } from '../../network/gzip';
import type { ConnectionConfig } from '../config';
import type { Connection } from './connection';
import { openLink } from './link';
import { clientFor, get, post, type Request, withSettings } from './requests';

export interface HttpConnection extends Connection {
  /** Runs a statement by GET, which the server takes as read-only whatever a proxy has done to the settings. */
  get(sql: string): Promise<string>;
}

/** `database` is for names that have none. The exporter gives none, since it may have yet to create its own. */
export function connectHttp(url: URL, config: ConnectionConfig, id: string, database?: string): HttpConnection {
  const { name, agent, ask, close } = openLink(url, config, id);
  let client: Promise<ClickHouseClient> | undefined;

  function call(query: string, options: Request): Promise<string> {
    return ask(async (login) => {
      client ??= clientFor(url, agent, database);
      return post(await client, query, { ...options, headers: { ...options.headers, ...login } });
    }, options);
  }

  return {
    name,
    select: (sql, params, { settings, ...options } = {}) =>
      call(sql, {
        ...options,
        params,
        settings: { default_format: 'JSONCompact', wait_end_of_query: 1, ...settings },
      }),
    get(query) {
      const search = { query, default_format: 'JSONCompact', ...(database && { database }) };
      return ask((login) => get(url, agent, search, login), { params: {} });
    },
    async execute(sql, { settings, ...options } = {}) {
      const statement = sql.startsWith('INSERT') ? withSettings(sql, settings) : sql;
      // ON CLUSTER would otherwise answer 200 before it knows.
      await call(statement, { ...options, settings: { ...settings, wait_end_of_query: 1 } });
    },
    async insert({ into, rows, ...options }) {
      const body = config.compress ? await compress(rows) : Buffer.from(rows);
      const headers = { 'Content-Length': `${body.length}`, ...(config.compress && { 'Content-Encoding': 'gzip' }) };
      const statement = `${withSettings(into, options.settings)} FORMAT RowBinaryWithNamesAndTypes`;
      await call(statement, { ...options, body, headers });
    },
    close: async () => close(),
  };
}
