// Workloads whose truth takes the API server. The keys are those of kubernetes-workloads.js, and a pod's own failure has
// the container ''. `says` is in each failure's reason and message. `ofCluster`: only kubernetes_cluster can tell it.
const fs = require('node:fs');
const { NODE } = require('../support/nodes/kubernetes');
const { answers, container, handleOf, SECRET } = require('../support/nodes/workloads');
const { until } = require('../support/waiting');

const app = (command, more) => [container('app', command, more)];
const sidecar = (name, command, more) => container(name, command, { restartPolicy: 'Always', ...more });
const exec = (script, more) => ({ exec: { command: ['sh', '-c', script] }, periodSeconds: 1, ...more });
const loops = (it) => it.restarted(1);
const finishes = (it) => it.finished();
const isReady = ({ status }) => status.containerStatuses.every(({ ready }) => ready);
const NEVER = { restartPolicy: 'Never' };
const WIDGET = { resources: { limits: { 'example.com/widget': 1 } } };

/** Kills these of a pod's processes at one moment, as no kubelet does. */
async function killIn({ ctr }, name, kinds) {
  const pids = [];
  for (const kind of kinds) {
    const filter = `labels."io.kubernetes.pod.name"==${name},labels."io.cri-containerd.kind"==${kind}`;
    const id = (await ctr('containers', 'list', '--quiet', filter)).trim();
    pids.push(Number(fs.readFileSync(`/run/containerd/io.containerd.runtime.v2.task/k8s.io/${id}/init.pid`, 'utf8')));
  }
  for (const pid of pids) process.kill(pid, 'SIGKILL');
}

const STUCK = [
  {
    name: 'no-such-tag',
    containers: app(answers(0), { image: 'shop/app:missing' }),
    fails: { app: 'image_pull_failed' },
    says: /^(ErrImagePull|ImagePullBackOff) .*app:missing/,
  },
  {
    name: 'bad-image-name',
    containers: app(answers(0), { image: 'shop/MISSING' }),
    fails: { app: 'image_pull_failed' },
    says: /^InvalidImageName/,
  },
  {
    name: 'init-never-pulled',
    pod: { initContainers: [container('setup', 'true', { image: 'shop/missing:1', imagePullPolicy: 'Never' })] },
    fails: { setup: 'image_pull_failed' },
    says: /^ErrImageNeverPull/,
  },
  {
    name: 'env-of-no-secret',
    containers: app(answers(0), { envFrom: [{ secretRef: { name: 'db-login' } }] }),
    fails: { app: 'setup_failed' },
    says: /^CreateContainerConfigError secret "db-login" not found$/,
  },
  {
    name: 'must-not-be-root',
    containers: app(answers(0), { securityContext: { runAsNonRoot: true } }),
    fails: { app: 'setup_failed' },
    says: /^CreateContainerConfigError .*runAsNonRoot/,
  },
  {
    name: 'volume-of-no-secret',
    containers: app(answers(0), { volumeMounts: [{ name: 'tls', mountPath: '/tls' }] }),
    pod: { volumes: [{ name: 'tls', secret: { secretName: 'tls-keys' } }] },
    fails: { '': 'setup_failed' },
    says: /^FailedMount .*secret "tls-keys" not found$/,
  },
  {
    name: 'no-sandbox',
    pod: { securityContext: { sysctls: [{ name: 'net.ipv4.ip_local_port_range', value: 'none' }] } },
    fails: { '': 'setup_failed' },
    says: /^FailedCreatePodSandBox /,
  },
  {
    name: 'never-ready',
    containers: app(answers(0), { readinessProbe: exec('echo warming up; false', { periodSeconds: 3 }) }),
    fails: { app: 'not_ready' },
    says: /^Readiness warming up$/,
  },
  {
    name: 'gated',
    pod: { readinessGates: [{ conditionType: 'example.com/balancer' }] },
    fails: { '': 'not_ready' },
    says: /^ReadinessGatesNotReady .*balancer/,
  },
  {
    name: 'too-big',
    containers: app(answers(0), { resources: { requests: { memory: '9Ti' } } }),
    fails: { '': 'unschedulable' },
    says: /^Unschedulable .*Insufficient memory/,
    ofCluster: true,
  },
  {
    name: 'no-such-scheduler',
    pod: { schedulerName: 'volcan0' },
    fails: { '': 'unschedulable' },
    says: /its scheduler, volcan0, has not answered$/,
    ofCluster: true,
  },
  {
    name: 'no-such-account',
    pod: { serviceAccountName: 'robot' },
    fails: { '': 'setup_failed' },
    says: /^FailedCreate .*"robot" not found/,
    ofCluster: true,
  },
  {
    kind: 'StatefulSet',
    name: 'no-such-class',
    pod: { priorityClassName: 'gold' },
    fails: { '': 'setup_failed' },
    says: /^FailedCreate .*gold/,
    ofCluster: true,
  },
].map((workload) => ({ kind: 'Deployment', containers: app(answers(0)), play() {}, count: 1, ...workload }));

