// The built CLI, with an API server that misbehaves.
const fs = require('node:fs');
const path = require('node:path');
const { fakeNode } = require('../../../support/containerd/fake-node');
const { fakeApi } = require('../../../support/kubernetes/fake-api');
const { ownedBy, podOf, running, SECRET, terminated, waiting } = require('../../../support/kubernetes/objects');
const { workloadOf } = require('../../../support/nodes/truth');
const { payloadOf } = require('../../../support/otlp/backends');
const { until } = require('../../../support/waiting');

const NAME = 'cart-x2x4z';
const stuck = (name) => podOf(name, { containers: { app: { status: waiting('ErrImageNeverPull', 'not here') } } });

async function setUp(options) {
  const [api, node] = [
    await fakeApi(),
    await fakeNode({ kubernetes: { auth_type: 'kubeConfig', stuck_after: '100ms' } }, options),
  ];
  const app = node.pod(NAME, {}).container('app');
  const show = (status) =>
    api.put('pods', podOf(NAME, { metadata: ownedBy('ReplicaSet', 'cart'), containers: { app: { status } } }));
  show(running(app.id));
  return { api, node, app, show, start: () => node.start({ env: api.env }) };
}

test("it only lists and watches its own node's pods, names their owner, and keeps no environment", async () => {
  const { api, node, app, show, start } = await setUp({
    processors: { k8s_attributes: { extract: { labels: [{ key: 'team', tag_name: 'team' }] } } },
  });
  const collector = await start();
  await until(() => api.watches.size);
  app.exit(137);
  show(terminated(app.id, 137));
  const labelled = stuck('pulls');
  api.put('pods', { ...labelled, metadata: { ...labelled.metadata, labels: { team: 'a' } } });
  const failures = await node.wait('ContainerFailure', 2);
  await collector.stop();
  expect(failures.map(({ resource, body }) => [resource['k8s.replicaset.name'], resource.team, body])).toEqual([
    ['cart', undefined, `shop/${NAME} app crashed with status 137, SIGKILL`],
    [undefined, 'a', 'shop/pulls app could not get its image (ErrImageNeverPull): not here'],
  ]);
  expect(
    api.requests.map(({ method, path, query }) => [method, path, query.fieldSelector, query.resourceVersion]),
  ).toEqual([
    ['GET', '/api/v1/pods', 'spec.nodeName=node-1', '0'],
    ['GET', '/api/v1/pods', 'spec.nodeName=node-1', '2'],
  ]);
  const files = fs
    .readdirSync(node.here.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile());
  const stored = files.map((entry) => fs.readFileSync(path.join(entry.parentPath, entry.name), 'latin1'));
  expect(stored.join() + collector.stderr + JSON.stringify(node.backend.records)).not.toMatch(
    new RegExp(`${SECRET}|token-of`),
  );
});

test('with no access, it says so once, and a verdict comes from timing with no wait', async () => {
  const { api, node, app, start } = await setUp();
  api.fault = () => ({ status: 403 });
  const collector = await start();
  await until(() => api.requests.length > 1);
  app.exit(1);
  node.pod(NAME, {}).container('app', { restart: 1, running: false }).start();
  await node.quiet();
  expect(node.of('ContainerFailure').map(payloadOf)).toMatchObject([
    { cause: 'crashed', evidence: ['events', 'timing'] },
  ]);
  expect(collector.count(/does not let this account read pods \(status 403\); grant that in a ClusterRole/)).toBe(1);
});

test('an oversized or malformed object costs only itself', async () => {
  const { api, node, start } = await setUp();
  api.put('pods', { ...stuck('huge'), filler: 'x'.repeat(5 * 2 ** 20) });
  api.put('pods', {
    metadata: { uid: 'odd', labels: 7 },
    spec: { nodeName: 'node-1', containers: [null, 1] },
    status: 'none',
  });
  api.put('pods', stuck('listed'));
  const collector = await start();
  await until(() => api.watches.size);
  api.send(`{"type":"ADDED","object":{"env":"${SECRET}\nnull\n{"type":"ADDED"}\n`);
  api.put('pods', stuck('watched'));
  expect((await node.wait('ContainerFailure', 2)).map(workloadOf).sort()).toEqual(['listed', 'watched']);
  expect([collector.count(/uid-huge, is larger than the limit of 4 MiB/), collector.stderr.includes(SECRET)]).toEqual([
    1,
    false,
  ]);
});

test('through a crash, a spell goes on, an eviction is not told again, and what ended meanwhile is said to have', async () => {
  const { api, node, start } = await setUp();
  for (const name of ['stays', 'goes']) api.put('pods', stuck(name));
  api.put('pods', podOf('evicted', { status: { phase: 'Failed', reason: 'Evicted' } }));
  const first = await start();
  await node.wait('ContainerFailure', 3);
  await until(() => node.here.depth() === 0);
  await first.stop('SIGKILL');
  api.remove('pods', stuck('goes'));
  api.put('pods', podOf('new', { status: { phase: 'Failed', reason: 'Evicted' } }));
  await start();
  expect((await node.wait('FailureEnded', 1)).map(workloadOf)).toEqual(['goes']);
  expect((await node.wait('ContainerFailure', 4)).map(workloadOf).sort()).toEqual(['evicted', 'goes', 'new', 'stays']);
});

test('version 1 of the saved spells opens: what was saved and not yet told is told', async () => {
  const { node, start } = await setUp();
  const dir = path.join(node.here.dataDir, 'state', 'containerd');
  fs.mkdirSync(dir, { recursive: true });
  fs.copyFileSync(path.join(__dirname, '..', '..', '..', 'fixtures', 'spells-1.json'), path.join(dir, 'spells'));
  await start();
  expect((await node.wait('ContainerFailure', 1)).map(({ body }) => body)).toEqual([
    'shop/batch-0 was preempted (PreemptionByScheduler)',
  ]);
  expect((await node.wait('FailureEnded', 2)).map(workloadOf).sort()).toEqual(['cart', 'pay']);
});

test.each([
  [{ kubernetes: 'off' }, 0],
  [{ kubernetes: false }, 0],
  [{ namespaces: ['moby'] }, 0],
  [{}, 1],
])('inside a pod, with %j it tries its service account %i times', async (receiver, tries) => {
  const [api, node] = [await fakeApi(), await fakeNode(receiver)];
  const env = { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: new URL(api.url).port };
  expect((await node.start({ env })).count(/cannot watch this node's pods/)).toBe(tries);
});
