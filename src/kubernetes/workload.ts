/** A pod's workload: an operator's label, or else its controller, or else what the labels of Kubernetes' own controllers show. */
import { hostname } from 'node:os';
import { capped } from '../model/text';

type Labels = Readonly<Record<string, string>>;

export interface Workload {
  readonly kind: string;
  readonly name: string;
  readonly revision?: string;
  /** The ReplicaSet of a Deployment or a Rollout, or the Job of a CronJob. */
  readonly child?: string;
  /** If an operator's label names the workload, what it would be without that. */
  readonly below?: Workload;
  /** The API server named the pod's controller, so labels alone must not replace this. */
  readonly isFromApi?: true;
}

export interface PodFacts {
  readonly name: string;
  readonly labels: Labels;
  readonly annotations: Labels;
  /** In milliseconds since the epoch. */
  readonly createdAt: number;
  readonly node: string;
  readonly controller?: { readonly kind: string; readonly name: string };
}

/** These operators give each run an owner with a new name. The first row whose labels a pod has names its workload. */
const OPERATORS: readonly (readonly [kind: string, labels: readonly string[], revision?: string])[] = [
  ['ScheduledSparkApplication', ['sparkoperator.k8s.io/scheduled-app-name']],
  ['SparkApplication', ['sparkoperator.k8s.io/app-name']],
  ['SparkApplication', ['spark-app-name']],
  ['ScaledJob', ['scaledjob.keda.sh/name']],
  ['WorkflowTemplate', ['workflows.argoproj.io/workflow-template']],
  ['ClusterWorkflowTemplate', ['workflows.argoproj.io/cluster-workflow-template']],
  ['CronWorkflow', ['workflows.argoproj.io/cron-workflow']],
  ['Workflow', ['workflows.argoproj.io/workflow']],
  ['Pipeline', ['tekton.dev/pipeline']],
  ['Task', ['tekton.dev/task']],
  ['TaskRun', ['tekton.dev/taskRun']],
  ['AirflowTask', ['dag_id', 'task_id']],
  ['KnativeService', ['serving.knative.dev/service'], 'serving.knative.dev/revision'],
  ['VirtualMachine', ['vm.kubevirt.io/name']],
  ['PostgresCluster', ['cnpg.io/cluster']],
  ['Strimzi', ['strimzi.io/name']],
  ['AutoscalingRunnerSet', ['actions.github.com/scale-set-name']],
];

export const isTekton = ({ kind }: Workload): boolean => ['Pipeline', 'Task', 'TaskRun'].includes(kind);

/** Kubernetes' longest name. Anyone who can create a container can give it longer labels. */
const MAX_NAME_BYTES = 253;
/** The API server cuts a generated name's prefix to this length, and then adds five random characters. */
const MAX_PREFIX = 58;
const RANDOM_LENGTH = 5;
const DAY_MS = 86_400_000;
const MAX_JOB_AGE_MS = 90 * DAY_MS;

/** The owner's name in `OWNER` + `suffix` + `xxxxx`. It is not `whole` if the cut may have reached it. */
function ownerIn(pod: string, suffix: string): { name: string; whole: boolean } | undefined {
  const prefix = pod.slice(0, -RANDOM_LENGTH);
  const shortest = prefix.length === MAX_PREFIX ? 1 : suffix.length;
  for (let length = suffix.length; length >= shortest; length--)
    if (prefix.length > length && prefix.endsWith(suffix.slice(0, length)))
      return { name: prefix.slice(0, -length), whole: true };
  return prefix.length === MAX_PREFIX ? { name: prefix, whole: false } : undefined;
}

const TEMPLATE_HASHES = { Rollout: 'rollouts-pod-template-hash', Deployment: 'pod-template-hash' } as const;

