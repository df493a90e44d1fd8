// Workloads whose truth is known. `fails` gives the cause of each failing container; one without it is healthy.
// `as` is its workload, if that is not itself.
// `play` is what happens to it after its creation, and resolves when it has shown its truth.
const fs = require('node:fs');
const { answers, container, imageOf, limit, SHAPES } = require('../support/nodes/workloads');

const { KNOWN_TO_KUBERNETES } = require('./kubernetes-facts');

const app = (command, more) => [container('app', command, more)];
const sidecar = (command) => ({ initContainers: [container('proxy', command, { restartPolicy: 'Always' })] });
const deadProbe = {
  livenessProbe: { exec: { command: ['false'] }, initialDelaySeconds: 2, periodSeconds: 1, failureThreshold: 1 },
};
const loops = (it) => it.restarted(2);
const finishes = (it) => it.finished();
const isRemoved = (it) => it.running().then(() => it.remove());
async function isResized(it) {
  await it.running();
  await it.patch({ spec: { containers: [{ name: 'app', ...limit('48Mi') }] } }, '/resize');
  await it.running(({ status }) => status.containerStatuses[0].resources?.limits.memory === '48Mi');
}
const HOSTILE = 'printf "\\033]0;owned\\007\\033[2Jlast words\\n"';

const TRACE = `echo 'Exception in thread "main" java.lang.IllegalStateException: no table of orders'; i=0; while [ $((i += 1)) -le 30 ]; do echo "\tat shop.Orders.load(Orders.java:$i)"; done`;

