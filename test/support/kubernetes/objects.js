// Kubernetes objects as the API server has them, in few words. Each has an environment, which must go no further.
const SECRET = 'hunter2';

/** As Kubernetes gives times: in whole seconds. */
const stamp = (time = Date.now()) => new Date(time).toISOString().replace(/\.\d+/, '');
const condition = (type, status, reason, message, since) => ({
  type,
  status,
  reason,
  message,
  lastTransitionTime: stamp(since),
});

const running = (id, since, more) => ({
  containerID: `containerd://${id}`,
  state: { running: { startedAt: stamp(since) } },
  started: true,
  ready: true,
  ...more,
});
const waiting = (reason, message) => ({ state: { waiting: { reason, message } } });

function terminated(id, exitCode, more) {
  const containerID = `containerd://${id}`;
  const reason = exitCode === 0 ? 'Completed' : 'Error';
  return { containerID, state: { terminated: { containerID, exitCode, reason, finishedAt: stamp(), ...more } } };
}

/** `containers` and `init` map each name to its spec, which has its `status` within. */
function podOf(name, { containers = { app: {} }, init = {}, metadata, spec, status } = {}) {
  const env = [{ name: 'TOKEN', value: SECRET }];
  const specs = (all) =>
    Object.entries(all).map(([own, { status: _, ...rest }]) => ({ name: own, image: 'shop/cart:2.0', env, ...rest }));
  const statuses = (all) => Object.entries(all).map(([own, each]) => ({ name: own, restartCount: 0, ...each.status }));
  return {
    metadata: { name, namespace: 'shop', uid: `uid-${name}`, creationTimestamp: stamp(), ...metadata },
    spec: { nodeName: 'node-1', containers: specs(containers), initContainers: specs(init), ...spec },
    status: {
      phase: 'Running',
      containerStatuses: statuses(containers),
      initContainerStatuses: statuses(init),
      ...status,
    },
  };
}

let events = 0;

function eventOf({ kind = 'Pod', metadata: { name, namespace, uid } }, container, reason, message, more) {
  return {
    metadata: { name: `event-${++events}`, namespace, uid: `event-${events}` },
    involvedObject: { kind, name, namespace, uid, fieldPath: container && `spec.containers{${container}}` },
    type: /^(Failed|Unhealthy|Evicted)/.test(reason) ? 'Warning' : 'Normal',
    ...{ reason, message, count: 1, firstTimestamp: stamp(), lastTimestamp: stamp(), ...more },
  };
}

const ownedBy = (kind, name) => ({ ownerReferences: [{ kind, name, controller: true }] });

module.exports = { SECRET, stamp, condition, running, waiting, terminated, podOf, eventOf, ownedBy };
