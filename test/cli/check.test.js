// `check` while collectors run: what it waits for.
const { StartingPods } = require('../../dist/receivers/common/starting');
const { clickhouse } = require('../support/clickhouse/proxy');
const { crashLoop } = require('../support/containerd/crash-loop');
const { fakeNode } = require('../support/containerd/fake-node');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { condition, eventOf, ownedBy, podOf, running, stamp, waiting } = require('../support/kubernetes/objects');
const { range } = require('../support/numbers');
const { node: place, pipeline, spawnCli } = require('../support/product/cli');
const { until } = require('../support/waiting');

const QUICK = { heartbeat_interval: '2s' };
const ACCESS = { auth_type: 'kubeConfig', stuck_after: '8s' };

const cartPod = (hash, more) =>
  podOf(`cart-${hash}-x2x4z`, {
    ...more,
    metadata: { labels: { 'pod-template-hash': hash }, ...ownedBy('ReplicaSet', `cart-${hash}`) },
  });

/** One pod of cart has started since the range began. */
async function rolledOut({ api, exporter, receiver } = {}) {
  const db = await clickhouse();
  const settings = { ...QUICK, kubernetes: api ? ACCESS : 'off', ...receiver };
  const node = await fakeNode(settings, { exporters: { clickhouse: exporter ?? db.config } });
  const app = node.pod().container('app', { running: false });
  const crash = crashLoop(node, 'cart', 'b7b7b');
  api?.put('pods', cartPod('7d9f8c6b5', { containers: { app: { status: running(app.id) } } }));
  const collector = await node.start({ env: api?.env });
  await node.wait('CollectorHeartbeat', 1);
  const since = new Date().toISOString();
  app.start();
  await (exporter
    ? until(async () => (await node.here.json('report', 'nodes')).length > 0)
    : db.rows(1, "event_type = 'TaskStart'"));
  const check = (...flags) => spawnCli(['check', 'cart', '--since', since, ...flags, ...node.here.flags()]);
  return { db, node, collector, crash, check, since };
}

test("it passes on a running collector's embedded store", async () => {
  const { check } = await rolledOut({ exporter: { endpoint: 'embedded' } });
  expect(await check().done).toMatchObject({ status: 0, stdout: expect.stringContaining('did not fail') });
});

test('it waits for a failure that is still in the queue', async () => {
  const { db, node, crash, check } = await rolledOut();
  db.fault = ({ isInsert }) => (isInsert ? { status: 503 } : undefined);
  crash();
  await node.wait('ContainerFailure', 1);
  const checking = check();
  await checking.logged(/waiting: the range's end has not been reported by node-1/);
  db.fault = undefined;
  expect((await checking.done).status).toBe(3);
});

test('with --for it ends at the first failure, also after the store was away', async () => {
  const { db, crash, check } = await rolledOut();
  const checking = check('--for', '1h');
  await checking.logged(/waiting: the range has not ended/);
  await db.down();
  await checking.logged(/waiting: /, 2);
  await db.up();
  crash();
  expect(await checking.done).toMatchObject({ status: 3, stdout: expect.stringContaining('crashed') });
});

test('it cannot tell once its node has died, and a store that is down is an error', async () => {
  const { db, collector, check } = await rolledOut();
  await collector.stop('SIGKILL');
  expect(await check('--timeout', '2s').done).toMatchObject({ status: 4, stdout: expect.stringContaining('node-1') });
  await db.down();
  expect(await check('--format', 'json').done).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^error: /),
  });
});

test.each([
  ['is stuck', waiting('ErrImageNeverPull'), 3],
  ['comes up', running('late'), 0],
  ['is deleted', undefined, 4],
])('it waits for a new pod, until that %s', async (_, later, status) => {
  const api = await fakeApi();
  const { check } = await rolledOut({ api });
  const put = (own) => api.put('pods', { ...cartPod('5c8d7b6f4', { containers: { app: { status: own } } }), metadata });
  const { metadata } = cartPod('5c8d7b6f4');
  put(running('late', undefined, { started: false, ready: false }));
  const checking = check();
  await checking.logged(/waiting: a pod of it is not up, on node-1/);
  if (later) put(later);
  else api.remove('pods', { metadata });
  expect((await checking.done).status).toBe(status);
});

