import type { Workload } from '../../../kubernetes/workload';
import { capped } from '../../../model/text';
import type { KeptDetails } from '../../common/pod-details';
import { CRI_NAMESPACE } from '../../common/resource';
import type { Labels } from '../daemon/protos';

/** With `userns-remap`, Docker 26 and later add the ids that a container's root is mapped to. */
const DOCKER_NAMESPACE = /^moby(-\d+\.\d+)?$/;
/** Kubernetes' longest name. Anyone who can create a container can give it longer labels. */
const MAX_NAME_BYTES = 253;

/** Who a container is. It is never changed in place, so an event that waits keeps the identity that it had. */
export interface Identity {
  readonly image: string;
  readonly kind: 'container' | 'sandbox';
  readonly name?: string;
  readonly pod?: { readonly namespace: string; readonly name: string; readonly uid: string };
  /** The pod's. Undefined if its sandbox could not be asked. */
  readonly workload?: Workload;
  /** The pod's too, if a processor has asked for any. */
  readonly podDetails?: KeptDetails;
  readonly sandboxId?: string;
  readonly restartCount?: number;
  readonly graceSeconds?: number;
  /** Differs between two runs if somebody changed the pod's image or resources between them. */
  readonly specVersion?: string;
  /** In bytes. */
  readonly memoryLimit?: number;
  /** Its path below the hierarchy's root. */
  readonly cgroup?: string;
  /** An OOM kills all of its processes together. */
  readonly oomGroup?: boolean;
  /** Paths on the node, which lie in the folders that the kubelet keeps for this container. */
  readonly logPath?: string;
  readonly terminationLog?: string;
}

/** All that we keep of the daemon's answer. */
export interface Metadata {
  readonly namespace: string;
  readonly id: string;
  /** 0 if only Docker still knows it. */
  readonly createdAt: bigint;
  readonly identity: Identity;
}

export function isDocker(namespace: string): boolean {
  return DOCKER_NAMESPACE.test(namespace);
}

export function nameFrom(label: string | undefined): string | undefined {
  return label && capped(label, MAX_NAME_BYTES);
}

/** Any image can carry pod labels, and ctr copies them to the container, so they count only where CRI has set them. */
export function identityOf(namespace: string, image: string, labels: Labels = {}): Identity {
  const kind = namespace === CRI_NAMESPACE ? labels['io.cri-containerd.kind'] : undefined;
  if (kind !== 'container' && kind !== 'sandbox')
    return { image, kind: 'container', name: nameFrom(labels['nerdctl/name']) };
  const label = (key: string): string => nameFrom(labels[`io.kubernetes.${key}`]) ?? '';
  const pod = { namespace: label('pod.namespace'), name: label('pod.name'), uid: label('pod.uid') };
  return { image, kind, pod, name: kind === 'container' ? label('container.name') : undefined };
}

/** A later answer about the same container, which may lack what a source told us before. */
export function refreshed(known: Identity | undefined, latest: Identity): Identity {
  if (!known) return latest;
  const given = Object.entries(latest).filter(([, value]) => value !== undefined && value !== '');
  const owned = known.workload?.isFromApi && !latest.workload?.isFromApi && { workload: known.workload };
  const merged = { ...known, ...Object.fromEntries(given), ...owned };
  return JSON.stringify(merged) === JSON.stringify(known) ? known : merged;
}
