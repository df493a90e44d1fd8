// Heartbeats from the built collector, and what the reports make of them.
const fs = require('node:fs');
const { startHeartbeats } = require('../../dist/receivers/common/heartbeat');
const { clickhouse } = require('../support/clickhouse/proxy');
const { events } = require('../support/containerd/envelopes');
const { fakeNode } = require('../support/containerd/fake-node');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { stamp } = require('../support/kubernetes/objects');
const { payloadOf } = require('../support/otlp/backends');
const { node, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

const BEAT = 'CollectorHeartbeat';
const [USUAL, QUICK] = [{ heartbeat_interval: undefined }, { heartbeat_interval: '100ms' }];
const DAEMON_SET = { 'pod-template-generation': '1', 'controller-revision-hash': 'abc' };

async function stored(receiver, options) {
  const server = await clickhouse();
  const made = await fakeNode(receiver, { ...options, exporters: { clickhouse: server.config } });
  const states = async (...flags) =>
    (await made.here.json('report', 'nodes', ...flags)).map((row) => [row.node_id, row.state, ...row.lacks].join(' '));
  const warnings = async (...flags) => (await made.here.cli('report', 'failures', ...flags)).stderr;
  const untilStates = (...expected) =>
    until(async () => `${await states()}` === `${expected}`, `the states ${expected}`);
  return { ...made, server, states, warnings, untilStates };
}

test('by default there is one at the start and one at an orderly stop, whatever `topics` says, and debug prints neither', async () => {
  const debug = { verbosity: 'normal', use_internal_logger: false };
  const { of, start, daemon } = await fakeNode({ ...USUAL, topics: ['/images/*'] }, { exporters: { debug } });
  const collector = await start();
  daemon.publish(events.image('a'));
  await until(() => collector.stdout);
  const { stdout } = await collector.stop();
  expect(stdout.trim().split('\n')).toEqual([expect.stringContaining('containerd.images')]);
  expect(of(BEAT)).toMatchObject(
    Array(2).fill({
      severityText: 'INFO',
      eventName: 'containerd.collector.heartbeat',
      resource: { 'host.name': 'node-1' },
    }),
  );
  const [first, last] = of(BEAT).map(payloadOf);
  const sources = { containerd: 'ok', failures: 'ok', kernel_log: 'ok', cgroup: 'ok', docker: 'off' };
  expect([first, last]).toMatchObject([
    { interval_ms: 60_000, sources },
    { since: first.since, sources, drained: true, stopping: true },
  ]);
});

test('it says up to when all is judged, which stays before an exit whose verdict waits', async () => {
  const { of, pod, start, wait } = await fakeNode(QUICK);
  const container = pod().container('cart');
  await start();
  const judged = () => Date.parse(payloadOf(of(BEAT).at(-1)).judged_until);
  // With no API server, only a restart would show whether this was a stop.
  container.exit(143);
  const [exit] = await wait('TaskExit', 1);
  const exitedAt = Date.parse(payloadOf(exit).exited_at);
  await until(() => judged() >= exitedAt);
  await wait(BEAT, of(BEAT).length + 60);
  expect([judged(), of('ContainerFailure')]).toEqual([exitedAt, []]);
});

test('a stretch ends where one was missed, the clock went back, or a vital source changed', () => {
  jest.useFakeTimers({ now: 1_000_000 });
  const [sent, sources] = [[], { containerd: 'ok' }];
  const emit = ({ attributes }) => sent.push(JSON.parse(attributes.get('containerd.event.payload')));
  const parts = { intervalMs: 60_000, pulse: () => ({ sources }), emit, idOf: String, resource: () => new Map() };
  const beats = startHeartbeats(parts);
  jest.advanceTimersByTime(60_000);
  sources.containerd = 'failing';
  jest.advanceTimersByTime(60_000);
  for (const time of [2_000_000, 500_000]) {
    jest.setSystemTime(time);
    jest.advanceTimersByTime(60_000);
  }
  beats.stop();
  jest.useRealTimers();
  expect(sent.map(({ since }) => Date.parse(since) / 1000)).toEqual([1000, 1000, 1060, 1060, 2060, 560, 560]);
});

test('a node on which nothing happens is reporting, and silent once it is killed; back with no state, that time stays blind', async () => {
  const { here, start, untilStates, warnings, states } = await stored({ heartbeat_interval: '1s' });
  const first = await start();
  await untilStates('node-1 reporting');
  await first.stop('SIGKILL');
  await untilStates('node-1 silent');
  expect(await warnings()).toMatch(/node-1 is silent at the end of this range/);
  const during = new Date().toISOString();
  fs.rmSync(here.dataDir, { recursive: true });
  await start();
  await untilStates('node-1 reporting');
  expect(await states('--until', during)).toEqual(['node-1 silent']);
  expect(await here.json('report', 'gaps')).toMatchObject([{ reason: 'silent', to: expect.any(String) }]);
});

test('back with its state, the gap record alone tells of that time', async () => {
  const { here, start, untilStates } = await stored({ heartbeat_interval: '500ms' });
  const first = await start();
  await untilStates('node-1 reporting');
  await first.stop('SIGKILL');
  await untilStates('node-1 silent');
  await start();
  await untilStates('node-1 reporting');
  expect(await here.json('report', 'gaps')).toMatchObject([{ reason: 'collector_crash' }]);
});

test.each([
  ["only the node's own pods", 'left', (pod) => pod('agent-x2x4z', DAEMON_SET).container('agent')],
  ['a workload', 'silent', (pod) => pod().container('cart')],
])('stopped in good order while it runs %s, it is %s', async (_, state, run) => {
  const { pod, start, untilStates, here } = await stored(QUICK);
  run(pod);
  await (await start()).stop();
  await untilStates(`node-1 ${state} kubernetes`);
  expect((await here.json('report', 'gaps')).length).toBe(Number(state === 'silent'));
});

test('one that Kubernetes removes has left, also under another name there, and kubernetes_cluster is missed if it dies', async () => {
  const api = await fakeApi();
  const machine = { metadata: { name: 'ip-1', uid: 'u', creationTimestamp: stamp(Date.now()) } };
  api.put('nodes', machine);
  const { server, pod, start, untilStates } = await stored({
    ...QUICK,
    kubernetes: { auth_type: 'kubeConfig', node: 'ip-1' },
  });
  const config = pipeline({}, { clickhouse: server.config });
  config.receivers = { kubernetes_cluster: { auth_type: 'kubeConfig', heartbeat_interval: '1s' } };
  config.service.pipelines.logs.receivers = ['kubernetes_cluster'];
  pod().container('cart');
  const collector = await start({ env: api.env });
  await server.rows(1);
  const cluster = node(config).spawn({ env: api.env });
  await server.rows(1, "event_type = 'NodeJoined'");
  await collector.stop('SIGKILL');
  await untilStates('node-1 silent');
  api.remove('nodes', machine);
  await untilStates('node-1 left');
  await cluster.stop('SIGKILL');
  await untilStates('(cluster) silent', 'node-1 left');
});

test('a node that is refused by the API server is named, with what is unseen', async () => {
  const api = Object.assign(await fakeApi(), { fault: () => ({ status: 403 }) });
  const { start, untilStates, warnings } = await stored({
    heartbeat_interval: '1s',
    kubernetes: { auth_type: 'kubeConfig' },
  });
  await start({ env: api.env });
  await untilStates('node-1 reporting kubernetes');
  expect(await warnings()).toMatch(/^warning: node-1 could not ask Kubernetes, so pods that never start.* are unseen/);
});

test('a node that does not judge is named before anything has failed there', async () => {
  const { here, server, warnings } = await stored({ ...USUAL, failures: false });
  await here.start();
  await server.rows(1);
  expect(await warnings()).toMatch(/^warning: .* on node-1 with no verdict, so every failure there is unseen/);
});

test('a collector that has lost containerd is heard, and blind until it has it again', async () => {
  const { daemon, here, start } = await stored({ heartbeat_interval: '1s' });
  const gaps = async () =>
    (await here.json('report', 'gaps')).map(({ reason, to }) => `${reason} ${to ? 'ended' : 'goes on'}`);
  await start();
  daemon.down();
  await until(async () => `${await gaps()}` === 'daemon_unavailable goes on');
  await daemon.up();
  await until(async () => `${await gaps()}` === 'daemon_unavailable ended');
  expect(await here.json('report', 'nodes')).toMatchObject([{ gaps: 1, lacks: ['containerd'] }]);
});
