/** A node, a container, a pod or a workload, as a record shows it. */
import type { Workload } from '../../kubernetes/workload';
import { Res, RUNTIME } from '../../model/names';
import type { Attributes, Value } from '../../model/record';

/** Where Kubernetes keeps its containers in containerd. */
export const CRI_NAMESPACE = 'k8s.io';

export interface Who {
  readonly image?: string;
  readonly kind?: 'container' | 'sandbox';
  readonly name?: string;
  /** A workload with no pod has only the namespace. */
  readonly pod?: { readonly namespace: string; readonly name?: string; readonly uid?: string };
  readonly workload?: Workload;
  readonly restartCount?: number;
}

/** The keys for a workload's name, and for that of its child. */
const OWNER_KEYS: Readonly<Record<string, { own?: string; child?: string }>> = {
  Deployment: { own: Res.k8sDeployment, child: Res.k8sReplicaSet },
  Rollout: { child: Res.k8sReplicaSet },
  ReplicaSet: { own: Res.k8sReplicaSet },
  StatefulSet: { own: Res.k8sStatefulSet },
  DaemonSet: { own: Res.k8sDaemonSet },
  Job: { own: Res.k8sJob },
  CronJob: { own: Res.k8sCronJob, child: Res.k8sJob },
};

export function nodeResource(nodeId: string, version?: string): Attributes {
  const resource = new Map<string, Value>([
    [Res.serviceName, RUNTIME],
    [Res.hostName, nodeId],
    [Res.runtimeName, RUNTIME],
  ]);
  return version ? resource.set(Res.runtimeVersion, version) : resource;
}

function splitImage(reference: string): { name: string; tag?: string } {
  const [named = ''] = reference.split('@');
  const colon = named.lastIndexOf(':');
  if (colon <= named.lastIndexOf('/') || named.startsWith('sha256:')) return { name: named };
  return { name: named.slice(0, colon), tag: named.slice(colon + 1) };
}

/** What stands for the workload where no owner is known. */
function standIn(id: string, identity: Who | undefined): { kind: string; name: string } {
  if (identity?.pod?.name) return { kind: 'Pod', name: identity.pod.name };
  if (!identity?.name && identity?.image) return { kind: 'Image', name: identity.image };
  return { kind: 'Container', name: identity?.name || shortId(id) };
}

function shortId(id: string): string {
  return /^[0-9a-f]{64}$/.test(id) ? id.slice(0, 12) : id;
}

/** `id` is empty if containerd has no such container. */
export function containerResource(node: Attributes, id: string, identity: Who | undefined): Attributes {
  const { name, tag } = splitImage(identity?.image ?? '');
  const resource = new Map(node);
  const add = (key: string | undefined, value: Value | undefined): void =>
    void (key && value && resource.set(key, value));
  add(Res.containerId, id);
  add(Res.containerName, identity?.name);
  add(Res.imageName, name);
  add(Res.imageTags, tag && [tag]);
  add(Res.imageRef, identity?.image);
  add(Res.containerKind, identity?.kind);
  add(Res.k8sNamespace, identity?.pod?.namespace);
  add(Res.k8sPod, identity?.pod?.name);
  add(Res.k8sPodUid, identity?.pod?.uid);
  add(Res.k8sContainer, identity?.pod && identity.name);
  if (identity?.restartCount !== undefined) resource.set(Res.k8sRestartCount, BigInt(identity.restartCount));
  const workload = identity?.workload;
  const owner = workload?.below ?? workload;
  const keys = owner && OWNER_KEYS[owner.kind];
  add(keys?.own, owner?.name);
  add(keys?.child, owner?.child);
  const shown = workload ?? standIn(id, identity);
  add(Res.workloadKind, shown.kind);
  add(Res.workloadName, shown.name);
  add(Res.workloadRevision, workload?.revision);
  return resource;
}

/** How a record's body names the container: `shop/web-0 app`. */
export function shortName(id: string, identity: Who | undefined): string {
  const name = identity?.name || (identity?.kind === 'sandbox' ? 'sandbox' : shortId(id));
  const within = identity?.pod?.name || (id ? '' : identity?.workload?.name);
  return within ? `${identity?.pod?.namespace}/${within} ${name}`.trimEnd() : name;
}
