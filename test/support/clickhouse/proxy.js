const { fork } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const https = require('node:https');
const os = require('node:os');
const path = require('node:path');
const { buffer } = require('node:stream/consumers');
const { later } = require('../cleanup');
const { serveHttp } = require('../http');
const { until } = require('../waiting');

async function startEngine() {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'cc-engine-'));
  const child = fork(path.join(__dirname, 'engine.js'), [dir], { execArgv: [] });
  const exited = once(child, 'exit');
  const [port] = await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error('the tests need chdb: run npm install'))),
  ]);
  return {
    url: `http://127.0.0.1:${port}`,
    async stop() {
      child.kill('SIGKILL');
      await exited;
      fs.rmSync(dir, { recursive: true, force: true });
    },
  };
}

/** To $CLICKHOUSE_URL if that is set, and otherwise to the engine. */
async function forward(search, body, encoding) {
  const url = new URL(process.env.CLICKHOUSE_URL ?? process.env.TEST_ENGINE_URL);
  const login = `${decodeURIComponent(url.username) || 'default'}:${decodeURIComponent(url.password)}`;
  const headers = {
    Authorization: `Basic ${Buffer.from(login).toString('base64')}`,
    ...(encoding && { 'Content-Encoding': encoding }),
  };
  // Not fetch, which gives up on the benchmark's longest statements.
  const request = (url.protocol === 'https:' ? https : http).request(`${url.origin}/?${search}`, {
    method: 'POST',
    headers,
    agent: false,
  });
  const [response] = await once(request.end(body), 'response');
  const own = Object.entries(response.headers).filter(([name]) => name.startsWith('x-clickhouse-'));
  return { status: response.statusCode, headers: Object.fromEntries(own), body: await buffer(response) };
}

/** An error as the server words it. */
function exception(code, status = 500, message = 'injected') {
  return {
    status,
    headers: { 'X-ClickHouse-Exception-Code': code },
    body: `Code: ${code}. DB::Exception: ${message}. (version 26.7.2.1)`,
  };
}

async function sql(statement, database = 'default', params = {}) {
  const search = new URLSearchParams({
    database,
    default_format: 'JSONEachRow',
    output_format_json_quote_64bit_integers: 0,
    ...params,
  });
  const { status, body } = await forward(search, statement);
  if (status !== 200) throw new Error(`${body}\nin: ${statement.slice(0, 2000)}`);
  return body
    .toString()
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

const TEN_COLUMNS = `(
  event_timestamp DateTime64(9, 'UTC'), ingest_timestamp DateTime64(3, 'UTC') DEFAULT now64(3), node_id String, event_uuid UUID,
  namespace String, topic String, event_type String, container_id String, image_name String, event_payload String
) ENGINE = MergeTree ORDER BY (event_timestamp, node_id)`;

/**
 * A front for a database of its own, at which faults are injected: `front.fault = (request, pass) => reply`.
 * `pass()` asks the engine; a fault that returns nothing leaves the request alone.
 */
async function clickhouse({ tls, database = `test_${randomBytes(5).toString('hex')}` } = {}) {
  const running = new Set();
  const quoted = `\`${database.replace(/[`\\]/g, '\\$&')}\``;
  const front = await serveHttp(async (request) => {
    const { searchParams } = request.url;
    const query = searchParams.get('query') ?? request.body.toString();
    Object.assign(request, {
      query,
      isInsert: searchParams.has('query'),
      isCheck: query.startsWith('SELECT event_uuid'),
    });
    const pass = () => forward(searchParams, request.body, request.headers['content-encoding']);
    // As the server does.
    const id = searchParams.get('query_id');
    if (running.has(id)) return exception(216, 500, 'Query with this id is already running');
    if (id) running.add(id);
    try {
      return (await front.fault?.(request, pass)) ?? (await pass());
    } finally {
      running.delete(id);
    }
  }, tls);
  later(() => sql(`DROP DATABASE IF EXISTS ${quoted} SYNC`));
  return Object.assign(front, {
    database,
    config: { endpoint: front.url, database },
    sql: (statement, params) => sql(statement, database, params),
    create: async (table, definition = TEN_COLUMNS) => {
      await sql(`CREATE DATABASE IF NOT EXISTS ${quoted}`);
      await sql(`CREATE TABLE ${quoted}.${table} ${definition}`);
    },
    inserts: () => front.requests.filter(({ isInsert }) => isInsert),
    /** Waits for at least `count` rows. */
    rows: (count, where = 'true', table = 'containerd_events') =>
      until(async () => {
        const rows = await front.sql(`SELECT * FROM ${table} WHERE ${where} ORDER BY event_timestamp`);
        return rows.length >= count && rows;
      }, `${count} rows where ${where}`),
  });
}

const OOM_QUERY = `SELECT image_name, count() AS oom_kills FROM containerd_events
WHERE event_type = 'TaskOOM' AND event_timestamp >= now() - INTERVAL 1 HOUR
GROUP BY image_name ORDER BY oom_kills DESC LIMIT 10`;

module.exports = { startEngine, clickhouse, exception, sql, TEN_COLUMNS, OOM_QUERY };
