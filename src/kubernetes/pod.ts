/** A pod, cut down to the facts that we use. Its environment and its commands go no further than this file. */
import { kubernetesMessage, terminationMessage } from '../model/runtime-message';
import { capped } from '../model/text';
import { at, conditionOf, labelsAt, listAt, nameAt, numberAt, textAt, timeAt } from './json';
import { type Workload, workloadOf } from './workload';

const MAX_IMAGE_BYTES = 1024;

// Times are in milliseconds since the epoch, and cut to whole seconds.

export interface Remark {
  readonly reason: string;
  readonly message?: string;
  readonly since?: number;
}

export interface Termination {
  /** containerd's id for the run. */
  readonly id?: string;
  readonly status?: number;
  readonly reason?: string;
  readonly message?: string;
  readonly finishedAt?: number;
}

export interface Probe {
  readonly initialDelayMs: number;
  readonly periodMs: number;
  readonly failureThreshold: number;
  readonly isExec: boolean;
}

export interface PodContainer {
  readonly name: string;
  readonly role: 'init' | 'sidecar' | 'main' | 'debug';
  readonly image: string;
  /** The kubelet restarts the container when this changes. */
  readonly definition: string;
  readonly restartPolicy: string;
  /** Its own rules may overrule the policy. */
  readonly hasRestartRules: boolean;
  readonly startup?: Probe;
  readonly liveness?: Probe;
  readonly readiness?: Probe;
  readonly hasPostStart: boolean;
  /** containerd's id for its latest run. */
  readonly id?: string;
  readonly restarts: number;
  readonly runningSince?: number;
  readonly isStarted: boolean;
  readonly isReady: boolean;
  readonly waiting?: Remark;
  readonly ended?: Termination;
  readonly endedBefore?: Termination;
}

export interface Pod {
  /** As the kubelet and containerd know it. A static pod's mirror in the API server has another. */
  readonly uid: string;
  readonly apiUid: string;
  readonly namespace: string;
  readonly name: string;
  readonly node?: string;
  readonly workload: Workload;
  readonly createdAt: number;
  /** When its node took it. */
  readonly startedAt?: number;
  /** When its deletion was asked for. */
  readonly deletedAt?: number;
  readonly graceMs: number;
  readonly hasEnded: boolean;
  /** Why the kubelet ended or refused it. */
  readonly stop?: Remark;
  readonly disruption?: Remark;
  readonly unscheduled?: Remark;
  readonly scheduler: string;
  readonly unready?: Remark;
  /** Undefined before Kubernetes 1.29. */
  readonly hasSandbox?: boolean;
  readonly isRestartingAll: boolean;
  readonly containers: readonly PodContainer[];
}

export function remarkOf(json: unknown): Remark | undefined {
  if (!json) return undefined;
  const [reason = '', since] = [nameAt(json, 'reason'), timeAt(json, 'lastTransitionTime')];
  return { reason, message: kubernetesMessage(textAt(json, 'message')), since };
}

function probeOf(json: unknown): Probe | undefined {
  if (!json) return undefined;
  return {
    initialDelayMs: 1000 * (numberAt(json, 'initialDelaySeconds') ?? 0),
    periodMs: 1000 * (numberAt(json, 'periodSeconds') ?? 10),
    failureThreshold: numberAt(json, 'failureThreshold') ?? 3,
    isExec: at(json, 'exec') !== undefined,
  };
}

