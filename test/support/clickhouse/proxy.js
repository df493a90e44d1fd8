// A proxy in front of ClickHouse, which shows each request and injects faults. All else it passes on as it is.
const { randomBytes } = require('node:crypto');
const { later } = require('../cleanup');
const { serveHttp } = require('../http');
const { until } = require('../waiting');
const { credentialsIn, send, sharedUrl, sql, statementsIn } = require('./client');
const { TEN_COLUMNS } = require('./statements');

const PER_HOP = ['host', 'connection', 'keep-alive', 'transfer-encoding', 'content-length'];
const endToEnd = (headers) => Object.fromEntries(Object.entries(headers).filter(([name]) => !PER_HOP.includes(name)));

/** An error as the server words it. */
function exception(code, status = 500, message = 'injected') {
  return {
    status,
    headers: { 'X-ClickHouse-Exception-Code': code },
    body: `Code: ${code}. DB::Exception: ${message}. (version 26.7.2.1)`,
  };
}

/**
 * A database of the test's own, on the shared server or on `server`, behind a proxy.
 * `proxy.fault = (request, pass) => reply` answers in the server's place, unless it returns nothing. `pass()` asks the
 * server, and `pass(promise)` keeps an insert running there until the promise resolves.
 */
async function clickhouse({ tls, server, database = `test_${randomBytes(5).toString('hex')}` } = {}) {
  const url = server?.url ?? sharedUrl();
  const quoted = `\`${database.replace(/[`\\]/g, '\\$&')}\``;
  const proxy = await serveHttp(async (request) => {
    const search = request.url.searchParams;
    const query = search.get('query') ?? request.body.toString();
    Object.assign(request, {
      query,
      isInsert: request.method === 'POST' && search.has('query'),
      isCheck: query.startsWith('SELECT event_uuid'),
    });
    async function pass(stallUntil) {
      // The server takes a query's id once it has read this much of the request, or all of it.
      if (stallUntil) search.set('max_query_size', Buffer.byteLength(query) + 16);
      const reply = await send(url, { ...request, search, headers: endToEnd(request.headers), stallUntil });
      request.code = Number(reply.headers['x-clickhouse-exception-code'] ?? 0);
      return { ...reply, headers: endToEnd(reply.headers) };
    }
    return (await proxy.fault?.(request, pass)) ?? (await pass());
  }, tls);
  if (!server) later(() => sql(`DROP DATABASE IF EXISTS ${quoted} SYNC`));
  return Object.assign(proxy, {
    database,
    config: { endpoint: proxy.url, database, ...credentialsIn(url) },
    sql: (statement, params) => sql(statement, { url, database, ...params }),
    async create(table, definition = TEN_COLUMNS) {
      await sql(`CREATE DATABASE IF NOT EXISTS ${quoted}`, { url });
      await sql(`CREATE TABLE ${quoted}.${table} ${definition}`, { url });
    },
    /** Runs what the `schema` command printed, as an administrator would. */
    async apply(script) {
      for (const statement of statementsIn(script)) await sql(statement, { url });
    },
    inserts: () => proxy.requests.filter(({ isInsert }) => isInsert),
    /** Waits for at least `count` rows. */
    rows: (count, where = 'true', table = 'containerd_events') =>
      until(async () => {
        const rows = await proxy.sql(`SELECT * FROM ${table} WHERE ${where} ORDER BY event_timestamp`);
        return rows.length >= count && rows;
      }, `${count} rows where ${where}`),
  });
}

module.exports = { clickhouse, exception };
