// Each starts a process, and says how many events it has got through.
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const YAML = require('yaml');
const { peer } = require('../peers/build');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { serveHttp } = require('../support/http');
const { freePort } = require('../support/ports');
const { launch } = require('../support/processes');
const { cli, node, ROOT } = require('../support/product/cli');
const { apiOfFullNode } = require('./cluster');

const FLEET = YAML.parse(fs.readFileSync(path.join(ROOT, 'examples', 'fleet.yaml'), 'utf8'));

async function table(name = 'containerd_events') {
  const server = Object.assign(await clickhouse(), { keepRequests: false });
  if (name === 'plain') await server.create(name);
  const count = async () =>
    (
      await server.sql(
        `SELECT count() AS n FROM ${name} WHERE event_type NOT IN ('ContainerFailure', 'CollectorHeartbeat')`,
      )
    )[0].n;
  return Object.assign(server, { count });
}

/** Takes inserts at once, and gives them to ClickHouse when asked to count. A fleet's server is not on the node's cores. */
async function distantTable(name) {
  const server = await table(name);
  const { count } = server;
  const held = [];
  server.fault = ({ isInsert }, pass) => {
    if (!isInsert) return undefined;
    held.push(pass);
    return { headers: { 'X-ClickHouse-Summary': '{}' } };
  };
  server.count = async () => {
    for (const pass of held.splice(0)) await pass();
    return count();
  };
  return server;
}

/** Likewise. It counts the records of events, by a key that each record has once. */
async function otlpSink() {
  const held = [];
  let total = 0;
  const sink = await serveHttp(async ({ body }) => {
    held.push(body);
    return {};
  });
  function count() {
    for (const text of held.splice(0).map((body) => zlib.gunzipSync(body).toString('latin1')))
      total += text.split('log.record.uid').length - text.split(/\/collector\/(?:failure|heartbeat)/).length;
    return total;
  }
  return Object.assign(sink, { keepRequests: false, config: { endpoint: sink.url }, count });
}

/** The shipped fleet config's processors, with every exporter setting at its default. */
function ourNode(daemon, sinks, telemetry, more = {}, receiver = {}) {
  const processors = { ...more, batch: FLEET.processors.batch };
  const pipelines = {
    logs: { receivers: ['containerd'], processors: Object.keys(processors), exporters: Object.keys(sinks) },
  };
  const exporters = Object.fromEntries(Object.entries(sinks).map(([id, sink]) => [id, sink.config]));
  return node({
    receivers: { containerd: { endpoint: daemon.socket, node_id: 'node-1', failures: true, ...receiver } },
    processors,
    exporters,
    service: { pipelines, telemetry },
  });
}

/** The whole of the shipped fleet config, with only its addresses and its user changed. */
async function startFleetNode(daemon, server) {
  const config = structuredClone(FLEET);
  config.receivers.containerd.endpoint = daemon.socket;
  Object.assign(config.exporters.clickhouse, server.config);
  config.extensions.health_check = { endpoint: `127.0.0.1:${await freePort()}` };
  config.service.telemetry.metrics.readers[0].pull.exporter.prometheus.port = await freePort();
  const here = node(config);
  const env = { NODE_NAME: 'node-1', CLICKHOUSE_PASSWORD: 'benchmark' };
  const { stdout } = await cli(['schema', ...here.flags()], { env });
  await server.apply(stdout);
  return here.start({ env });
}

/** With `main`, another build. */
async function ours(daemon, sinks, main, processors, api) {
  const nodeArgs = globalThis.process.env.BENCH_NODE_ARGS?.split(' ');
  const process = await ourNode(
    daemon,
    sinks,
    undefined,
    processors,
    api && { kubernetes: { auth_type: 'kubeConfig' } },
  ).start({
    nodeArgs,
    env: api?.env,
    ...(main && { main }),
  });
  return {
    process,
    count: async () => Math.min(...(await Promise.all(Object.values(sinks).map((sink) => sink.count())))),
    unnamed: async () =>
      (
        await sinks.clickhouse?.sql(
          "SELECT 1 FROM containerd_events WHERE k8s_pod = '' AND event_type != 'CollectorHeartbeat' LIMIT 1",
        )
      )?.length,
  };
}

