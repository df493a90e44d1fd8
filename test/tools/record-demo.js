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
const LEAKS = `${say('Starting cart 2.1', 'Warming the price cache')}; sleep 3; ${say('Loaded 400000 of 2600000 prices')}; exec java`;
const PANICS = `sleep 2; ${say('panic: dial tcp 10.0.3.7:5432: connection refused')}; exit 2`;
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
  workload('Deployment', 'shop/cart', '2.0', answers(143), limit('256Mi'), {
    replicas: 2,
    strategy: { rollingUpdate: { maxSurge: 2 } },
  }),
  workload('StatefulSet', 'shop/pay', '3.1', PANICS),
  workload('Deployment', 'shop/search', '7.4', answers(143), UNHEALTHY),
  workload('DaemonSet', 'media/thumbs', '0.9', ['ffmpeg', '20000', '3', '35000'], limit('128Mi')),
  workload('Job', 'data/export', '1.0', ['/app/export'], {}, { backoffLimit: 1 }),
  workload('Deployment', 'shop/mail', 'missing', answers(0)),
  workload('Deployment', 'shop/login', '5.2', answers(0), { envFrom: [{ secretRef: { name: 'oauth' } }] }),
  workload('Job', 'data/train', '0.3', answers(0), { resources: { requests: { memory: '9Ti' } } }),
];

async function main() {
  const [cluster, backend] = [await kubernetes(), await otlpHttp()];
  await prepare(cluster, WORKLOADS, ['shop/cart:2.1']);
  const access = { auth_type: 'kubeConfig', stuck_after: '1m' };
  const config = pipeline(cluster, { otlp_http: backend.config }, { receiver: { failures: true, kubernetes: access } });
  config.receivers.kubernetes_cluster = access;
  config.service.pipelines.logs.receivers.push('kubernetes_cluster');
  const collector = await node(config).start({ env: { KUBECONFIG: cluster.kubeconfig } });
  const api = await recordApi(cluster);
  const recorder = await record(cluster.socket);
  const all = WORKLOADS.map((each) => handleOf(cluster, each));
  const [web, cart] = all;
  for (const each of all) await each.create();
  // The pauses are the story's own: they spread it over the reports' sparklines.
  await sleep(30_000);
  await web.roll('2');
  await sleep(45_000);
  await cart.patch({
    spec: { template: { spec: { containers: [container('cart', LEAKS, { image: 'shop/cart:2.1' })] } } },
  });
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
