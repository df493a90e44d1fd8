// Saves a data directory in today's formats: node test/tools/make-format-fixture.js test/fixtures/format-N.json.gz
// Run it once whenever a stored format has changed. Older fixtures stay as they are.
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { cleanUp } = require('../support/cleanup');
const { events, podLabels } = require('../support/containerd/envelopes');
const { fakeNode, killLines } = require('../support/containerd/fake-node');
const { otlpHttp } = require('../support/otlp/backends');
const { rig } = require('../support/product/rig');
const { sleep } = require('../support/waiting');

function entriesOf(dir) {
  return fs.readdirSync(dir, { recursive: true, withFileTypes: true }).map((entry) => {
    const file = path.join(entry.parentPath, entry.name);
    const content = entry.isSymbolicLink()
      ? { link: fs.readlinkSync(file) }
      : entry.isFile()
        ? { base64: fs.readFileSync(file, 'base64') }
        : {};
    return { name: path.relative(dir, file), ...content };
  });
}

/** The state of a node on which a crash, and a kill with its victim, both wait for their verdicts. */
async function waitingVerdicts() {
  const node = await fakeNode();
  const pod = node.pod();
  const [crash, worker] = [pod.container('crash'), pod.container('worker', { restart: 3 })];
  const collector = await node.start();
  crash.exit(1);
  node.log(killLines({ cgroup: worker.cgroup }));
  worker.oom();
  await node.backend.wait(2);
  await collector.stop();
  return entriesOf(node.here.dataDir).filter(({ name }) => name.startsWith('state'));
}

async function make(target) {
  const backend = await otlpHttp();
  const values = { int: -5, double: 1.5, bool: true, list: ['é', 1], map: { a: null } };
  const attributes = { actions: Object.entries(values).map(([key, value]) => ({ key, value, action: 'insert' })) };
  const { daemon, send, here } = await rig(
    {
      otlp_http: { ...backend.config, retry_on_failure: { enabled: false } },
      clickhouse: { endpoint: 'embedded', ttl: '0s' },
    },
    { processors: { attributes } },
  );
  daemon.add('c', { image: 'shop/app:1.2', labels: podLabels('shop', 'web-0', 'app'), task: { pid: 7 } });
  const collector = await here.start({ args: ['--shutdown-timeout', '2s'] });
  // Event 0 is set aside; 1, 2 and the OOM wait in the queue.
  backend.fault = () => (backend.requests.length === 1 ? { status: 400, body: '{"code":3}' } : 'hang');
  send(1);
  await collector.logged(/set aside 1/);
  send(2);
  daemon.publish(events.oom('c'));
  await sleep(2000);
  await collector.stop();
  const { stdout: ddl } = await here.cli('schema');
  const fixture = { ddl, entries: entriesOf(here.dataDir), verdicts: await waitingVerdicts() };
  fs.writeFileSync(target, zlib.gzipSync(JSON.stringify(fixture)));
}

make(process.argv[2]).finally(() => cleanUp());
