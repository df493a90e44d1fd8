const { cgroupPathOf, metadataOf } = require('../../../../dist/receivers/containerd/containers/metadata');
const { containerResource } = require('../../../../dist/receivers/common/resource');
const { workloadOf } = require('../../../../dist/kubernetes/workload');
const { podLabels } = require('../../../support/containerd/envelopes');

const NOW = Date.parse('2026-12-21T06:00:00Z');
const MINUTE = NOW / 60_000;
const HASH = { 'pod-template-hash': '7d9f8c6b5' };
const JOB = 'batch.kubernetes.io/job-name';
const long = (length) => 'a'.repeat(length);
/** As the API server makes it. */
const generated = (prefix) => `${prefix.slice(0, 58)}x2x4z`;

/** The resource's attributes about the workload, with their names shortened. */
function attributesOf(name, labels, annotations = {}, controller = undefined) {
  const workload = workloadOf({ name, labels, annotations, createdAt: NOW, node: 'Node-1', controller });
  const resource = containerResource(new Map(), 'c', { image: '', kind: 'sandbox', pod: { name }, workload });
  const own = [...resource].filter(([key]) => /workload|^k8s\.(?!pod)/.test(key));
  return own.map(([key, value]) => `${key.replace(/^containerd\.workload\.|^k8s\.|\.name$/g, '')}=${value}`).join(' ');
}

test.each([
  ['web-7d9f8c6b5-x2x4z', HASH, 'deployment=web replicaset=web-7d9f8c6b5 kind=Deployment name=web revision=7d9f8c6b5'],
  [
    'web-7d9f8c6b5-x2x4z',
    { 'rollouts-pod-template-hash': '7d9f8c6b5' },
    'replicaset=web-7d9f8c6b5 kind=Rollout name=web revision=7d9f8c6b5',
  ],
  [
    'db-1-12',
    { 'statefulset.kubernetes.io/pod-name': 'db-1-12', 'controller-revision-hash': 'db-1-5c' },
    'statefulset=db-1 kind=StatefulSet name=db-1 revision=db-1-5c',
  ],
  [
    'agent-x2x4z',
    { 'pod-template-generation': '3', 'controller-revision-hash': '5c' },
    'daemonset=agent kind=DaemonSet name=agent revision=5c',
  ],
  ['etl-x2x4z', { [JOB]: 'etl' }, 'job=etl kind=Job name=etl'],
  ['etl-x2x4z', { 'job-name': 'etl', 'controller-uid': 'u' }, 'job=etl kind=Job name=etl'],
  ['x', { [JOB]: `etl-${MINUTE - 5}` }, `cronjob=etl job=etl-${MINUTE - 5} kind=CronJob name=etl`],
  ['x', { [JOB]: 'etl-20261221' }, 'job=etl-20261221 kind=Job name=etl-20261221'],
  ['x', { [JOB]: 'etl-99999999' }, 'job=etl-99999999 kind=Job name=etl-99999999'],
  ['alone', { 'job-name': 'a label of its own' }, 'kind=Pod name=alone'],
  ['copy-for-debugging', HASH, 'kind=Pod name=copy-for-debugging'],
])('the pod %s with %j', (name, labels, expected) => {
  expect(attributesOf(name, labels)).toBe(expected);
});

test.each([
  [{ kind: 'ReplicaSet', name: 'bare' }, {}, 'replicaset=bare kind=ReplicaSet name=bare'],
  [{ kind: 'CloneSet', name: 'web' }, { 'controller-revision-hash': '5c' }, 'kind=CloneSet name=web revision=5c'],
  [{ kind: 'Job', name: `etl-${MINUTE}` }, {}, `cronjob=etl job=etl-${MINUTE} kind=CronJob name=etl`],
  [
    { kind: 'Job', name: 'resize-x' },
    { 'scaledjob.keda.sh/name': 'resize' },
    'job=resize-x kind=ScaledJob name=resize',
  ],
  [{ kind: 'Pod', name: 'etl-driver' }, { 'spark-app-name': 'etl' }, 'kind=SparkApplication name=etl'],
  [undefined, { dag_id: 'sales', task_id: 'load' }, 'kind=AirflowTask name=sales.load'],
  [undefined, { task_id: 'load' }, 'kind=Pod name=pod-0'],
  [
    undefined,
    {
      'strimzi.io/name': 'kafka',
      'strimzi.io/controller': 'strimzipodset',
      'statefulset.kubernetes.io/pod-name': 'pod-0',
    },
    'kind=Strimzi name=kafka',
  ],
  [
    { kind: 'ReplicaSet', name: 'api-2-7d9f8c6b5' },
    { ...HASH, 'serving.knative.dev/service': 'api', 'serving.knative.dev/revision': 'api-2' },
    'deployment=api-2 replicaset=api-2-7d9f8c6b5 kind=KnativeService name=api revision=api-2',
  ],
])('a pod of %j with %j', (controller, labels, expected) => {
  expect(attributesOf('pod-0', labels, {}, controller)).toBe(expected);
});