const KILLED = [
  {
    name: 'pool-exhausted',
    containers: app(answers(1), { livenessProbe: exec('echo pool exhausted; false', { failureThreshold: 2 }) }),
    fails: { app: 'probe_failed' },
    says: /^Liveness pool exhausted$/,
  },
  {
    name: 'never-starts',
    containers: app(answers(0), { startupProbe: { httpGet: { port: 8080 }, periodSeconds: 1 } }),
    fails: { app: 'probe_failed' },
    says: /^Startup .*connection refused$/,
  },
  {
    name: 'probe-hangs',
    containers: app(answers(2), { livenessProbe: exec(`: ${SECRET}; sleep 9`, { failureThreshold: 1 }) }),
    fails: { app: 'probe_failed' },
    says: /^Liveness .*timed out/,
  },
  {
    name: 'sick-sidecar',
    pod: { initContainers: [sidecar('proxy', answers(0), { livenessProbe: exec('false') })] },
    fails: { proxy: 'probe_failed' },
  },
  {
    name: 'bad-hook',
    containers: app(answers(143), {
      lifecycle: { postStart: { exec: { command: ['sh', '-c', `: ${SECRET}; exit 3`] } } },
    }),
    fails: { app: 'hook_failed' },
  },
  {
    name: 'bad-hook-answered',
    containers: app(answers(1), { lifecycle: { postStart: { exec: { command: ['sh', '-c', 'sleep 1; exit 3'] } } } }),
    fails: { app: 'hook_failed' },
  },
  {
    name: 'crashes-under-its-hook',
    containers: app('sleep 1; exit 1', { lifecycle: { postStart: { exec: { command: ['sleep', '9'] } } } }),
    fails: { app: 'crashed' },
  },
  {
    name: 'crashes-while-probed',
    containers: app('sleep 3; exit 1', { livenessProbe: exec('true'), readinessProbe: exec('false') }),
    fails: { app: 'crashed' },
  },
  {
    kind: 'Job',
    name: 'job-killed-for-probe',
    containers: app(answers(0), { livenessProbe: exec('false') }),
    play: finishes,
    fails: { app: 'probe_failed' },
    count: 1,
  },
  {
    kind: 'Job',
    name: 'job-137',
    containers: app('sleep 1; exit 137'),
    play: finishes,
    fails: { app: 'crashed' },
    count: 1,
  },
  {
    kind: 'Pod',
    name: 'crashes-then-deleted',
    containers: [container('app', 'sleep 2; exit 143'), container('other', answers(1))],
    pod: NEVER,
    play: (it) => it.waitFor(([pod]) => pod?.status.containerStatuses?.[0].state.terminated).then(() => it.remove()),
    remove() {},
    fails: { app: 'crashed' },
    count: 1,
  },
  ...Object.entries({ 'sandbox-dies': ['sandbox'], 'all-killed': ['container', 'sandbox'] }).map(([name, kinds]) => ({
    kind: 'Pod',
    name,
    play: (it, cluster) =>
      it
        .running()
        .then(() => killIn(cluster, name, kinds))
        .then(() => loops(it)),
    fails: { app: 'restarted' },
    count: 1,
  })),
].map((workload) => ({ kind: 'Deployment', containers: app(answers(1)), play: loops, ...workload }));

const ENDED = [
  {
    name: 'fills-its-disk',
    containers: [
      container('app', `busybox dd if=/dev/zero of=/data/x bs=1M count=3; ${answers(1)}`, {
        volumeMounts: [{ name: 'data', mountPath: '/data' }],
      }),
      container('other', answers(2)),
    ],
    pod: { volumes: [{ name: 'data', emptyDir: { sizeLimit: '1Mi' } }] },
    fails: { '': 'evicted' },
    says: /^Evicted .*exceeds the limit "1Mi"/,
  },
  {
    name: 'refused',
    pod: { nodeName: NODE, nodeSelector: { disk: 'fast' } },
    fails: { '': 'evicted' },
    says: /^NodeAffinity /,
  },
  {
    name: 'makes-room',
    containers: app(answers(1), WIDGET),
    async create(it, { api }) {
      await api('PATCH', `/api/v1/nodes/${NODE}/status`, { status: { capacity: WIDGET.resources.limits } });
      await api('POST', '/apis/scheduling.k8s.io/v1/priorityclasses', { metadata: { name: 'urgent' }, value: 1000 });
      await until(async () => (await api('GET', `/api/v1/nodes/${NODE}`)).status.allocatable['example.com/widget']);
      await it.create();
    },
    async play(it, cluster) {
      await it.running();
      const pod = { priorityClassName: 'urgent' };
      const urgent = handleOf(cluster, {
        kind: 'Pod',
        namespace: 'failing',
        name: 'urgent',
        containers: app(answers(0), WIDGET),
        pod,
      });
      await urgent.create();
      await urgent.running();
      await urgent.remove();
    },
    remove() {},
    fails: { '': 'preempted' },
    says: /^PreemptionByScheduler /,
  },
  { name: 'pod-too-slow', pod: { activeDeadlineSeconds: 8, ...NEVER }, fails: { '': 'deadline_exceeded' } },
  {
    kind: 'Job',
    name: 'job-too-slow',
    own: { activeDeadlineSeconds: 8 },
    play: (it) => until(async () => (await it.get()).status.failed).then(it.gone),
    fails: { '': 'deadline_exceeded' },
    says: /^DeadlineExceeded Job was active/,
    ofCluster: true,
  },
].map((workload) => ({ kind: 'Pod', containers: app(answers(1)), play: finishes, count: 1, ...workload }));

