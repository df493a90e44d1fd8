// Plays the kubelet: runs pods through CRI, on the host's network. Messages are written by field number.
const { randomUUID } = require('node:crypto');
const protobuf = require('protobufjs');
const { until } = require('../waiting');
const { labels, wire } = require('./envelopes');

const replies = protobuf.parse(`syntax = "proto3";
  message Id { string id = 1; }
  message Status { message Inner { int32 state = 3; int32 exit_code = 7; } Inner status = 1; }`).root;

const EXITED = 2;
/** The node's network, and a pid namespace for each container. */
const NAMESPACES = { 1: 2, 2: 1 };
/** Shims before 2.2 watch for OOMs only from just after the start. */
const EAT_MEMORY = ['sh', '-c', 'sleep 0.6; exec tail /dev/zero'];

/** With `slice`, the pod's cgroup is that one of systemd's. */
async function runPod(daemon, namespace, name, { slice, labels: own } = {}) {
  const call = (method, fields) => daemon.call(`/runtime.v1.RuntimeService/${method}`, wire(fields));
  const idIn = (reply) => replies.lookupType('Id').decode(reply).id;
  const uid = randomUUID();
  const podLabels = {
    'io.kubernetes.pod.name': name,
    'io.kubernetes.pod.namespace': namespace,
    'io.kubernetes.pod.uid': uid,
  };
  const config = {
    1: { 1: name, 2: uid, 3: namespace },
    6: labels({ ...own, ...podLabels }),
    8: { 1: slice, 2: { 1: NAMESPACES } },
  };
  await until(() => call('Version', {}));
  const id = idIn(await call('RunPodSandbox', { 1: config }));
  let attempts = 0;
  const restarts = {};

  async function start(container, image, command, { memory, env, group, oomScore } = {}) {
    // CRI learns of an imported image from its event, a moment later.
    await until(
      async () => (await daemon.call('/runtime.v1.ImageService/ImageStatus', wire({ 1: { 1: image } }))).length > 0,
    );
    restarts[container] ??= 0;
    const spec = {
      1: { 1: container, 2: attempts++ },
      2: { 1: image },
      3: command,
      6: labels(env),
      9: labels({ ...podLabels, 'io.kubernetes.container.name': container }),
      10: labels({ 'io.kubernetes.container.restartCount': `${restarts[container]++}` }),
      15: {
        1: { 4: memory, 5: oomScore, 9: labels(group && { 'memory.oom.group': '1' }), 10: memory },
        2: { 3: NAMESPACES },
      },
    };
    const containerId = idIn(await call('CreateContainer', { 1: id, 2: spec, 3: config }));
    await call('StartContainer', { 1: containerId });
    return {
      id: containerId,
      exec: (...words) => call('ExecSync', { 1: containerId, 2: words, 3: 10 }),
      stop: (seconds) => call('StopContainer', { 1: containerId, 2: seconds }),
      remove: () => call('RemoveContainer', { 1: containerId }),
      async exitCode(limitMs) {
        const status = async () =>
          replies.lookupType('Status').decode(await call('ContainerStatus', { 1: containerId })).status;
        await until(async () => (await status()).state === EXITED, undefined, limitMs);
        return (await status()).exitCode;
      },
    };
  }

  return {
    id,
    uid,
    start,
    oom: (container, image, env) => start(container, image, EAT_MEMORY, { memory: 16 * 1024 * 1024, env }),
    async remove() {
      await call('StopPodSandbox', { 1: id });
      await call('RemovePodSandbox', { 1: id });
    },
  };
}

module.exports = { runPod, EAT_MEMORY };
