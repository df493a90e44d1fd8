const fs = require('node:fs');
const path = require('node:path');
const { shiftedObjects } = require('../../dist/demo/api');
const { readRecording } = require('../../dist/demo/recording');
const { cutCreator } = require('../../dist/receivers/kubernetes-cluster/owners');
const { clickhouse } = require('../support/clickhouse/proxy');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { condition, eventOf, podOf, SECRET, stamp } = require('../support/kubernetes/objects');
const { failuresIn, fixtureOf, ofType } = require('../support/nodes/truth');
const { range } = require('../support/numbers');
const { otlpHttp, payloadOf, uidOf } = require('../support/otlp/backends');
const { node, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

const HOUR = 3_600_000;

function pending(name, reason = 'Unschedulable') {
  const conditions = [condition('PodScheduled', 'False', reason, '0/3 nodes are available', Date.now() - HOUR)];
  const metadata = { creationTimestamp: stamp(Date.now() - HOUR) };
  return podOf(name, { metadata, spec: { nodeName: undefined }, status: { phase: 'Pending', conditions } });
}

const machine = (name, created) => ({ metadata: { name, uid: `uid-${name}`, creationTimestamp: stamp(created) } });

async function replica(api, exporters = {}) {
  const backend = await otlpHttp();
  const config = pipeline({}, { otlp_http: backend.config, ...exporters });
  config.receivers = { kubernetes_cluster: { auth_type: 'kubeConfig', stuck_after: '200ms' } };
  config.service.pipelines.logs.receivers = ['kubernetes_cluster'];
  const here = node(config);
  const of = (type) => ofType(type, backend.records);
  async function start() {
    const collector = here.spawn({ env: api.env });
    await collector.logged(/started, with its data/);
    return collector;
  }
  return { backend, here, of, start, wait: (type, least) => until(() => of(type).length >= least && of(type)) };
}

test("a real cluster's objects give what no node can tell, with the same ids from a second replica", async () => {
  const { changes } = readRecording(fixtureOf('kubernetes-with-api'));
  const api = await fakeApi();
  const isOurs = ([, type, { metadata, involvedObject }]) =>
    type !== 'DELETED' &&
    !metadata.deletionTimestamp &&
    /^(too-big|job-too-slow|job-137|no-such-account)/.test((involvedObject ?? metadata).name);
  const last = Math.max(...Object.values(changes).map((list) => list.filter(isOurs).at(-1)[0]));
  const byMs = Date.now() - last;
  for (const [name, list] of Object.entries(changes))
    for (const [, , object] of list.filter(isOurs)) api.put(name, shiftedObjects(object, byMs));
  const replicas = [await replica(api), await replica(api)];
  const [first, second] = await Promise.all(
    replicas.map((each) => each.start().then(() => each.wait('ContainerFailure', 3))),
  );
  expect(failuresIn(first)).toEqual({
    'Deployment too-big unschedulable': 1,
    'Deployment no-such-account setup_failed': 1,
    'Job job-too-slow deadline_exceeded': 1,
  });
  expect(second.map(uidOf)).toEqual(first.map(uidOf));
});

test('an unschedulable pod is in the reports, of no node, until it is scheduled; a gated one never is', async () => {
  const [api, db] = [await fakeApi(), await clickhouse()];
  for (const pod of [pending('big'), pending('held', 'SchedulingGated'), podOf('placed')]) api.put('pods', pod);
  const { here, start, wait, backend } = await replica(api, { clickhouse: db.config });
  await start();
  await db.rows(1);
  expect(await here.json('report', 'failures', '--since', '1m')).toMatchObject([
    { namespace: 'shop', workload: 'big', cause: 'unschedulable', failures: 1, pods: 1, nodes: 0, state: 'ongoing' },
  ]);
  expect((await here.cli('report', 'why', 'big')).stdout).toMatch(
    /state +it still holds.*big could not be scheduled \(Unschedulable\).*0\/3 nodes/s,
  );
  api.put('pods', podOf('big'));
  await wait('FailureEnded', 1);
  await db.rows(2);
  expect([await here.json('report', 'failures'), await here.json('report', 'nodes')]).toMatchObject([
    [{ state: 'ended' }],
    [],
  ]);
  expect(JSON.stringify(backend.records)).not.toContain(SECRET);
});

test('hundreds of pods that fail in one round are each told once', async () => {
  const api = await fakeApi();
  const names = range(250).map((number) => `big-${number}`);
  for (const name of names) api.put('pods', pending(name));
  const { start, wait, of } = await replica(api);
  const collector = await start();
  await wait('ContainerFailure', names.length);
  await collector.stop();
  const told = of('ContainerFailure').map(({ body }) => /big-\d+/.exec(body)[0]);
  expect(told.sort()).toEqual(names.sort());
});

test('an owner whose pods were refused is no failure once it has made one, though it wants more', async () => {
  const api = await fakeApi();
  const set = (name) => ({
    kind: 'StatefulSet',
    metadata: { name, namespace: 'shop', uid: name },
    spec: { replicas: 3 },
    status: { replicas: 1 },
  });
  const before = { firstTimestamp: stamp(Date.now() - HOUR), lastTimestamp: stamp(Date.now() - 60_000) };
  for (const owner of [set('recovered'), set('refused')]) {
    api.put('statefulsets', owner);
    api.put('events', eventOf(owner, undefined, 'FailedCreate', 'exceeded quota', before));
  }
  api.put('events', eventOf(set('recovered'), undefined, 'SuccessfulCreate', ''));
  const { start, wait, of } = await replica(api);
  await start();
  await wait('ContainerFailure', 1);
  api.remove('statefulsets', set('refused'));
  await wait('FailureEnded', 1);
  expect(of('ContainerFailure').map(({ body }) => body)).toEqual([
    'shop/refused could not be set up (FailedCreate): exceeded quota',
  ]);
});

test('a pod that no scheduler answers is unschedulable, and the same spell to a replica that comes after the answer', async () => {
  const api = await fakeApi();
  const answered = pending('orphan');
  answered.status.conditions[0].lastTransitionTime = stamp();
  api.put('pods', { ...answered, spec: { ...answered.spec, schedulerName: 'volcan0' }, status: { phase: 'Pending' } });
  const [first, second] = [await replica(api), await replica(api)];
  await first.start();
  const [early] = await first.wait('ContainerFailure', 1);
  api.put('pods', answered);
  await second.start();
  const [late] = await second.wait('ContainerFailure', 1);
  expect([early.body, payloadOf(late).reason, payloadOf(late).spell]).toEqual([
    'shop/orphan could not be scheduled: its scheduler, volcan0, has not answered',
    'Unschedulable',
    payloadOf(early).spell,
  ]);
});

test("a pod's time behind a scheduling gate does not count", async () => {
  const api = await fakeApi();
  api.put('pods', pending('held', 'SchedulingGated'));
  const { start, wait } = await replica(api);
  await start();
  await until(() => api.watches.size === 4);
  const [released, time] = [pending('held'), stamp()];
  api.put('pods', { ...released, metadata: { ...released.metadata, managedFields: [{ time }] } });
  expect(Date.parse(payloadOf((await wait('ContainerFailure', 1))[0]).since)).toBe(Date.parse(time));
});

test.each([
  [{ parallelism: 5, completions: 100 }, { active: 2, succeeded: 98 }, false],
  [{ parallelism: 5, completions: 100 }, { active: 2, succeeded: 50 }, true],
  [{ parallelism: 5 }, { active: 2, succeeded: 1 }, false],
  [{ parallelism: 1 }, {}, true],
  [{ parallelism: 1, suspend: true }, {}, false],
])('a Job with %j and %j lacks pods: %s', (spec, status, expected) => {
  expect(cutCreator({ spec, status }, 'Job').lacksPods).toBe(expected);
});

test('time that was not watched is a gap, and nodes that came or went in it are told, once', async () => {
  const api = await fakeApi();
  for (const name of ['old', 'leaves']) api.put('nodes', machine(name, Date.now() - HOUR));
  api.put('pods', pending('big'));
  const { backend, start, wait, of } = await replica(api);
  const first = await start();
  await wait('ContainerFailure', 1);
  api.fault = () => ({ status: 429, headers: { 'retry-after': '1' } });
  api.cut();
  await first.logged(/status 429/);
  api.put('nodes', machine('joins'));
  api.compact();
  api.fault = undefined;
  await wait('CollectorGap', 1);
  await wait('NodeJoined', 1);
  await first.stop();
  api.remove('nodes', machine('leaves'));
  await start();
  await wait('CollectorGap', 2);
  const nodes = [...of('NodeJoined'), ...(await wait('NodeLeft', 1))].map((each) => payloadOf(each).node);
  expect([
    backend.gapReasons().sort(),
    nodes,
    new Set(of('ContainerFailure').map(uidOf)).size,
    of('FailureEnded'),
  ]).toEqual([['collector_restart', 'kubernetes_unavailable'], ['joins', 'leaves'], 1, []]);
});

test('version 1 of its coverage opens', async () => {
  const { here, start, wait } = await replica(await fakeApi());
  const dir = path.join(here.dataDir, 'state', 'kubernetes_cluster');
  fs.mkdirSync(dir, { recursive: true });
  fs.copyFileSync(path.join(__dirname, '..', 'fixtures', 'cluster-coverage-1.json'), path.join(dir, 'coverage'));
  await start();
  expect([...(await wait('CollectorGap', 1)), ...(await wait('NodeLeft', 1))].map(payloadOf)).toMatchObject([
    { from: '2026-12-21T06:00:00.000000000Z', reason: 'collector_restart' },
    { node: 'gone' },
  ]);
});
