const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { queuesIn } = require('../../../dist/delivery/queue/folders');
const { Queue } = require('../../../dist/delivery/queue/queue');
const { tempDir } = require('../cleanup');
const { launch } = require('../processes');
const { warmCli } = require('./warm-cli');

const ROOT = path.join(__dirname, '..', '..', '..');
const CLI = path.join(ROOT, 'dist', 'cli', 'main.js');
const QUICK_RETRY = { initial_interval: '20ms', max_interval: '100ms' };
const READERS = ['report', 'check', 'query', 'schema', 'queue'];

const NO_PROXIES = Object.fromEntries(
  ['http_proxy', 'https_proxy', 'no_proxy'].flatMap((name) => [name, name.toUpperCase()]).map((name) => [name, '']),
);
/** Never lets a default reach the host's own daemon or proxy. */
const SAFE_ENV = {
  ...NO_PROXIES,
  CONTAINERD_ADDRESS: '/nonexistent/containerd.sock',
  KUBERNETES_SERVICE_HOST: '',
  COLUMNS: '',
};

function spawnCli(args, { env, nodeArgs = [], main = CLI, ...options } = {}) {
  // Node would parse the host's own certificates at each of thousands of starts.
  const all = { ...SAFE_ENV, NODE_EXTRA_CA_CERTS: '', ...env };
  const cache = process.env.TEST_COMPILE_CACHE ? ['--require', require.resolve('./compile-cache')] : [];
  return launch(process.execPath, [...cache, ...nodeArgs, main, ...args], { env: all, ...options });
}

const cli = (args, options) => spawnCli(args, options).done;

/**
 * A config with one pipeline through everything given, quick retries, and a deadline that a busy machine will meet.
 * It gives a record for each event and no more, unless `receiver` sets `failures` or `heartbeat_interval` to undefined,
 * which gives the default.
 */
function pipeline(daemon, exporters, { processors = {}, receiver, extensions = {}, telemetry } = {}) {
  const quick = Object.entries(exporters).map(([id, config]) => [
    id,
    { retry_on_failure: QUICK_RETRY, timeout: '1m', ...config },
  ]);
  // A fake daemon's containers are not in the host's kernel log.
  const own = {
    endpoint: daemon.socket,
    node_id: 'node-1',
    failures: false,
    heartbeat_interval: 0,
    kernel_log: daemon.isFake && 'off',
  };
  return {
    receivers: { containerd: { ...own, ...receiver } },
    processors,
    exporters: Object.fromEntries(quick),
    extensions,
    service: {
      extensions: Object.keys(extensions),
      telemetry,
      pipelines: {
        logs: { receivers: ['containerd'], processors: Object.keys(processors), exporters: Object.keys(exporters) },
      },
    },
  };
}

/** The commands of one build, on the files that `flags` names. */
function commandsOf(main, flags) {
  function run(words, env, readsMessages) {
    const args = [...words, ...flags(main)];
    // A warm process goes on masking the secrets that it has learnt, which could hide a leak.
    const mayLeak = readsMessages && /password: (?!"")|@|header/.test(fs.readFileSync(flags()[1], 'utf8'));
    const isWarm = process.env.TEST_COMPILE_CACHE && main === CLI && READERS.includes(words[0]) && !mayLeak;
    return isWarm ? warmCli(args, { ...SAFE_ENV, ...env }) : cli(args, { main, env });
  }
  async function stdoutOf(...words) {
    const { status, stdout, stderr } = await run(words);
    if (status !== 0) throw new Error(stderr);
    return stdout;
  }
  const self = {
    spawn: ({ args = [], ...options } = {}) =>
      spawnCli([...flags(options.main ?? main), '--shutdown-timeout', '1m', ...args], { main, ...options }),
    async start(options) {
      const collector = self.spawn(options);
      await collector.logged(/subscribed to containerd/);
      return collector;
    },
    cli: (...args) => run(args, {}, true),
    inColumns: (columns, ...args) => run(args, { COLUMNS: `${columns}` }, true),
    json: async (...args) => JSON.parse(await stdoutOf(...args, '--format', 'json')),
    schema: (...args) => stdoutOf('schema', ...args),
  };
  return self;
}

/** A config file and a data directory, from which the built CLI can be started any number of times. */
function node(config, dataDir) {
  const dir = tempDir();
  const files = { dir, file: path.join(dir, 'config.yaml'), dataDir: dataDir ?? path.join(dir, 'data') };
  /** The last release sends no heartbeats, and does not know their key. */
  function released() {
    const file = path.join(dir, 'released.yaml');
    fs.writeFileSync(file, fs.readFileSync(files.file, 'utf8').replace(/^ *heartbeat_interval: .*\n/gm, ''));
    return file;
  }
  const flags = (main = CLI) => ['--config', main === CLI ? files.file : released(), '--data-dir', files.dataDir];
  const write = (next) => fs.writeFileSync(files.file, typeof next === 'string' ? next : YAML.stringify(next));
  write(config);
  /** Of the first queue. Polling the `queue` command instead would take a core from whatever is being waited for. */
  const depth = () => new Queue(queuesIn(files.dataDir)[0].dir).depth;
  return { ...files, flags, write, depth, ...commandsOf(CLI, flags), runBy: (main) => commandsOf(main, flags) };
}

/** The series of a Prometheus page, by name and labels. */
async function scrape(port) {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  const samples = text.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(
    samples.map((line) => [line.slice(0, line.lastIndexOf(' ')), Number(line.slice(line.lastIndexOf(' ')))]),
  );
}

const metricsOn = (port) => ({
  metrics: { readers: [{ pull: { exporter: { prometheus: { port } } } }] },
});

module.exports = { ROOT, CLI, SAFE_ENV, cli, spawnCli, pipeline, node, scrape, metricsOn };
