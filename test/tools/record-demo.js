// Records config/demo-recording.json.gz on a real Kubernetes. As root, once `npm run test:nodes` has built its parts:
//   test/support/nodes/isolate node test/tools/record-demo.js
// The answers that follow from it are asserted in test/demo/npm-start.test.js.
const fs = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { cleanUp } = require('../support/cleanup');
const { kubernetes } = require('../support/nodes/kubernetes');
const { record } = require('../support/nodes/recorder');
const { answers, container, handleOf, limit, prepare } = require('../support/nodes/workloads');
const { otlpHttp, typeOf } = require('../support/otlp/backends');
const { node, pipeline, ROOT } = require('../support/product/cli');
const { sleep } = require('../support/waiting');

const say = (...lines) => lines.map((line) => `echo '${line}'`).join('; ');
const LEAKS = `${say('Starting cart 2.1', 'Warming the price cache')}; sleep 3; ${say('Loaded 400000 of 2600000 prices')}; exec java`;
const PANICS = `sleep 2; ${say('panic: dial tcp 10.0.3.7:5432: connection refused')}; exit 2`;
const UNHEALTHY = { livenessProbe: { exec: { command: ['false'] }, initialDelaySeconds: 25, periodSeconds: 2 } };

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
];

async function main() {
  const [cluster, backend] = [await kubernetes(), await otlpHttp()];
  await prepare(cluster, WORKLOADS, ['shop/cart:2.1']);
  const collector = await node(
    pipeline(cluster, { otlp_http: backend.config }, { receiver: { failures: true } }),
  ).start();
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
  await Promise.all(all.map((each) => each.remove()));
  await sleep(3000);
  const { cgroups: _, cgroupVersion: __, ...recording } = recorder.stop();
  await collector.stop();
  const failures = backend.records.filter((each) => typeOf(each) === 'ContainerFailure').length;
  fs.writeFileSync(
    path.join(ROOT, 'config', 'demo-recording.json.gz'),
    gzipSync(JSON.stringify({ ...recording, failures }), { level: 9 }),
  );
}

main().finally(() => cleanUp());