test('a static pod is named without its node', () => {
  const source = (value) => ({ 'kubernetes.io/config.source': value });
  expect([attributesOf('etcd-node-1', {}, source('file')), attributesOf('etcd-node-1', {}, source('api'))]).toEqual([
    'kind=StaticPod name=etcd',
    'kind=Pod name=etcd-node-1',
  ]);
});

test.each([46, 47, 48, 52, 56, 57])(
  "a Deployment's name of %i characters is whole, however much of the hash is cut",
  (length) => {
    const { name, child } = workloadOf({
      name: generated(`${long(length)}-7d9f8c6b5-`),
      labels: HASH,
      annotations: {},
    });
    expect([name, child]).toEqual([long(length), `${long(length)}-7d9f8c6b5`]);
  },
);

test('a name that is itself cut gives what is left of it, and no ReplicaSet', () => {
  const { name, child } = workloadOf({ name: generated(long(63)), labels: HASH, annotations: {} });
  expect([name, child]).toEqual([long(58), undefined]);
});

test.each([
  [{ image: 'a:1', name: 'web' }, 'Container web'],
  [{ image: 'a:1' }, 'Image a:1'],
  [undefined, 'Container abababababab'],
])('outside Kubernetes, the workload of %j is %s', (identity, expected) => {
  const resource = containerResource(new Map(), 'ab'.repeat(32), identity);
  expect(['kind', 'name'].map((key) => resource.get(`containerd.workload.${key}`)).join(' ')).toBe(expected);
});

test.each([
  ['/kubepods/burstable/pod1/c', '/kubepods/burstable/pod1/c'],
  [
    'kubepods-burstable-pod1.slice:cri-containerd:c',
    '/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod1.slice/cri-containerd-c.scope',
  ],
  [':docker:c', '/system.slice/docker-c.scope'],
  ['-.slice:docker:c', '/docker-c.scope'],
  ...['/a/../../etc', 'relative', '/', '../a.slice:x:c', undefined].map((given) => [given, undefined]),
])('the cgroup %s is at %s', (given, path) => {
  expect(cgroupPathOf(given)).toBe(path);
});

test('labels are capped, and a spec of any shape is read', () => {
  const labels = { ...podLabels('é'.repeat(2000), long(4000)), [JOB]: long(4000) };
  const { identity } = metadataOf('k8s.io', { id: 'c', image: 'a', labels }, 'node');
  expect([identity.pod.namespace, identity.pod.name, identity.workload.name]).toEqual([
    'é'.repeat(126),
    long(253),
    long(253),
  ]);
  const odd = [
    null,
    7,
    [],
    { linux: 1, mounts: [null, 1], annotations: [] },
    { linux: { cgroupsPath: {}, resources: { memory: { limit: -1 } } } },
  ];
  for (const spec of odd) {
    const any = { value: Buffer.from(JSON.stringify(spec)) };
    const message = {
      id: 'c',
      image: 'a',
      labels: podLabels('n', 'p', 'app'),
      spec: any,
      extensions: { 'io.cri-containerd.container.metadata': any },
    };
    expect(JSON.parse(JSON.stringify(metadataOf('k8s.io', message, 'node').identity))).toEqual({
      image: 'a',
      kind: 'container',
      name: 'app',
      pod: { namespace: 'n', name: 'p', uid: 'uid-p' },
    });
  }
});
