const { eventIdsFor } = require('../../../../dist/model/event-id');
const { ContainerCache } = require('../../../../dist/receivers/containerd/containers/cache');
const { Resources } = require('../../../../dist/receivers/containerd/containers/resources');
const { eventFilter } = require('../../../../dist/receivers/containerd/daemon/filters');
const { eventPath } = require('../../../../dist/receivers/containerd/event-path');
const { later } = require('../../../support/cleanup');
const { events } = require('../../../support/containerd/envelopes');

/** The event path on a fake clock, with a daemon that answers no look-up. */
async function setUp() {
  jest.useFakeTimers();
  later(() => jest.useRealTimers());
  const records = [];
  const path = eventPath({
    id: 'test',
    idOf: eventIdsFor('node-1'),
    filter: eventFilter([], []),
    cache: new ContainerCache(),
    resources: new Resources('node-1'),
    buffer: { add: (record) => records.push(record) },
  });
  path.receive(events.create('c', 'first:1'));
  path.receive(events.start('c', 1));
  await jest.advanceTimersByTimeAsync(0);
  records.length = 0;
  const told = () =>
    records.map(({ attributes, resource }) =>
      [
        attributes.get('containerd.event.type'),
        attributes.get('containerd.exit.reason'),
        resource.get('containerd.image.ref'),
      ]
        .filter(Boolean)
        .join(' '),
    );
  return { path, told };
}

test('a SIGKILL waits 200 ms for an OOM, with the later events of its own container only', async () => {
  const { path, told } = await setUp();
  for (const envelope of [events.exit('c', 1, 137), events.remove('c'), events.image('other')]) path.receive(envelope);
  await jest.advanceTimersByTimeAsync(199);
  expect(told()).toEqual(['ImageCreate']);
  await jest.advanceTimersByTimeAsync(1);
  expect(told()).toEqual(['ImageCreate', 'TaskExit signaled first:1', 'ContainerDelete first:1']);
});

test('an exit that waits keeps its identity, though its id passes to another container', async () => {
  const { path, told } = await setUp();
  for (const envelope of [events.exit('c', 1, 137), events.remove('c'), events.create('c', 'second:1')])
    path.receive(envelope);
  await jest.advanceTimersByTimeAsync(200);
  expect(told()).toEqual(['TaskExit signaled first:1', 'ContainerDelete first:1', 'ContainerCreate second:1']);
});

test('an OOM after the next start does not explain the exit before it', async () => {
  const { path, told } = await setUp();
  for (const envelope of [events.exit('c', 1, 137), events.start('c', 2), events.oom('c')]) path.receive(envelope);
  expect(told()).toEqual(['TaskExit signaled first:1', 'TaskStart first:1', 'TaskOOM first:1']);
});

test('a late OOM explains the exit even if it is time to look the container up again', async () => {
  const { path, told } = await setUp();
  path.identify.lookups.client = { container: () => new Promise(() => {}) };
  await jest.advanceTimersByTimeAsync(950);
  path.receive(events.exit('c', 1, 137));
  await jest.advanceTimersByTimeAsync(100);
  path.receive(events.oom('c'));
  expect(told()).toEqual(['TaskExit oom_killed first:1', 'TaskOOM first:1']);
});