test('while the API server is away, a node does not vouch for the time since', async () => {
  const api = await fakeApi();
  const { node, collector, check } = await rolledOut({ api });
  api.fault = () => ({ status: 500 });
  api.cut();
  await collector.logged(/cannot watch this node's pods/);
  const checking = check();
  // By then its clock for containerd's events has passed the range's end.
  await node.wait('CollectorHeartbeat', node.of('CollectorHeartbeat').length + 5);
  expect(checking.child.exitCode).toBeNull();
  api.fault = undefined;
  expect((await checking.done).status).toBe(0);
});

test.each([
  [
    'gets no node',
    (api) => {
      const conditions = [condition('PodScheduled', 'False', 'Unschedulable', 'no room')];
      api.put(
        'pods',
        cartPod('5c8d7b6f4', { spec: { nodeName: undefined }, status: { phase: 'Pending', conditions } }),
      );
    },
    'could not be scheduled',
  ],
  [
    'may not be created',
    (api) => {
      const metadata = { name: 'cart-5c8d7b6f4', namespace: 'shop', uid: 'rs', creationTimestamp: stamp() };
      const template = { metadata: { labels: { 'pod-template-hash': '5c8d7b6f4' } } };
      const owner = { kind: 'ReplicaSet', metadata, spec: { replicas: 1, template } };
      api.put('replicasets', owner);
      api.put('events', eventOf(owner, undefined, 'FailedCreate', 'exceeded quota'));
    },
    'exceeded quota',
  ],
])("it waits for the cluster's word on a new pod that %s, while the old one runs", async (_, rollOut, words) => {
  const api = await fakeApi();
  const { db, node } = await rolledOut({ api });
  const config = pipeline({}, { clickhouse: db.config });
  config.receivers = { kubernetes_cluster: { ...ACCESS, ...QUICK, stuck_after: '16s' } };
  config.service.pipelines.logs.receivers = ['kubernetes_cluster'];
  place(config).spawn({ env: api.env });
  await db.rows(2, "node_id = '' AND event_type = 'CollectorHeartbeat'");
  const since = new Date().toISOString();
  rollOut(api);
  expect(await node.here.cli('check', 'cart', '--since', since, '--for', '1s')).toMatchObject({
    status: 3,
    stdout: expect.stringContaining(words),
  });
});

describe('a heartbeat', () => {
  const whoIs = (name) => ({ pod: { namespace: 'shop' }, workload: { name } });

  test('lists a revision while a pod of it is not up, and once more', () => {
    const pods = new StartingPods();
    for (const [uid, since] of Object.entries({ a: 2000, b: 1000 })) pods.add(uid, whoIs('cart'), since);
    pods.settle('b', true);
    const entry = { namespace: 'shop', workload: 'cart', since: '1970-01-01T00:00:01.000Z', was_up: true };
    expect(pods.list(0)).toEqual([entry]);
    pods.settle('a', false);
    expect([pods.list(0), pods.list(Date.now() + 1)]).toEqual([[{ ...entry, until: expect.any(String) }], undefined]);
  });

  test.each([
    [{ 3600000: 900, 9000: 200 }, [200, 0]],
    [{ 9000: 300 }, [201, 1]],
  ])('of so many by their age, %j, has one entry for the recent ones that find no room', (counts, expected) => {
    const pods = new StartingPods();
    for (const [age, count] of Object.entries(counts))
      for (const number of range(count)) pods.add(`${age}-${number}`, whoIs(`${age}-${number}`), Date.now() - age);
    const list = pods.list(0);
    expect([list.length, list.filter(({ workload }) => !workload).length]).toEqual(expected);
  });
});
