// The real ClickHouse engine behind just enough of the server's HTTP interface. Run as a child process.
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { buffer } = require('node:stream/consumers');
const zlib = require('node:zlib');
const { Session } = require('chdb');

const dir = process.argv[2];
const NOT_SETTINGS = /^(query|query_id|database|default_format|wait_end_of_query|readonly|param_.*)$/;
const ESCAPES = { n: '\n', t: '\t', r: '\r', 0: '\0' };

// One local shard, for Distributed tables.
const config = path.join(dir, 'config.xml');
const shard = '<shard><replica><host>localhost</host><port>9000</port></replica></shard>';
fs.writeFileSync(
  config,
  `<clickhouse><tcp_port>9000</tcp_port><remote_servers><local>${shard}</local></remote_servers></clickhouse>`,
);

const open = (...more) => new Session(path.join(dir, 'data'), { connectionArgs: [`--config-file=${config}`, ...more] });
// The engine runs for as long as any session is open.
open();
const idle = { 0: [], 1: [] };
let files = 0;

async function execute(params, body) {
  const readonly = params.get('readonly') ?? '0';
  const bound = [...params].filter(([name]) => name.startsWith('param_'));
  const values = Object.fromEntries(
    bound.map(([name, text]) => [name.slice(6), text.replace(/\\(.)/g, (_, char) => ESCAPES[char] ?? char)]),
  );
  const [, insert, format] = /^(INSERT .*) FORMAT (\w+)$/s.exec(params.get('query') ?? '') ?? [];
  const file = path.join(dir, `body-${files++}`);
  const session = idle[readonly].pop() ?? open(`--readonly=${readonly}`);
  try {
    let sql = params.get('query') ?? body.toString();
    if (insert) {
      const settings = [...params]
        .filter(([name]) => !NOT_SETTINGS.test(name))
        .map(([name, value]) => `${name} = '${value.replace(/['\\]/g, '\\$&')}'`);
      fs.writeFileSync(file, body);
      sql = `${insert} FROM INFILE '${file}' ${settings.length > 0 ? `SETTINGS ${settings}` : ''} FORMAT ${format}`;
    }
    session.query(`USE \`${(params.get('database') ?? 'default').replace(/[`\\]/g, '\\$&')}\``);
    const result = Buffer.from(
      (await session.queryBindAsync(sql, values, { format: params.get('default_format') ?? 'TabSeparated' })).bytes(),
    );
    idle[readonly].push(session);
    return result;
  } catch (error) {
    // It may hold part of a result.
    session.close();
    throw error;
  } finally {
    fs.rmSync(file, { force: true });
  }
}

const server = http.createServer(async (request, response) => {
  const { searchParams } = new URL(request.url, 'http://engine');
  response.setHeader('X-ClickHouse-Summary', '{}');
  try {
    const raw = await buffer(request);
    response.end(
      await execute(searchParams, request.headers['content-encoding'] === 'gzip' ? zlib.gunzipSync(raw) : raw),
    );
  } catch (error) {
    response.writeHead(500, { 'X-ClickHouse-Exception-Code': error.clickhouseCode ?? 1002 }).end(error.message);
  }
});
server.keepAliveTimeout = 0;
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
