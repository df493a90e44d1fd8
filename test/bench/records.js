const { eventIdsFor } = require('../../dist/model/event-id');
const { now } = require('../../dist/model/time');
const { ContainerCache } = require('../../dist/receivers/containerd/containers/cache');
const { Resources } = require('../../dist/receivers/containerd/containers/resources');
const { eventDecoder } = require('../../dist/receivers/containerd/events/decode');
const { toRecord } = require('../../dist/receivers/containerd/events/record');
const { exitByStatus } = require('../../dist/receivers/containerd/judge/exits');
const { nthEvent } = require('./load');

/** What the receiver makes of the benchmark's events, on a node with 150 containers. */
function* usualRecords(count) {
  const [decode, cache, resources] = [
    eventDecoder(eventIdsFor('node-1')),
    new ContainerCache(),
    new Resources('node-1'),
  ];
  resources.setRuntimeVersion('1.6.20');
  for (let number = 0; number < count; number++) {
    const event = decode(nthEvent(number, 150), now());
    const container = cache.get(event.namespace, event.containerId);
    const pod = { namespace: 'team-1', name: `service-12-${event.containerId.slice(0, 16)}`, uid: event.id };
    const workload = { kind: 'Deployment', name: 'service-12', revision: '7d9f8c6b5a', child: 'service-12-7d9f8c6b5a' };
    container.identity ??= {
      image: 'registry.example/team-1/service-12:1.2',
      kind: 'container',
      name: 'app',
      pod,
      workload,
      restartCount: 0,
    };
    const subject = resources.subjectOf({ container, identity: container.identity });
    yield toRecord(event, subject, exitByStatus(event));
  }
}

module.exports = { usualRecords };