const step = (name, script) => container(`step-${name}`, script);
const gadget = { apiVersion: 'example.com/v1', kind: 'Gadget', name: 'gizmo', uid: '1', controller: true };
const OWNED = [
  { kind: 'ReplicaSet', name: 'bare-set', own: { replicas: 2 }, pod: {}, play: loops, count: undefined },
  ...[1, 2].flatMap((number) => [
    { name: `etl-exec-${number}`, labels: { 'sparkoperator.k8s.io/app-name': 'etl' }, as: 'SparkApplication etl' },
    { kind: 'Job', name: `resize-${number}`, labels: { 'scaledjob.keda.sh/name': 'resize' }, as: 'ScaledJob resize' },
    { name: `gizmo-${number}`, metadata: { ownerReferences: [gadget] }, as: 'Gadget gizmo' },
  ]),
  {
    name: 'build-run-pod',
    labels: { 'tekton.dev/task': 'build' },
    containers: [step('fetch', 'true'), step('test', 'sleep 3; exit 2'), step('push', 'sleep 4; exit 1')],
    fails: { 'step-test': 'crashed' },
    as: 'Task build',
  },
  {
    name: 'odd-name',
    containers: [container('volumes', 'echo kept; sleep 1; exit 1')],
    fails: { volumes: 'crashed' },
  },
].map((workload) => ({
  kind: 'Pod',
  containers: app('sleep 1; exit 3'),
  pod: NEVER,
  play: finishes,
  fails: { app: 'crashed' },
  count: 1,
  ...workload,
}));

const HEALTHY = [
  {
    kind: 'Deployment',
    name: 'slow-starter',
    containers: app(`sleep 25; : >/up; ${answers(1)}`, {
      startupProbe: exec('[ -e /up ]', { periodSeconds: 3, failureThreshold: 60, timeoutSeconds: 30 }),
      readinessProbe: exec('[ -e /up ]', { periodSeconds: 3, timeoutSeconds: 30 }),
    }),
    play: (it) => it.running(isReady),
  },
  {
    kind: 'Deployment',
    name: 'probed-late',
    containers: app(answers(1), { readinessProbe: exec('true', { initialDelaySeconds: 25, timeoutSeconds: 30 }) }),
    play: (it) => it.running(isReady),
  },
  {
    kind: 'Job',
    name: 'three-sidecars',
    containers: [container('app', 'sleep 1'), container('other', 'sleep 3')],
    pod: {
      initContainers: [
        sidecar('a', answers(2, 2)),
        container('setup', 'true'),
        sidecar('b', ['sleep', '3600']),
        sidecar('c', answers(1)),
      ],
      terminationGracePeriodSeconds: 4,
    },
    play: finishes,
  },
  {
    kind: 'Deployment',
    name: 'scaled-down',
    containers: app(answers(1), { livenessProbe: exec('true', { timeoutSeconds: 30 }) }),
    play: (it) =>
      it
        .running()
        .then(() => it.patch({ spec: { replicas: 0 } }))
        .then(it.gone),
  },
  {
    kind: 'Pod',
    name: 'forced-out',
    play: (it) => it.running().then(() => it.remove('gracePeriodSeconds=0')),
    remove() {},
  },
  {
    kind: 'Job',
    name: 'suspended',
    play: (it) =>
      it
        .running()
        .then(() => it.patch({ spec: { suspend: true } }))
        .then(it.gone),
  },
  {
    kind: 'Pod',
    name: 'debugged-badly',
    async play(it) {
      await it.running();
      await it.patch(
        { spec: { ephemeralContainers: [container('debugger', 'sleep 1; exit 1')] } },
        '/ephemeralcontainers',
      );
      await it.running(({ status }) => status.ephemeralContainerStatuses?.[0].state.terminated);
    },
  },
  {
    kind: 'StaticPod',
    name: 'static-removed',
    create(it, { staticPods }) {
      const metadata = { ...it.manifest.metadata, namespace: 'healthy' };
      fs.writeFileSync(
        `${staticPods}/removed.json`,
        JSON.stringify({ apiVersion: 'v1', kind: 'Pod', ...it.manifest, metadata }),
      );
    },
    play: (it) => it.running(),
    remove(it, { staticPods }) {
      fs.rmSync(`${staticPods}/removed.json`);
      return it.gone();
    },
  },
].map((workload) => ({ namespace: 'healthy', containers: app(answers(1)), ...workload }));

const KNOWN_TO_KUBERNETES = [...ENDED, ...STUCK, ...KILLED, ...OWNED, ...HEALTHY].map((workload) => ({
  namespace: 'failing',
  ...workload,
}));

module.exports = { KNOWN_TO_KUBERNETES };
