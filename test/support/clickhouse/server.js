// A ClickHouse server of our own, on loopback: real authentication, grants, query ids and shards.
// It has no Keeper, ON CLUSTER, queue for async inserts, HTTPS or CREATE USER.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { later } = require('../cleanup');
const { freePort } = require('../ports');
const { until } = require('../waiting');
const { send } = require('./client');

const CLUSTER = 'events';
/** Of every user but `default`, who has none, and may do anything. */
const PASSWORD = 'p4ssword';
/** For `npm test`. Compilers, threads and profilers cost more than a query on a test's few rows. */
const THRIFTY = {
  compile_expressions: 0,
  compile_aggregate_expressions: 0,
  compile_sort_description: 0,
  max_threads: 1,
  input_format_parallel_parsing: 0,
  output_format_parallel_formatting: 0,
  local_filesystem_read_method: 'pread',
  query_profiler_real_time_period_ns: 0,
  query_profiler_cpu_time_period_ns: 0,
  memory_profiler_step: 0,
};

const escaped = (text) => `${text}`.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const tag = (name, ...children) => `<${name}>${children.flat().join('')}</${name}>`;
const tags = (values) => Object.entries(values).map(([name, value]) => tag(name, escaped(value)));

/** A user is `{ grants, password, settings }`. With no `grants` it may do anything. */
function usersXml(users) {
  const all = Object.entries({ default: { password: '', admin: true }, ...users });
  const user = (name, { password = PASSWORD, grants, admin }) =>
    tag(
      name,
      tags({ password, profile: name, ...(admin && { access_management: 1 }) }),
      tag('networks', tags({ ip: '127.0.0.1' })),
      grants
        ? tag(
            'grants',
            grants.map((grant) => tag('query', escaped(grant))),
          )
        : [],
    );
  return tag(
    'clickhouse',
    tag(
      'profiles',
      all.map(([name, { settings = {} }]) =>
        tag(name, tags({ ...(process.env.TEST_COMPILE_CACHE && THRIFTY), ...settings })),
      ),
    ),
    tag(
      'users',
      all.map(([name, details]) => user(name, details)),
    ),
  );
}

function configXml(dir, shardPorts) {
  const shards = shardPorts.map((port) => tag('shard', tag('replica', tags({ host: '127.0.0.1', port }))));
  return tag(
    'clickhouse',
    tags({ users_config: path.join(dir, 'users.xml') }),
    // With a secret, a shard runs a forwarded query as the user who sent it.
    tag('remote_servers', shards.length > 0 ? tag(CLUSTER, tags({ secret: 'test' }), shards) : []),
  );
}

/** The caller stops it. */
async function startServer({ users = {}, tcpPort, shardPorts = [] } = {}) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'cc-clickhouse-'));
  const ports = { http_port: await freePort(), tcp_port: tcpPort ?? (await freePort()) };
  const options = {
    'config-file': path.join(dir, 'config.xml'),
    path: path.join(dir, 'data'),
    listen_host: '127.0.0.1',
  };
  fs.writeFileSync(options['config-file'], configXml(dir, shardPorts));
  let [child, exited] = [];

  const server = {
    url: `http://127.0.0.1:${ports.http_port}`,
    /** Users are read only at a start. */
    async up(nextUsers = users) {
      users = nextUsers;
      fs.writeFileSync(path.join(dir, 'users.xml'), usersXml(users));
      const args = Object.entries({ ...options, ...ports }).map(([name, value]) => `--${name}=${value}`);
      // Unless it is interactive, which takes a terminal, it aborts when a shard resets a connection. A server logs that.
      const terminal = fs.openSync('/dev/ptmx', fs.constants.O_RDWR | fs.constants.O_NOCTTY);
      child = fork(path.join(__dirname, 'server-process.js'), [...args, '--interactive'], {
        execArgv: [],
        stdio: [terminal, 'ignore', 'pipe', 'ipc'],
      });
      fs.closeSync(terminal);
      let [errors, ended] = ['', false];
      child.stderr.on('data', (text) => (errors += text));
      exited = once(child, 'close').then(() => (ended = true));
      await until(async () => ended || (await send(server.url, { body: 'SELECT 1' })).status === 200);
      if (ended) throw new Error(`ClickHouse did not start. It needs chdb, from npm install.\n${errors}`);
    },
    async down() {
      child.kill('SIGKILL');
      await exited;
    },
    async restart(nextUsers) {
      await server.down();
      await server.up(nextUsers);
    },
    async stop() {
      await server.down();
      fs.rmSync(dir, { recursive: true, force: true });
    },
  };
  await server.up();
  return server;
}

/** One that ends with the test, for tests that need users of their own. The others share one. */
async function ownServer(options) {
  const server = await startServer(options);
  later(server.stop);
  return server;
}

module.exports = { startServer, ownServer, CLUSTER, PASSWORD };
