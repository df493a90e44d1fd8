// A verdict is neither lost nor doubled when we, or the daemon, stop for a while.
const { events, nextTime } = require('../../../support/containerd/envelopes');
const { fakeNode, killLines } = require('../../../support/containerd/fake-node');
const { otlpHttp, payloadOf, typeOf, uidOf } = require('../../../support/otlp/backends');
const { until } = require('../../../support/waiting');

const told = (node) =>
  node
    .of('ContainerFailure')
    .map((each) => `${each.resource['container.name']} ${payloadOf(each).cause}`)
    .sort();

/** OTLP sends again what a crash catches between its delivery and the answer. */
const acknowledged = ({ here }) => until(async () => (await here.json('queue'))[0].depth === 0);

test.each(['SIGTERM', 'SIGKILL'])('verdicts that wait at a %s are reached after it, once', async (signal) => {
  const node = await fakeNode();
  const [pod, rolled] = [node.pod(), node.pod('web-7d9f8c6b5-x2x4z')];
  const [crash, probe, worker] = ['crash', 'probe', 'worker'].map((name) => pod.container(name));
  const web = rolled.container('web');
  const first = await node.start();
  crash.exit(1);
  probe.exit(143);
  web.exit(1);
  worker.oom();
  await node.backend.wait(4);
  await first.stop(signal);
  // Meanwhile two are started again, and the other pod goes.
  for (const name of ['crash', 'probe']) pod.container(name, { restart: 1 });
  for (const { id } of [web, rolled.sandbox]) node.daemon.remove(id);
  const second = await node.start();
  await node.quiet();
  await second.stop();
  await node.start();
  await node.quiet();
  const once = new Map(node.of('ContainerFailure').map((each) => [uidOf(each), each]));
  expect([told(node), once.size]).toEqual([['crash crashed', 'probe restarted', 'worker oom_survived'], 3]);
});

test('a crash between one queue and the next gives each back end the failure once', async () => {
  const other = await otlpHttp();
  const node = await fakeNode({}, { exporters: { 'otlp_http/other': other.config } });
  const cart = node.pod().container('cart');
  const first = await node.start({
    nodeArgs: ['--require', require.resolve('../../../support/product/crash-after-failure')],
  });
  cart.oom();
  cart.exit(137);
  expect((await first.done).status).toBe('SIGKILL');
  const second = await node.start();
  await node.quiet();
  await second.stop();
  const idsAt = ({ records }) =>
    records.filter((each) => typeOf(each) === 'ContainerFailure' && each.resource['k8s.pod.name']).map(uidOf);
  expect([idsAt(node.backend).length, idsAt(other)]).toEqual([1, idsAt(node.backend)]);
});

test('after a gap, exits come from CRI, and kills from the sources that kept them', async () => {
  const node = await fakeNode();
  const pods = Object.fromEntries(
    ['crash', 'logged', 'counted', 'doubtful', 'seen', 'new', 'typo'].map((name) => [name, node.pod(name, {})]),
  );
  const [crash, logged, counted, doubtful, seen] = Object.entries(pods)
    .slice(0, 5)
    .map(([name, pod]) => pod.container(name));
  const first = await node.start();
  node.log(killLines({ cgroup: seen.cgroup }));
  seen.oom();
  await node.wait('ContainerFailure', 1);
  await acknowledged(node);
  await first.stop('SIGKILL');

  const end = (container, exitCode, reason, startedAt = 1n) =>
    Object.assign(container, { task: undefined, status: { startedAt, finishedAt: nextTime(), exitCode, reason } });
  end(crash, 3, 'Error');
  pods.crash.container('crash', { restart: 1 });
  node.log(killLines({ cgroup: logged.cgroup, pid: logged.pid }));
  node.count(pods.counted.cgroup, 1);
  for (const each of [logged, counted, doubtful]) end(each, 137, 'OOMKilled');
  pods.doubtful.container('doubtful', { restart: 1 });
  end(pods.new.container('new'), 137, 'OOMKilled', nextTime());
  end(pods.typo.container('typo'), 128, 'StartError', 0n);
  await node.start();
  await node.quiet();

  expect(told(node)).toEqual([
    'counted oom_killed',
    'crash crashed',
    'doubtful restarted',
    'logged oom_killed',
    'new oom_killed',
    'seen oom_survived',
    'typo start_failed',
  ]);
  const exits = node
    .of('TaskExit')
    .map(({ attributes: a }) =>
      [a['process.exit.code'], a['containerd.exit.reason'], a['containerd.event.inferred']].join(),
    );
  expect(exits).toEqual([
    '3,error,true',
    '137,oom_killed,true',
    '137,oom_killed,true',
    '137,signaled,true',
    '137,oom_killed,true',
  ]);
  expect(
    node
      .of('TaskOOM')
      .map(({ resource }) => resource['container.name'])
      .sort(),
  ).toEqual(['counted', 'logged', 'new', 'seen']);
  expect(node.of('ContainerFailure').map(payloadOf)).toContainEqual(
    expect.objectContaining({ cause: 'restarted', message: 'CRI gives the reason OOMKilled' }),
  );
});

test('while the daemon stands still we stay subscribed, and do not take its silence for survival', async () => {
  const node = await fakeNode();
  const cart = node.pod().container('cart');
  const collector = await node.start();
  let resume;
  const resumed = new Promise((resolve) => (resume = resolve));
  node.daemon.before = () => resumed;
  const exit = events.exit(cart.id, cart.pid, 137);
  cart.oom();
  await collector.logged(/containerd is slow to answer; we stay subscribed/);
  const calls = node.daemon.calls.length;
  resume();
  // A shim that could not publish tries again some seconds later.
  await until(() => node.daemon.calls.length > calls + 3);
  node.daemon.publish(exit);
  await node.quiet();
  expect([node.causes(), node.daemon.subscriptions.length, node.backend.gaps()]).toEqual([['oom_killed'], 1, []]);
});
