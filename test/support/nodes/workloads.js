// Kubernetes objects in few words, and what the tests and the demo do with them.
const { busyboxImages } = require('../containerd/images');
const { until } = require('../waiting');

/** The names that misbehave.c has in every image. */
const FAULTS = ['segv', 'java', 'python', 'worker', 'ffmpeg', 'probe', 'resized', 'grower', 'leaper', 'giant'];
/** A command for each way to run out of 96 MiB. */
const SHAPES = { growth: ['grower', 'leak', '0', '1'], spike: ['leaper', '90000'], startup: ['giant'] };
const SECRET = 'hunter2';

const imageOf = (name) => `registry.example/${name}`;
/** A shell that runs until SIGTERM, and answers that with the status. */
const answers = (status, seconds = 0) =>
  `trap "sleep ${seconds}; exit ${status}" TERM; while true; do sleep 3600 & wait; done`;
const limit = (memory) => ({ resources: { limits: { memory } } });

/** `command` is a script for the shell, or a program and its arguments. */
function container(name, command, { image = 'shop/app:1.2', ...more } = {}) {
  const words = typeof command === 'string' ? ['sh', '-c', command] : command;
  return { name, image: imageOf(image), command: words, env: [{ name: 'TOKEN', value: SECRET }], ...more };
}

const PATHS = {
  Pod: '/api/v1/namespaces/%/pods',
  Deployment: '/apis/apps/v1/namespaces/%/deployments',
  ReplicaSet: '/apis/apps/v1/namespaces/%/replicasets',
  StatefulSet: '/apis/apps/v1/namespaces/%/statefulsets',
  DaemonSet: '/apis/apps/v1/namespaces/%/daemonsets',
  Job: '/apis/batch/v1/namespaces/%/jobs',
  CronJob: '/apis/batch/v1/namespaces/%/cronjobs',
};

/** `own` goes into the object's own spec, and `pod` into its pods'. */
function manifestOf({ kind, name, containers, pod, own, labels: more, metadata }) {
  const labels = { workload: name.slice(0, 40).replace(/-$/, ''), ...more };
  const isJob = kind.endsWith('Job');
  const spec = { containers, terminationGracePeriodSeconds: 10, ...(isJob && { restartPolicy: 'Never' }), ...pod };
  const template = { metadata: { labels }, spec };
  const job = { backoffLimit: 0, template, ...own };
  const specs = { Pod: spec, Job: job, CronJob: { schedule: '* * * * *', jobTemplate: { spec: job } } };
  return {
    metadata: { name, labels, ...metadata },
    spec: specs[kind] ?? { selector: { matchLabels: labels }, template, ...own },
  };
}

/** What can be done with one workload on the cluster. */
function handleOf({ api }, workload) {
  const { kind, namespace, name } = workload;
  const [collection, podsPath] = [PATHS[kind] ?? PATHS.Pod, PATHS.Pod].map((each) => each.replace('%', namespace));
  const manifest = manifestOf({ ...workload, kind: PATHS[kind] ? kind : 'Pod' });
  const pods = async () =>
    (await api('GET', `${podsPath}?labelSelector=workload=${manifest.metadata.labels.workload}`)).items;
  const waitFor = (test) =>
    until(
      async () => test(await pods()),
      () => `${name}: ${test}`,
      240_000,
    );
  const isUp = ({ metadata, status }) =>
    !metadata.deletionTimestamp && status.containerStatuses?.every(({ state }) => state.running);
  return {
    manifest,
    pods,
    waitFor,
    create: () => api('POST', collection, manifest),
    get: () => api('GET', `${collection}/${name}`),
    patch: (change, part = '') => api('PATCH', `${collection}/${name}${part}`, change),
    evict: () =>
      api('POST', `${collection}/${name}/eviction`, { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } }),
    running: (test = () => true) => waitFor((all) => all.length > 0 && all.every((pod) => isUp(pod) && test(pod))),
    restarted: (count) => waitFor((all) => all.some((pod) => restartsOf(pod) >= count)),
    finished: (count = 1) =>
      waitFor((all) => all.filter(({ status }) => /Succeeded|Failed/.test(status.phase)).length >= count),
    gone: () => waitFor((all) => all.length === 0),
    async remove(query = 'propagationPolicy=Background') {
      await api('DELETE', `${collection}/${name}?${query}`);
      await this.gone();
    },
    /** Gives its pods' template a new revision, and waits until no pod has an older one. */
    async roll(revision) {
      await this.patch({ spec: { template: { metadata: { annotations: { revision } } } } });
      await this.running(({ metadata }) => metadata.annotations?.revision === revision);
    },
  };
}

function restartsOf({ status }) {
  const all = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  return all.reduce((sum, { restartCount }) => sum + restartCount, 0);
}

/** Makes the namespaces, and imports the images, that the workloads name, but for those with `missing` in their name. */
async function prepare(cluster, workloads, moreImages = []) {
  const images = workloads
    .flatMap(({ containers }) => containers.map(({ image }) => image))
    .filter((image) => !/missing/i.test(image));
  await cluster.import(await busyboxImages([...new Set([...images, ...moreImages.map(imageOf)])], FAULTS));
  for (const namespace of new Set(workloads.map((workload) => workload.namespace)))
    await cluster.addNamespace(namespace);
}

module.exports = { FAULTS, SHAPES, SECRET, imageOf, answers, limit, container, handleOf, prepare, restartsOf };
