// Records config/demo-recording.json from a real containerd. As root, after a build: node test/tools/record-demo.js
// The answers that follow from this scenario are asserted in test/reports/reports.test.js.
const fs = require('node:fs');
const path = require('node:path');
const { DaemonClient, METHODS } = require('../../dist/receivers/containerd/daemon/client');
const { decode, encode } = require('../../dist/receivers/containerd/daemon/protos');
const { cleanUp } = require('../support/cleanup');
const { runPod } = require('../support/containerd/cri');
const { containerd, PAUSE } = require('../support/containerd/daemon');
const { wire } = require('../support/containerd/envelopes');
const { ROOT } = require('../support/product/cli');
const { sleep } = require('../support/waiting');

const image = (name) => `registry.example/${name}`;
const [APP, CART, PAY, ETL, BACKUP] = [
  'shop/app:1.2',
  'shop/cart:2.0',
  'shop/pay:3.1',
  'data/etl:0.9',
  'tools/backup:1',
].map(image);

async function scenario(daemon) {
  const pods = {};
  for (const name of ['shop/web-0', 'shop/web-1', 'shop/cart-0', 'shop/cart-1', 'shop/pay-0', 'data/etl-0'])
    pods[name] = await runPod(daemon, ...name.split('/'));
  const finish = async (container) => {
    await container.exitCode();
    await sleep(200);
    await container.remove();
  };
  const polite = await pods['shop/web-0'].start('app', APP, [
    'sh',
    '-c',
    'trap "exit 143" TERM; while true; do sleep 0.1; done',
  ]);
  const stubborn = await pods['shop/web-1'].start('app', APP, ['sleep', '3600']);
  for (const [round, status] of [1, 1, 2].entries()) {
    await finish(await pods['shop/cart-0'].oom('cart', CART));
    await finish(await pods['shop/pay-0'].start('pay', PAY, ['sh', '-c', `sleep 1; exit ${status}`]));
    await polite.exec('true');
    await stubborn.exec(round === 0 ? 'true' : 'false');
    await sleep(4000);
  }
  await finish(await pods['shop/cart-1'].oom('cart', CART));
  await finish(await pods['data/etl-0'].oom('etl', ETL));
  await finish(await pods['data/etl-0'].start('etl', ETL, ['sleep', '0.3']));
  await daemon.ctr('default', 'run', '--rm', BACKUP, 'nightly-backup', 'sleep', '0.3');
  await polite.stop(10);
  await stubborn.stop(1);
  for (const pod of Object.values(pods)) await pod.remove();
}

/** Keeps what the product reads, and of the spec only the annotations that name the image. */
function trimmed(reply) {
  const { container } = decode('ContainerResponse', reply);
  const annotations = Object.entries(JSON.parse(container.spec.value).annotations ?? {}).filter(([key]) =>
    key.endsWith('image-name'),
  );
  container.spec.value = Buffer.from(JSON.stringify({ annotations: Object.fromEntries(annotations) }));
  const { id, labels, image: name, spec, created_at } = container;
  return encode('ContainerResponse', { container: { id, labels, image: name, spec, created_at } });
}

async function record() {
  const daemon = await containerd();
  await daemon.import('k8s.io', PAUSE, APP, CART, PAY, ETL);
  await daemon.import('default', BACKUP);
  await sleep(1000);
  const client = new DaemonClient(daemon.socket);
  const recording = { version: await client.version(5000), containers: {}, envelopes: [] };
  async function keep(bytes) {
    recording.envelopes.push(bytes.toString('base64'));
    const { namespace, topic, event } = decode('Envelope', bytes);
    if (topic !== '/containers/create') return;
    const { id } = decode('GetRequest', event.value);
    recording.containers[`${namespace}/${id}`] = trimmed(
      await daemon.call(METHODS.container, wire({ 1: id }), namespace),
    ).toString('base64');
  }
  const cancel = client.subscribe([], keep, () => {});
  await sleep(500);
  await scenario(daemon);
  await sleep(500);
  cancel();
  client.close();
  fs.writeFileSync(path.join(ROOT, 'config', 'demo-recording.json'), `${JSON.stringify(recording, null, 1)}\n`);
}

record().finally(() => cleanUp());
