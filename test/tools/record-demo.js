// Records config/demo-recording.json.gz on a real Kubernetes. As root, once `npm run test:nodes` has built its parts:
//   test/support/nodes/isolate node test/tools/record-demo.js
// The answers that follow from it are asserted in test/demo/npm-start.test.js.
const fs = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { cleanUp } = require('../support/cleanup');
const { objectsAt, recordApi } = require('../support/nodes/api-recorder');
const { kubernetes } = require('../support/nodes/kubernetes');
const { record } = require('../support/nodes/recorder');
const { answers, container, handleOf, limit, prepare } = require('../support/nodes/workloads');
const { otlpHttp, typeOf } = require('../support/otlp/backends');
const { node, pipeline, ROOT } = require('../support/product/cli');
const { sleep, until } = require('../support/waiting');

const say = (...lines) => lines.map((line) => `echo '${line}'`).join('; ');
const HOLDS = ['java', 'hold', '140'];
const LEAKS = `${say('Starting cart 2.1', 'Warming the price cache', 'Listening on :8080')}; exec java leak 80 4`;
const BAD_LEDGER = 'echo "FATAL ledger $(printf %06x $((RANDOM * 512))) has a bad checksum"';
const NO_REDIS = 'echo "FATAL redis at 10.0.0.$((RANDOM % 250)):6379 timed out after $((3000 + RANDOM % 9)) ms"';
const pays = (version, fault) => `${say(`Starting pay ${version}`)}; sleep 2; ${fault}; exit 2`;
const UNHEALTHY = {
  livenessProbe: {
    exec: { command: ['sh', '-c', 'echo index is locked; false'] },
    initialDelaySeconds: 25,
    periodSeconds: 2,
  },
};

function workload(kind, fullName, tag, command, more, own) {
  const [namespace, name] = fullName.split('/');
  return {
    kind,
    namespace,
    name,
    own,
    containers: [container(name, command, { image: `${fullName}:${tag}`, ...more })],
  };
}

const WORKLOADS = [
  workload('Deployment', 'shop/web', '1.2', answers(1), {}, { replicas: 2 }),
  workload('Deployment', 'shop/cart', '2.0', HOLDS, limit('256Mi'), {
    replicas: 2,
    strategy: { rollingUpdate: { maxSurge: 2 } },
  }),
  workload('Deployment', 'shop/pay', '3.1', pays('3.1', BAD_LEDGER), {}, { strategy: { type: 'Recreate' } }),
  workload('Deployment', 'shop/search', '7.4', answers(143), UNHEALTHY),
  workload('DaemonSet', 'media/thumbs', '0.9', ['ffmpeg', '20000', '3', '35000'], limit('128Mi')),
  workload('Job', 'data/export', '1.0', ['/app/export'], {}, { backoffLimit: 1 }),
  workload('Deployment', 'shop/mail', 'missing', answers(0)),
  workload('Deployment', 'shop/login', '5.2', answers(0), { envFrom: [{ secretRef: { name: 'oauth' } }] }),
  workload('Job', 'data/train', '0.3', answers(0), { resources: { requests: { memory: '9Ti' } } }),
];

async function main() {
  const [cluster, backend] = [await kubernetes(), await otlpHttp()];
  await prepare(cluster, WORKLOADS, ['shop/cart:2.1', 'shop/pay:3.2']);
  const access = { auth_type: 'kubeConfig', stuck_after: '1m' };
  const config = pipeline(cluster, { otlp_http: backend.config }, { receiver: { failures: true, kubernetes: access } });
  config.receivers.kubernetes_cluster = access;
  config.service.pipelines.logs.receivers.push('kubernetes_cluster');
  const collector = await node(config).start({ env: { KUBECONFIG: cluster.kubeconfig } });
  const api = await recordApi(cluster);
  const recorder = await record(cluster.socket, { withMemory: true });
  const all = WORKLOADS.map((each) => handleOf(cluster, each));
  const [web, cart, pay] = all;
  for (const each of all) await each.create();
  // The pauses are the story's own: they spread it over the reports' sparklines.
  const update = (it, ...given) => it.patch({ spec: { template: { spec: { containers: [container(...given)] } } } });
  await sleep(30_000);
  await update(cart, 'cart', LEAKS, { image: 'shop/cart:2.1' });
  await web.roll('2');
  await sleep(45_000);
  await update(pay, 'pay', pays('3.2', NO_REDIS), { image: 'shop/pay:3.2' });
  await sleep(65_000);
  // The recording ends at a moment when the kubelet has told of every exit.
  const lastExit = () =>
    backend.records.findLast((each) => each.severityText !== 'INFO' && typeOf(each) === 'TaskExit');
  await until(() => Date.now() - Number(lastExit().timeUnixNano) / 1e6 > 4000);
  api.stop();
  const { pods, events } = objectsAt(api.changes);
  const { cgroups: _, cgroupVersion: __, ...recording } = recorder.stop();
  await collector.stop();
  const failures = backend.records.filter((each) => typeOf(each) === 'ContainerFailure').length;
  fs.writeFileSync(
    path.join(ROOT, 'config', 'demo-recording.json.gz'),
    gzipSync(JSON.stringify({ ...recording, objects: { pods, events }, failures }), { level: 9 }),
  );
}

main().finally(() => cleanUp());
