// A busy Kubernetes node: mostly exec probes, with containers that come and go.
const { createHash, randomUUID } = require('node:crypto');
const { once } = require('node:events');
const http2 = require('node:http2');
const net = require('node:net');
const { containerd } = require('../support/containerd/daemon');
const { events, labels, podLabels, wire } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');

const hex = (seed) => createHash('sha256').update(String(seed)).digest('hex');
const imageOf = (number) => `registry.example/team-${number % 7}/service-${number % 40}:1.${number % 3}`;
const NAMESPACE = 'k8s.io';

/** In memory, since its database syncs at every creation. CRI is off, or it would act on the crafted exits. */
const benchDaemon = () => containerd({ parent: '/dev/shm', cri: false });

/** A real record, with the labels and the size of spec that CRI gives one. */
function create(daemon, number) {
  const spec = {
    process: { env: range(60).map((index) => `SERVICE_${index}_PORT=tcp://10.0.0.${index}:8080`) },
    annotations: { 'io.kubernetes.cri.image-name': imageOf(number) },
  };
  const pod = {
    ...podLabels(
      `team-${number % 7}`,
      `service-${number % 40}-${hex(number % 40).slice(0, 10)}-${hex(number).slice(0, 5)}`,
      'app',
    ),
    'io.kubernetes.pod.uid': randomUUID(),
  };
  const container = {
    1: hex(number),
    2: labels(pod),
    3: imageOf(number),
    4: { 1: 'io.containerd.runc.v2' },
    5: { 1: 'types.containerd.io/opencontainers/runtime-spec/1/Spec', 2: JSON.stringify(spec) },
  };
  return daemon.call('/containerd.services.containers.v1.Containers/Create', wire({ 1: container }), NAMESPACE);
}

const remove = (daemon, number) =>
  daemon.call('/containerd.services.containers.v1.Containers/Delete', wire({ 1: hex(number) }), NAMESPACE);

async function inParallel(count, task, width = 64) {
  let next = 0;
  await Promise.all(
    range(width).map(async () => {
      while (next < count) await task(next++);
    }),
  );
}

/** Over bare HTTP/2, at several times the rate of a gRPC client. The count of what arrives shows any that failed. */
async function forwardAll(daemon, count, envelopeOf) {
  const session = http2.connect('http://localhost', { createConnection: () => net.connect(daemon.socket) });
  const headers = {
    ':method': 'POST',
    ':path': '/containerd.services.events.v1.Events/Forward',
    'content-type': 'application/grpc',
  };
  await inParallel(
    count,
    (number) => {
      const framed = Buffer.concat([Buffer.alloc(5), wire({ 1: envelopeOf(number) })]);
      framed.writeUInt32BE(framed.length - 5, 1);
      return once(session.request(headers).end(framed).resume(), 'close');
    },
    256,
  );
  session.close();
}

/** The nth event: of every 150, 147 are the three events of a probe, and three the start, OOM and exit of a run. */
function nthEvent(number, containers) {
  const story = Math.floor(number / 3);
  const [id, pid] = [hex(story % containers), 10_000 + (story % 4_000_000)];
  if (story % 50 === 49)
    return [() => events.start(id, pid), () => events.oom(id), () => events.exit(id, pid, 137)][number % 3]();
  const exec = hex(`exec ${story}`);
  return [
    () => events.execAdded(id, exec),
    () => events.execStarted(id, exec, pid),
    () => events.exit(id, pid, 0, { exec }),
  ][number % 3]();
}

module.exports = { benchDaemon, create, remove, forwardAll, inParallel, nthEvent, hex };
