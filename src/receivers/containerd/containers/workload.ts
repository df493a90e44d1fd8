/** A pod's owner, from the labels that Kubernetes' controllers give it. No API server is asked. */
import { hostname } from 'node:os';
import type { Labels } from '../daemon/protos';

export interface Workload {
  readonly kind: 'Deployment' | 'Rollout' | 'StatefulSet' | 'DaemonSet' | 'Job' | 'CronJob' | 'StaticPod' | 'Pod';
  readonly name: string;
  readonly revision?: string;
  /** The ReplicaSet of a Deployment or a Rollout, or the Job of a CronJob. */
  readonly child?: string;
}

export interface PodFacts {
  readonly name: string;
  readonly labels: Labels;
  readonly annotations: Labels;
  /** In milliseconds since the epoch. */
  readonly createdAt: number;
  readonly node: string;
}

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

function byTemplateHash(kind: Workload['kind'], pod: string, hash: string | undefined): Workload | undefined {
  const owner = hash ? ownerIn(pod, `-${hash}-`) : undefined;
  return owner && { kind, name: owner.name, revision: hash, child: owner.whole ? `${owner.name}-${hash}` : undefined };
}

/** A CronJob names its Jobs after their scheduled time, in minutes. A date such as 20260301 is not near enough. */
function job({ labels, createdAt }: PodFacts): Workload | undefined {
  const name = labels['batch.kubernetes.io/job-name'] || (labels['controller-uid'] && labels['job-name']);
  if (!name) return undefined;
  const [, cronJob, minutes] = /^(.+)-(\d{8})$/.exec(name) ?? [];
  const age = createdAt - Number(minutes) * 60_000;
  return cronJob && age > -DAY_MS && age < MAX_JOB_AGE_MS
    ? { kind: 'CronJob', name: cronJob, child: name }
    : { kind: 'Job', name };
}

function statefulSet({ labels }: PodFacts): Workload | undefined {
  const name = /^(.+)-\d+$/.exec(labels['statefulset.kubernetes.io/pod-name'] ?? '')?.[1];
  return name ? { kind: 'StatefulSet', name, revision: labels['controller-revision-hash'] } : undefined;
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

export function workloadOf(pod: PodFacts): Workload {
  const { name, labels } = pod;
  return (
    staticPod(pod) ??
    job(pod) ??
    statefulSet(pod) ??
    byTemplateHash('Rollout', name, labels['rollouts-pod-template-hash']) ??
    byTemplateHash('Deployment', name, labels['pod-template-hash']) ??
    daemonSet(pod) ?? { kind: 'Pod', name }
  );
}
