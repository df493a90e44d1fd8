// Records what a node shows of its containers, for the demo and for the replays in `npm test`.
// It keeps only the fields that the product reads, and so no environment.
const fs = require('node:fs');
const path = require('node:path');
const grpc = require('@grpc/grpc-js');
const { cgroupPathOf } = require('../../../dist/receivers/containerd/containers/metadata');
const { Cgroups } = require('../../../dist/receivers/containerd/sources/cgroups');
const { DaemonClient, METHODS } = require('../../../dist/receivers/containerd/daemon/client');
const { decode, encode } = require('../../../dist/receivers/containerd/daemon/protos');

const POLL_MS = 250;
const MEMORY_EVERY_MS = 1000;
const KEPT_ANNOTATIONS =
  /^(io\.kubernetes\.(container|pod|cri\.(sandbox-id|image-name))|kubernetes\.io\/config\.source)/;
const ABOUT_A_KILL = /^[0-7],[^;]*;(memory: usage|oom-kill:|Tasks in |.*Killed process)/;

const json = (any) => JSON.parse(Buffer.from(any.value).toString());
const asAny = (value) => ({ value: Buffer.from(JSON.stringify(value)) });
const kept = (annotations) =>
  Object.fromEntries(Object.entries(annotations ?? {}).filter(([key]) => KEPT_ANNOTATIONS.test(key)));

/** Returns the reply with less in it, the container's cgroup, and its log files. */
function trimmed(reply) {
  const { id, labels, image, created_at, ...container } = decode('ContainerResponse', reply).container;
  const { annotations, linux = {}, mounts = [] } = json(container.spec);
  const { memory, cpu, unified } = linux.resources ?? {};
  const spec = {
    annotations: kept(annotations),
    linux: { cgroupsPath: linux.cgroupsPath, resources: { memory, cpu, unified } },
    mounts: mounts.filter(({ destination }) => destination === '/dev/termination-log'),
  };
  const files = spec.mounts.map(({ source }) => source);
  const extensions = {};
  for (const [name, any] of Object.entries(container.extensions).filter(([key]) =>
    key.startsWith('io.cri-containerd'),
  )) {
    const { SandboxID, LogPath, Config } = json(any).Metadata;
    extensions[name] = asAny({
      Metadata: { SandboxID, LogPath, Config: { annotations: kept(Config.annotations), log_path: Config.log_path } },
    });
    if (LogPath) files.push(LogPath);
  }
  const bytes = encode('ContainerResponse', {
    container: { id, labels, image, created_at, spec: asAny(spec), extensions },
  });
  return { bytes, cgroup: cgroupPathOf(linux.cgroupsPath), files, inPod: Object.keys(extensions).length > 0 };
}

function readOrNull(file) {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return null;
  }
}

/** Returns the function that gives the lines about kills that have come since its last call. */
function kernelReader() {
  const [fd, buffer] = [fs.openSync('/dev/kmsg', fs.constants.O_RDONLY | fs.constants.O_NONBLOCK), Buffer.alloc(8192)];
  return function read() {
    const lines = [];
    for (;;) {
      try {
        lines.push(buffer.toString('latin1', 0, fs.readSync(fd, buffer)).split('\n')[0]);
      } catch (error) {
        if (error.code === 'EAGAIN') return lines.filter((line) => ABOUT_A_KILL.test(line));
        if (error.code !== 'EPIPE') throw error;
      }
    }
  };
}

