// A node that has more ended containers than the cache keeps.
const { events, nextTime } = require('../../../support/containerd/envelopes');
const { fakeNode } = require('../../../support/containerd/fake-node');
const { range } = require('../../../support/numbers');
const { payloadOf } = require('../../../support/otlp/backends');

test('a service that has run since before 5,000 ended containers has its kills found, and its crash in a gap', async () => {
  const node = await fakeNode({ kernel_log: 'off' });
  const pod = node.pod();
  const service = pod.container('cart');
  node.count(service.cgroup, 0);
  for (const number of range(5000)) node.daemon.add(`ended-${number}`, { image: 'job:1', createdAt: 10n ** 18n });
  const first = await node.start();
  // containerd sends no notice, so only the counters show these.
  for (const { cgroup } of [service, pod]) node.count(cgroup, 3);
  await node.wait('ContainerFailure', 3);
  await first.stop();

  service.task = undefined;
  service.status = { startedAt: service.createdAt, finishedAt: nextTime(), exitCode: 2 };
  const second = await node.start();
  node.daemon.publish(events.remove(service.id));
  node.pod().container('cart', { restart: 1, running: false }).start();
  const failures = await node.wait('ContainerFailure', 4);
  expect(failures.map((record) => [record.resource['container.id'], payloadOf(record).cause])).toEqual(
    ['oom_survived', 'oom_survived', 'oom_survived', 'crashed'].map((cause) => [service.id, cause]),
  );
  expect([node.of('ContainerDelete').length, second.count(/limit/)]).toEqual([1, 0]);
});