/** What a config from the Collector often has. */
const PASTED = {
  k8s_attributes: {
    extract: {
      metadata: ['k8s.node.name', 'k8s.pod.start_time', 'service.name', 'service.namespace', 'service.version'],
      labels: [{ key_regex: '.*' }],
    },
  },
  resource_detection: { detectors: ['env', 'system'], override: false },
  transform: {
    log_statements: [
      'replace_pattern(resource.attributes["k8s.namespace.name"], "^team-", "")',
      'set(log.attributes["level"], ToLowerCase(log.severity_text))',
      'set(log.severity_text, "FATAL") where IsMatch(log.body, "out of memory")',
    ],
  },
  groupbyattrs: { keys: ['level'] },
};

/** Beside the usual contenders, for `processors` and `watching` alone. */
const VARIANTS = {
  'watching, to ClickHouse': async (daemon) =>
    ours(daemon, { clickhouse: await distantTable() }, undefined, undefined, await apiOfFullNode()),
  'watching, to OTLP': async (daemon) =>
    ours(daemon, { otlp_http: await otlpSink() }, undefined, undefined, await apiOfFullNode()),
  'editing, to ClickHouse': async (daemon) => ours(daemon, { clickhouse: await distantTable() }, undefined, PASTED),
  'editing, to OTLP': async (daemon) => ours(daemon, { otlp_http: await otlpSink() }, undefined, PASTED),
};

const CONTENDERS = {
  'ours, to ClickHouse': async (daemon) => ours(daemon, { clickhouse: await distantTable() }),
  'ours, to OTLP': async (daemon) => ours(daemon, { otlp_http: await otlpSink() }),
  'ours, to both': async (daemon) => ours(daemon, { clickhouse: await distantTable(), otlp_http: await otlpSink() }),
  ...(process.env.BASELINE && {
    'baseline, to ClickHouse': async (daemon) =>
      ours(daemon, { clickhouse: await distantTable() }, process.env.BASELINE),
    'baseline, to OTLP': async (daemon) => ours(daemon, { otlp_http: await otlpSink() }, process.env.BASELINE),
  }),
  async 'plain agent'(daemon, total) {
    const server = await distantTable('plain');
    return {
      process: launch(process.execPath, [
        path.join(__dirname, 'plain-agent.js'),
        daemon.socket,
        total,
        server.url,
        server.database,
      ]),
      count: server.count,
    };
  },
  async 'Go rewrite, to OTLP'(daemon) {
    const sink = await otlpSink();
    const config = {
      receivers: { containerd: { endpoint: daemon.socket } },
      processors: { batch: { timeout: FLEET.processors.batch.timeout } },
      exporters: { otlp_http: { ...sink.config, sending_queue: { storage: 'file_storage' } } },
      extensions: { file_storage: { directory: tempDir() } },
      service: {
        extensions: ['file_storage'],
        telemetry: { metrics: { level: 'none' } },
        pipelines: { logs: { receivers: ['containerd'], processors: ['batch'], exporters: ['otlp_http'] } },
      },
    };
    return { process: launch(peer('otelcol'), ['--config', `yaml:${JSON.stringify(config)}`]), count: sink.count };
  },
  'ctr events'(daemon) {
    const file = path.join(tempDir(), 'events');
    const process = daemon.spawnCtr(['events'], { stdio: ['ignore', fs.openSync(file, 'w'), 'pipe'] });
    return { process, count: () => fs.readFileSync(file, 'latin1').split('\n').length - 1 };
  },
  'grpc-js, receiving only'(daemon, total) {
    const floor = launch(process.execPath, [path.join(__dirname, 'plain-agent.js'), daemon.socket, total]);
    return { process: floor, count: () => (floor.stdout.includes('done') ? total : 0) };
  },
};

module.exports = { CONTENDERS, VARIANTS, table, otlpSink, ourNode, startFleetNode };