const FAILING = [
  // These take long, and so begin first.
  ...Object.entries(SHAPES).map(([shape, command]) => ({
    kind: 'Job',
    name: `oom-by-${shape}`,
    containers: app(command, limit('96Mi')),
    play: finishes,
    fails: { app: 'oom_killed' },
    count: 1,
  })),
  { kind: 'Deployment', name: 'throws', containers: app(`${TRACE}; exit 1`), fails: { app: 'crashed' } },
  {
    kind: 'Deployment',
    name: 'exit-1',
    containers: app(
      `echo first; echo "no database" >&2; ${HOSTILE}; echo "cannot connect" >/dev/termination-log; sleep 1; exit 1`,
    ),
    fails: { app: 'crashed' },
  },
  { kind: 'Deployment', name: 'segfault', containers: app(['segv']), fails: { app: 'crashed' } },
  {
    kind: 'Deployment',
    name: 'bad-init',
    containers: app(answers(0)),
    pod: { initContainers: [container('migrate', 'exit 4')] },
    fails: { migrate: 'crashed' },
  },
  {
    kind: 'Deployment',
    name: 'a-name-so-long-that-the-api-server-cuts-into-the-hash',
    containers: app('sleep 1; exit 2'),
    fails: { app: 'crashed' },
  },
  {
    kind: 'Deployment',
    name: 'bad-sidecar',
    containers: app(answers(1)),
    pod: sidecar('sleep 3; exit 5'),
    fails: { proxy: 'crashed' },
  },
  {
    kind: 'Deployment',
    name: 'bad-rollout',
    containers: app(`[ -z "$BROKEN" ] || exit 7; ${answers(1)}`),
    async play(it) {
      await it.running();
      const changed = { name: 'app', image: imageOf('shop/app:1.3'), env: [{ name: 'BROKEN', value: 'yes' }] };
      await it.patch({ spec: { template: { spec: { containers: [changed] } } } });
      await loops(it);
    },
    fails: { app: 'crashed' },
  },
  {
    kind: 'StaticPod',
    name: 'static',
    containers: app('sleep 1; exit 6'),
    create: (it, { staticPods }, { namespace }) => {
      const metadata = { ...it.manifest.metadata, namespace };
      fs.writeFileSync(
        `${staticPods}/static.json`,
        JSON.stringify({ apiVersion: 'v1', kind: 'Pod', ...it.manifest, metadata }),
      );
    },
    remove: (it, { staticPods }) => {
      fs.rmSync(`${staticPods}/static.json`);
      return it.gone();
    },
    fails: { app: 'crashed' },
  },
  ...[
    { kind: 'Job', name: 'job-retried', own: { backoffLimit: 1 }, play: (it) => it.finished(2), count: 2 },
    { kind: 'Job', name: 'job-20261221', count: 1 },
    { kind: 'Job', name: 'job-with-sidecar', pod: sidecar(answers(1)), count: 1 },
    {
      kind: 'Job',
      name: 'job-cleaned-up',
      own: { ttlSecondsAfterFinished: 0 },
      play: (it) => it.waitFor((pods) => pods.length > 0).then(it.gone),
      remove: () => {},
      count: 1,
    },
    { kind: 'Job', name: 'job-in-place', pod: { restartPolicy: 'OnFailure' }, own: { backoffLimit: 20 }, play: loops },
    {
      kind: 'CronJob',
      name: 'cron',
      play: (it) =>
        it
          .waitFor((pods) => pods.length > 0)
          .then(() => it.patch({ spec: { suspend: true } }))
          .then(() => it.finished()),
      count: 1,
    },
    { kind: 'Pod', name: 'one-shot', pod: { restartPolicy: 'Never' }, count: 1 },
    { kind: 'Pod', name: 'one-shot-with-sidecar', pod: { restartPolicy: 'Never', ...sidecar(answers(2)) }, count: 1 },
  ].map((job) => ({ containers: app('sleep 2; exit 3'), play: finishes, fails: { app: 'crashed' }, ...job })),
  { kind: 'StatefulSet', name: 'oom', containers: app(['java', '500'], limit('32Mi')), fails: { app: 'oom_killed' } },
  {
    kind: 'Deployment',
    name: 'oom-in-wrapper',
    containers: app('python 500 || exit 1', limit('32Mi')),
    fails: { app: 'oom_killed' },
  },
  {
    kind: 'Deployment',
    name: 'oom-beside-another',
    containers: [container('app', ['ffmpeg', '500'], limit('32Mi')), container('other', answers(1), limit('32Mi'))],
    fails: { app: 'oom_killed' },
  },
  {
    // It ignores SIGTERM, and so later ends with 137, and CRI calls that OOMKilled.
    kind: 'DaemonSet',
    name: 'oom-of-workers',
    containers: app(['worker', '1000', '5', '300'], limit('32Mi')),
    pod: { terminationGracePeriodSeconds: 3 },
    play: (it) => it.running(),
    fails: { app: 'oom_survived' },
    count: 5,
  },
  {
    kind: 'Deployment',
    name: 'oom-of-a-probe',
    containers: app(answers(143), {
      ...limit('32Mi'),
      readinessProbe: {
        exec: { command: ['sh', '-c', '[ -e /done ] || { : >/done; exec probe; }'] },
        timeoutSeconds: 30,
      },
    }),
    play: (it) => it.running(({ status }) => status.containerStatuses[0].ready),
    fails: { app: 'oom_survived' },
    count: 1,
  },
  {
    kind: 'Pod',
    name: 'oom-after-resize',
    containers: app(
      'until read limit </sys/fs/cgroup/memory/memory.limit_in_bytes && [ $limit = 50331648 ]; do sleep 1; done; exec resized 3000',
      limit('32Mi'),
    ),
    pod: { restartPolicy: 'Never' },
    play: (it) => isResized(it).then(() => it.finished()),
    fails: { app: 'oom_killed' },
    count: 1,
  },
  { kind: 'Deployment', name: 'no-such-command', containers: app(['/bin/serve']), fails: { app: 'start_failed' } },
  {
    kind: 'Job',
    name: 'job-no-such-command',
    containers: app(['serve']),
    play: finishes,
    fails: { app: 'start_failed' },
    count: 1,
  },
  {
    // The other container has no limit, so that the pod has none, and its sandbox starts.
    kind: 'Deployment',
    name: 'tiny-limit',
    containers: [container('app', answers(0), limit('200Ki')), container('other', answers(0))],
    fails: { app: 'start_failed' },
  },
  {
    kind: 'Deployment',
    name: 'liveness-143',
    containers: app(answers(143), deadProbe),
    fails: { app: 'probe_failed' },
  },
  {
    kind: 'Deployment',
    name: 'liveness-ignored',
    containers: app(['sleep', '3600'], deadProbe),
    pod: { terminationGracePeriodSeconds: 2 },
    fails: { app: 'probe_failed' },
  },
  { kind: 'Deployment', name: 'clean-exits', containers: app('sleep 1'), fails: { app: 'restarted' } },
].map((workload) => ({ namespace: 'failing', play: loops, ...workload }));

