// Protobuf by field number, so that the tests do not lean on the product's own .proto files.
const { Writer } = require('protobufjs');

/** `fields` maps a field's number to text, an int, bytes, a message, or a list of those. */
function wire(fields) {
  const writer = Writer.create();
  for (const [number, given] of Object.entries(fields)) {
    for (const value of [given].flat().filter((each) => each !== undefined)) {
      if (typeof value === 'number') writer.uint32(number * 8).int64(value);
      else if (typeof value === 'bigint') writer.uint32(number * 8).int64(`${value}`);
      else if (typeof value === 'string') writer.uint32(number * 8 + 2).string(value);
      else
        writer
          .uint32(number * 8 + 2)
          .bytes(value instanceof Uint8Array || Buffer.isBuffer(value) ? value : wire(value));
    }
  }
  return Buffer.from(writer.finish());
}

let last = 0n;

/** Now, and never the same twice. */
function nextTime() {
  const clock = BigInt(Date.now()) * 1_000_000n;
  last = clock > last ? clock : last + 1n;
  return last;
}

/** A zero is left out, as Go does, so that the daemon passes on the very bytes that we gave it. */
const stamp = (time) => ({ 1: Number(time / 1_000_000_000n), 2: Number(time % 1_000_000_000n) || undefined });
const labels = (map = {}) => Object.entries(map).map(([key, value]) => ({ 1: key, 2: value }));

function envelope(topic, type, fields, { namespace = 'k8s.io', time = nextTime() } = {}) {
  const url = type.includes('.') ? type : `containerd.events.${type}`;
  return wire({ 1: stamp(time), 2: namespace, 3: topic, 4: { 1: url, 2: fields } });
}

const events = {
  create: (id, image, options) =>
    envelope('/containers/create', 'ContainerCreate', { 1: id, 2: image, 3: { 1: 'io.containerd.runc.v2' } }, options),
  remove: (id, options) => envelope('/containers/delete', 'ContainerDelete', { 1: id }, options),
  taskCreate: (id, pid, options) => envelope('/tasks/create', 'TaskCreate', { 1: id, 6: pid }, options),
  start: (id, pid, options) => envelope('/tasks/start', 'TaskStart', { 1: id, 2: pid }, options),
  oom: (id, options) => envelope('/tasks/oom', 'TaskOOM', { 1: id }, options),
  exit: (id, pid, status, { exec = id, time = nextTime(), ...options } = {}) =>
    envelope(
      '/tasks/exit',
      'TaskExit',
      { 1: id, 2: exec, 3: pid, 4: status || undefined, 5: stamp(time) },
      { time, ...options },
    ),
  execAdded: (id, exec, options) => envelope('/tasks/exec-added', 'TaskExecAdded', { 1: id, 2: exec }, options),
  execStarted: (id, exec, pid, options) =>
    envelope('/tasks/exec-started', 'TaskExecStarted', { 1: id, 2: exec, 3: pid }, options),
  /** About no container, and told apart by its name. */
  image: (name, options) =>
    envelope('/images/create', 'containerd.services.images.v1.ImageCreate', { 1: String(name) }, options),
};

function podLabels(namespace, pod, container) {
  return {
    'io.cri-containerd.kind': container ? 'container' : 'sandbox',
    'io.kubernetes.pod.namespace': namespace,
    'io.kubernetes.pod.name': pod,
    'io.kubernetes.pod.uid': `uid-${pod}`,
    ...(container && { 'io.kubernetes.container.name': container }),
  };
}

module.exports = { wire, stamp, labels, envelope, events, nextTime, podLabels };
