// How the tests themselves talk to ClickHouse, so that they do not lean on the product's connection.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { buffer } = require('node:stream/consumers');

/** With an administrator's credentials in it, if it needs any. */
const sharedUrl = () => process.env.CLICKHOUSE_URL ?? process.env.TEST_CLICKHOUSE_URL;

function credentialsIn(url) {
  const { username, password } = new URL(url);
  return { username: decodeURIComponent(username) || 'default', password: decodeURIComponent(password) };
}

/** With `stallUntil`, the body's last byte waits for that promise. */
async function send(url, { search = '', method = 'POST', headers, body, stallUntil }) {
  const { protocol, origin } = new URL(url);
  // Not fetch, which gives up on the benchmark's longest statements.
  const request = (protocol === 'https:' ? https : http).request(`${origin}/?${search}`, {
    method,
    headers: { 'content-length': Buffer.byteLength(body), ...headers },
    agent: false,
  });
  if (stallUntil) {
    request.write(body.subarray(0, -1));
    stallUntil.finally(() => request.end(body.subarray(-1)));
  } else request.end(body);
  const [response] = await once(request, 'response');
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

/** Runs a statement as the administrator, and returns its rows. */
async function sql(statement, { url = sharedUrl(), ...params } = {}) {
  const search = new URLSearchParams({
    default_format: 'JSONEachRow',
    output_format_json_quote_64bit_integers: 0,
    wait_end_of_query: 1,
    ...params,
  });
  const { username, password } = credentialsIn(url);
  const headers = { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
  const { status, body } = await send(url, { search, headers, body: statement });
  if (status !== 200) throw new Error(`${body}\nin: ${statement.slice(0, 2000)}`);
  return body
    .toString()
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** The statements in what the `schema` command printed. */
const statementsIn = (text) => text.split(/;\n/).filter((statement) => statement.trim());

module.exports = { sharedUrl, credentialsIn, send, sql, statementsIn };