/** Start it before the containers. Times are in milliseconds since the epoch. */
async function record(socket, { withMemory = false } = {}) {
  const client = new DaemonClient(socket);
  const raw = new grpc.Client(`unix:${socket}`, grpc.credentials.createInsecure());
  const isV1 = fs.existsSync('/sys/fs/cgroup/memory');
  const recording = {
    version: await client.version(60_000),
    cgroupVersion: isV1 ? 1 : 2,
    ...{ envelopes: [], containers: {}, statuses: {}, files: {}, kernelLog: [], cgroups: {}, memory: {} },
  };
  /** By container id, until it is deleted. */
  const watched = new Map();
  const readKernel = kernelReader();
  readKernel();

  function get(method, id, namespace = 'k8s.io') {
    const metadata = new grpc.Metadata();
    metadata.set('containerd-namespace', namespace);
    const asIs = (bytes) => bytes;
    return new Promise((resolve) => {
      raw.makeUnaryRequest(method, asIs, asIs, encode('GetRequest', { id }), metadata, (_, reply) => resolve(reply));
    });
  }

  function sample(containers) {
    for (const line of readKernel()) recording.kernelLog.push([Date.now(), line]);
    const cgroups = containers.flatMap(({ cgroup, inPod }) =>
      !cgroup ? [] : inPod ? [path.dirname(cgroup), cgroup] : [cgroup],
    );
    for (const cgroup of new Set(cgroups)) {
      const file = isV1 ? `/sys/fs/cgroup/memory${cgroup}/memory.oom_control` : `/sys/fs/cgroup${cgroup}/memory.events`;
      const counts =
        readOrNull(file)
          ?.match(/^oom(_kill|_group_kill)? \d+$/gm)
          .join('\n') ?? null;
      recording.cgroups[cgroup] ??= [];
      if ((recording.cgroups[cgroup].at(-1)?.[1] ?? null) !== counts)
        recording.cgroups[cgroup].push([Date.now(), counts]);
    }
  }

  const memorySource = new Cgroups('/sys/fs/cgroup');
  function sampleMemory({ cgroup, files, hasStarted, isDue }) {
    const isWanted =
      hasStarted &&
      !isDue &&
      files.length > 0 &&
      Date.now() - (recording.memory[cgroup]?.at(-1)[0] ?? 0) >= MEMORY_EVERY_MS;
    const bytes = isWanted && memorySource.memory(cgroup);
    if (bytes) recording.memory[cgroup] = [...(recording.memory[cgroup] ?? []), [Date.now(), bytes]];
  }

  async function keepEnd(id, container) {
    const reply = await get(METHODS.containerStatus, id);
    const status = reply && decode('ContainerStatusResponse', reply).status;
    if (status?.state !== 2) return;
    recording.statuses[id] = encode('ContainerStatusResponse', { status: { ...status } }).toString('base64');
    container.hasEnded = true;
    keepFiles(container);
  }

  function keepFiles({ files }) {
    for (const file of files) recording.files[file] = readOrNull(file) || recording.files[file];
  }

  async function onEnvelope(bytes) {
    const { namespace, topic, event } = decode('Envelope', bytes);
    if (!/^\/(tasks|containers)\//.test(topic)) return;
    recording.envelopes.push(bytes.toString('base64'));
    const { id } = decode('GetRequest', event.value);
    const container = watched.get(id);
    if (container && /start$|oom|exit/.test(topic)) {
      container.hasStarted = true;
      sample([container]);
      keepFiles(container);
      container.isDue = topic === '/tasks/exit';
    } else if (topic === '/containers/delete') watched.delete(id);
    else if (topic === '/containers/create') {
      const reply = await get(METHODS.container, id, namespace);
      if (!reply) return;
      const created = trimmed(reply);
      recording.containers[`${namespace}/${id}`] ??= created.bytes.toString('base64');
      watched.set(id, created);
      sample([created]);
    }
  }

  const cancel = client.subscribe([], onEnvelope, () => {});
  await client.version(60_000);
  const timer = setInterval(() => {
    const living = [...watched].filter(([, { hasEnded }]) => !hasEnded);
    sample(living.map(([, container]) => container));
    for (const [id, container] of living) {
      if (withMemory) sampleMemory(container);
      if (container.files.length === 0 || container.isAsked || (container.hasStarted && !container.isDue)) continue;
      container.isAsked = true;
      keepEnd(id, container).then(() => Object.assign(container, { isAsked: false }));
    }
  }, POLL_MS);

  return {
    recording,
    stop() {
      clearInterval(timer);
      sample([]);
      cancel();
      for (const each of [client, raw]) each.close();
      return recording;
    },
  };
}

module.exports = { record };