function byTemplateHash({ name, labels, controller }: PodFacts): Workload | undefined {
  for (const [kind, label] of Object.entries(TEMPLATE_HASHES)) {
    const hash = labels[label];
    if (!hash) continue;
    const isOwn = controller?.name.endsWith(`-${hash}`);
    const owner = controller
      ? isOwn && { name: controller.name.slice(0, -hash.length - 1), whole: true }
      : ownerIn(name, `-${hash}-`);
    if (owner)
      return { kind, name: owner.name, revision: hash, child: owner.whole ? `${owner.name}-${hash}` : undefined };
  }
  return undefined;
}

/** A CronJob names its Jobs after their scheduled time, in minutes. A date such as 20260301 is not near enough. */
function job({ labels, createdAt, controller }: PodFacts): Workload | undefined {
  const name =
    controller?.name || labels['batch.kubernetes.io/job-name'] || (labels['controller-uid'] && labels['job-name']);
  if (!name) return undefined;
  const [, cronJob, minutes] = /^(.+)-(\d{8})$/.exec(name) ?? [];
  const age = createdAt - Number(minutes) * 60_000;
  return cronJob && age > -DAY_MS && age < MAX_JOB_AGE_MS
    ? { kind: 'CronJob', name: cronJob, child: name }
    : { kind: 'Job', name };
}

function statefulSet({ labels }: PodFacts): Workload | undefined {
  const name = /^(.+)-\d+$/.exec(labels['statefulset.kubernetes.io/pod-name'] ?? '')?.[1];
  // Strimzi's pods have that label, and no StatefulSet.
  return name && !labels['strimzi.io/controller']
    ? { kind: 'StatefulSet', name, revision: labels['controller-revision-hash'] }
    : undefined;
}

function daemonSet({ name, labels }: PodFacts): Workload | undefined {
  const owner = labels['pod-template-generation'] ? ownerIn(name, '-') : undefined;
  return owner && { kind: 'DaemonSet', name: owner.name, revision: labels['controller-revision-hash'] };
}

/** The kubelet adds its node's name, which is the host's unless it was told another. */
function staticPod({ name, annotations, node }: PodFacts): Workload | undefined {
  if ((annotations['kubernetes.io/config.source'] ?? 'api') === 'api') return undefined;
  const suffix = [node, hostname()].map((host) => `-${host.toLowerCase()}`).find((each) => name.endsWith(each));
  return { kind: 'StaticPod', name: suffix ? name.slice(0, -suffix.length) : name };
}

function byLabels(pod: PodFacts): Workload {
  return job(pod) ?? statefulSet(pod) ?? byTemplateHash(pod) ?? daemonSet(pod) ?? { kind: 'Pod', name: pod.name };
}

function byController(pod: PodFacts, { kind, name }: Pick<Workload, 'kind' | 'name'>): Workload {
  const above = kind === 'Job' ? job(pod) : kind === 'ReplicaSet' ? byTemplateHash(pod) : undefined;
  return above ?? { kind, name, revision: pod.labels['controller-revision-hash'] };
}

function byOperator({ labels }: PodFacts, below: Workload): Workload | undefined {
  const row = OPERATORS.find(([, keys]) => keys.every((key) => labels[key]));
  if (!row) return undefined;
  const [kind, keys, revision] = row;
  return {
    kind,
    name: keys.map((key) => labels[key]).join('.'),
    revision: labels[revision ?? ''] ?? below.revision,
    below,
  };
}

function withinLimits({ name, revision, child, ...rest }: Workload): Workload {
  const cut = (text: string | undefined): string | undefined => text && capped(text, MAX_NAME_BYTES);
  return { ...rest, name: capped(name, MAX_NAME_BYTES), revision: cut(revision), child: cut(child) };
}

export function workloadOf(pod: PodFacts): Workload {
  const { controller } = pod;
  const own = withinLimits(staticPod(pod) ?? (controller ? byController(pod, controller) : byLabels(pod)));
  return { ...withinLimits(byOperator(pod, own) ?? own), ...(controller && { isFromApi: true }) };
}
