// A busy Kubernetes node: mostly exec probes, with containers that come and go.
const { createHash } = require('node:crypto');
const { once } = require('node:events');
const http2 = require('node:http2');
const net = require('node:net');
const { containerd, PAUSE } = require('../support/containerd/daemon');
const { events, labels, podLabels, wire } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');

const hex = (seed) => createHash('sha256').update(String(seed)).digest('hex');
const imageOf = (number) => `registry.example/team-${number % 7}/service-${number % 40}:1.${number % 3}`;
const NAMESPACE = 'k8s.io';

/** Each has a sandbox, and the containers share them out. */
const PODS = 250;

function put(daemon, id, image, own, spec, cri) {
  const json = (type, value) => ({ 1: type, 2: JSON.stringify(value) });
  const container = {
    1: id,
    2: labels(own),
    3: image,
    4: { 1: 'io.containerd.runc.v2' },
    5: json('types.containerd.io/opencontainers/runtime-spec/1/Spec', spec),
    10: {
      1: `io.cri-containerd.${own['io.cri-containerd.kind']}.metadata`,
      2: json('cri/Metadata', { Metadata: cri }),
    },
  };
  return daemon.call('/containerd.services.containers.v1.Containers/Create', wire({ 1: container }), NAMESPACE);
}

function labelsOf(pod, container) {
  const revision = hex(pod % 40).slice(0, 10);
  return {
    ...podLabels(`team-${pod % 7}`, `service-${pod % 40}-${revision}-${hex(pod).slice(0, 5)}`, container),
    'io.kubernetes.pod.uid': hex(`uid ${pod}`).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5'),
    ...(!container && { 'pod-template-hash': revision }),
  };
}

/** In memory, since its database syncs at every creation. CRI is off, or it would act on the crafted exits. */
async function benchDaemon() {
  const daemon = await containerd({ parent: '/dev/shm', cri: false });
  await inParallel(PODS, (pod) => put(daemon, hex(`sandbox ${pod}`), PAUSE, labelsOf(pod), {}, {}));
  return daemon;
}

/** A real record of a Deployment's container, with the labels and the size of spec that CRI gives one. */
function create(daemon, number, pod = number % PODS, restarts = 0) {
  const env = range(60).map((index) => `SERVICE_${index}_PORT=tcp://10.0.0.${index}:8080`);
  const annotations = {
    'io.kubernetes.cri.image-name': imageOf(pod),
    'io.kubernetes.cri.sandbox-id': hex(`sandbox ${pod % PODS}`),
  };
  const cri = { Config: { envs: env, annotations: { 'io.kubernetes.container.restartCount': `${restarts}` } } };
  return put(daemon, hex(number), imageOf(pod), labelsOf(pod, 'app'), { process: { env }, annotations }, cri);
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
function nthEvent(number, containers, probesOnly) {
  const story = Math.floor(number / 3);
  const [id, pid] = [hex(story % containers), 10_000 + (story % 4_000_000)];
  if (story % 50 === 49 && !probesOnly)
    return [() => events.start(id, pid), () => events.oom(id), () => events.exit(id, pid, 137)][number % 3]();
  const exec = hex(`exec ${story}`);
  return [
    () => events.execAdded(id, exec),
    () => events.execStarted(id, exec, pid),
    () => events.exit(id, pid, 0, { exec }),
  ][number % 3]();
}

module.exports = { benchDaemon, create, remove, forwardAll, inParallel, nthEvent, hex, labelsOf };