const HEALTHY = [
  {
    kind: 'Pod',
    name: 'near-its-limit',
    containers: app(['java', 'hold', '56'], limit('64Mi')),
    play: (_, __, told) => told('ContainerMemory'),
  },
  {
    kind: 'Deployment',
    name: 'rolled',
    containers: app(answers(1)),
    own: { replicas: 2 },
    play: (it) => it.running().then(() => it.roll('2')),
  },
  {
    kind: 'StatefulSet',
    name: 'rolled-twice',
    containers: app(answers(2)),
    play: (it) =>
      it
        .running()
        .then(() => it.roll('2'))
        .then(() => it.roll('3')),
  },
  {
    kind: 'DaemonSet',
    name: 'rolled-daemon',
    containers: app(answers(1)),
    play: (it) => it.running().then(() => it.roll('2')),
  },
  { kind: 'Pod', name: 'deleted', containers: app(answers(2)), play: isRemoved, remove: () => {} },
  {
    kind: 'Pod',
    name: 'evicted',
    containers: app(answers(1)),
    play: (it) => it.running().then(it.evict).then(it.gone),
    remove: () => {},
  },
  {
    kind: 'Deployment',
    name: 'a-grace-period-apart',
    containers: [container('app', answers(1)), container('stubborn', ['sleep', '3600'])],
    play: isRemoved,
    remove: () => {},
  },
  {
    kind: 'Deployment',
    name: 'slow-sidecar',
    containers: app(answers(1)),
    pod: sidecar(answers(2, 3)),
    play: isRemoved,
    remove: () => {},
  },
  {
    kind: 'Job',
    name: 'job-done',
    containers: app('sleep 1'),
    pod: { initContainers: [container('setup', 'true')] },
    play: finishes,
  },
  { kind: 'Job', name: 'job-done-with-sidecar', containers: app('sleep 2'), pod: sidecar(answers(1)), play: finishes },
  { kind: 'Job', name: 'job-deleted', containers: app(answers(1)), play: isRemoved, remove: () => {} },
  {
    kind: 'Pod',
    name: 'new-image-in-place',
    containers: app(answers(1)),
    async play(it) {
      await it.running();
      await it.patch({ spec: { containers: [{ name: 'app', image: imageOf('shop/app:1.3') }] } });
      await it.restarted(1);
    },
  },
  {
    kind: 'Pod',
    name: 'restarted-by-resize',
    containers: app(answers(143), {
      ...limit('32Mi'),
      resizePolicy: [{ resourceName: 'memory', restartPolicy: 'RestartContainer' }],
    }),
    play: isResized,
  },
  {
    kind: 'Pod',
    name: 'debugged',
    containers: app(answers(0)),
    async play(it) {
      await it.running();
      await it.patch({ spec: { ephemeralContainers: [container('debugger', 'sleep 1')] } }, '/ephemeralcontainers');
      await it.running(({ status }) => status.ephemeralContainerStatuses?.[0].state.terminated);
    },
  },
].map((workload) => ({ namespace: 'healthy', ...workload }));

/** Whose each victim's name is. */
const VICTIMS = {
  java: 'oom',
  python: 'oom-in-wrapper',
  ffmpeg: 'oom-beside-another',
  worker: 'oom-of-workers',
  probe: 'oom-of-a-probe',
  resized: 'oom-after-resize',
  ...Object.fromEntries(Object.entries(SHAPES).map(([shape, [name]]) => [name, `oom-by-${shape}`])),
};

module.exports = { WORKLOADS: [...FAILING, ...KNOWN_TO_KUBERNETES, ...HEALTHY], VICTIMS };