const idAt = (json: unknown): string | undefined => nameAt(json, 'containerID')?.replace(/^\w+:\/\//, '');

function terminationOf(json: unknown, withMessage: boolean): Termination | undefined {
  if (!json) return undefined;
  const [status, reason, finishedAt] = [numberAt(json, 'exitCode'), nameAt(json, 'reason'), timeAt(json, 'finishedAt')];
  // With any other reason the message is the runtime's or the kubelet's.
  const isOwn = withMessage && (reason === 'Error' || reason === 'Completed' || reason === 'OOMKilled');
  return {
    id: idAt(json),
    status,
    reason,
    message: isOwn ? terminationMessage(textAt(json, 'message')) : undefined,
    finishedAt,
  };
}

function definitionOf(spec: unknown, image: string): string {
  const restarting = listAt(spec, 'resizePolicy').filter((each) => at(each, 'restartPolicy') === 'RestartContainer');
  const sizes = restarting.flatMap((each) =>
    ['requests', 'limits'].map((kind) => nameAt(spec, 'resources', kind, textAt(each, 'resourceName') ?? '')),
  );
  return sizes.length > 0 ? [image, ...sizes].join() : image;
}

const LISTS = [
  ['initContainers', 'initContainerStatuses', 'init'],
  ['containers', 'containerStatuses', 'main'],
  ['ephemeralContainers', 'ephemeralContainerStatuses', 'debug'],
] as const;

function containerOf(
  spec: unknown,
  status: unknown,
  role: PodContainer['role'],
  podPolicy: string,
  withLogs: boolean,
): PodContainer {
  const own = nameAt(spec, 'restartPolicy');
  const image = capped(textAt(spec, 'image') ?? '', MAX_IMAGE_BYTES);
  // The kubelet can fill the termination message from the log, which we send only if asked to.
  const withMessage = withLogs || at(spec, 'terminationMessagePolicy') !== 'FallbackToLogsOnError';
  return {
    name: nameAt(spec, 'name') ?? '',
    role: role === 'init' && own === 'Always' ? 'sidecar' : role,
    image,
    definition: definitionOf(spec, image),
    restartPolicy: own ?? (role === 'init' && podPolicy === 'Always' ? 'OnFailure' : podPolicy),
    hasRestartRules: listAt(spec, 'restartPolicyRules').length > 0,
    startup: probeOf(at(spec, 'startupProbe')),
    liveness: probeOf(at(spec, 'livenessProbe')),
    readiness: probeOf(at(spec, 'readinessProbe')),
    hasPostStart: Boolean(at(spec, 'lifecycle', 'postStart')),
    id: idAt(status),
    restarts: numberAt(status, 'restartCount') ?? 0,
    runningSince: timeAt(status, 'state', 'running', 'startedAt'),
    isStarted: at(status, 'started') !== false,
    isReady: at(status, 'ready') === true,
    waiting: remarkOf(at(status, 'state', 'waiting')),
    ended: terminationOf(at(status, 'state', 'terminated'), withMessage),
    endedBefore: terminationOf(at(status, 'lastState', 'terminated'), withMessage),
  };
}

function containersOf(json: unknown, withLogs: boolean): PodContainer[] {
  const policy = nameAt(json, 'spec', 'restartPolicy') ?? 'Always';
  return LISTS.flatMap(([specs, statuses, role]) => {
    const byName = new Map(listAt(json, 'status', statuses).map((status) => [at(status, 'name'), status]));
    return listAt(json, 'spec', specs).map((spec) =>
      containerOf(spec, byName.get(at(spec, 'name')), role, policy, withLogs),
    );
  });
}

function ownerOf(metadata: unknown, name: string, createdAt: number, node: string | undefined): Workload {
  const owner = listAt(metadata, 'ownerReferences').find((each) => at(each, 'controller') === true);
  const controller = owner ? { kind: nameAt(owner, 'kind') ?? '', name: nameAt(owner, 'name') ?? '' } : undefined;
  const [labels, annotations] = [labelsAt(metadata, 'labels'), labelsAt(metadata, 'annotations')];
  return workloadOf({ name, labels, annotations, createdAt, node: node ?? '', controller });
}

/** `withLogs`: text from a container's log may be kept. */
export function cutPod(json: unknown, withLogs: boolean): Pod {
  const [metadata, status] = [at(json, 'metadata'), at(json, 'status')];
  const [apiUid = '', namespace = '', name = ''] = ['uid', 'namespace', 'name'].map((key) => nameAt(metadata, key));
  const mirrored = nameAt(metadata, 'annotations', 'kubernetes.io/config.mirror');
  const [createdAt = 0, node] = [timeAt(metadata, 'creationTimestamp'), nameAt(json, 'spec', 'nodeName')];
  // Deleting a mirror does nothing to its static pod.
  const deadline = mirrored ? undefined : timeAt(metadata, 'deletionTimestamp');
  const [usualGrace = 30, deletionGrace] = [
    numberAt(json, 'spec', 'terminationGracePeriodSeconds'),
    numberAt(metadata, 'deletionGracePeriodSeconds'),
  ];
  const hasEnded = at(status, 'phase') === 'Failed' || at(status, 'phase') === 'Succeeded';
  const sandbox = (['True', 'False'] as const).find((each) => conditionOf(json, 'PodReadyToStartContainers', each));
  return {
    uid: mirrored ?? apiUid,
    apiUid,
    namespace,
    name,
    node,
    workload: ownerOf(metadata, name, createdAt, node),
    createdAt,
    startedAt: timeAt(status, 'startTime'),
    deletedAt: deadline && deadline - 1000 * (deletionGrace ?? 0),
    graceMs: 1000 * Math.max(usualGrace, deletionGrace ?? 0),
    hasEnded,
    stop: hasEnded && textAt(status, 'reason') ? remarkOf(status) : undefined,
    disruption: remarkOf(conditionOf(json, 'DisruptionTarget', 'True')),
    scheduler: nameAt(json, 'spec', 'schedulerName') ?? 'default-scheduler',
    unscheduled: remarkOf(conditionOf(json, 'PodScheduled', 'False')),
    unready: remarkOf(conditionOf(json, 'Ready', 'False')),
    hasSandbox: sandbox && sandbox === 'True',
    isRestartingAll: conditionOf(json, 'AllContainersRestarting', 'True') !== undefined,
    containers: containersOf(json, withLogs),
  };
}
