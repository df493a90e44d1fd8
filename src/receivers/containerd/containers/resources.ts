/** The node and its containers as a record shows them. */
import { Res, RUNTIME } from '../../../model/names';
import type { Attributes, Value } from '../../../model/record';
import { printable } from '../../../model/wording';
import type { Subject } from '../events/record';
import type { Identified } from './container';
import type { Identity } from './identity';
import type { Workload } from './workload';

/** The keys for a workload's name, and for that of its child. */
const OWNER_KEYS: Readonly<Partial<Record<Workload['kind'], { own?: string; child?: string }>>> = {
  Deployment: { own: Res.k8sDeployment, child: Res.k8sReplicaSet },
  Rollout: { child: Res.k8sReplicaSet },
  StatefulSet: { own: Res.k8sStatefulSet },
  DaemonSet: { own: Res.k8sDaemonSet },
  Job: { own: Res.k8sJob },
  CronJob: { own: Res.k8sCronJob, child: Res.k8sJob },
};

function nodeResource(nodeId: string, version?: string): Attributes {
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
function standIn(id: string, identity: Identity | undefined): { kind: string; name: string } {
  if (identity?.pod?.name) return { kind: 'Pod', name: identity.pod.name };
  if (!identity?.name && identity?.image) return { kind: 'Image', name: identity.image };
  return { kind: 'Container', name: identity?.name || shortId(id) };
}

function shortId(id: string): string {
  return /^[0-9a-f]{64}$/.test(id) ? id.slice(0, 12) : id;
}

export function containerResource(node: Attributes, id: string, identity: Identity | undefined): Attributes {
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
  const keys = workload && OWNER_KEYS[workload.kind];
  add(keys?.own, workload?.name);
  add(keys?.child, workload?.child);
  const shown = workload ?? standIn(id, identity);
  add(Res.workloadKind, shown.kind);
  add(Res.workloadName, shown.name);
  add(Res.workloadRevision, workload?.revision);
  return resource;
}

/** How a record's body names the container: `shop/web-0 app`. */
export function shortName(id: string, identity: Identity | undefined): string {
  const name = identity?.name || (identity?.kind === 'sandbox' ? 'sandbox' : shortId(id));
  return identity?.pod?.name ? `${identity.pod.namespace}/${identity.pod.name} ${name}` : name;
}

function displayName(id: string, identity: Identity | undefined): string {
  return printable(`${shortName(id, identity)}${identity?.image ? ` (${identity.image})` : ''}`);
}

/** All of a container's records share one resource, so that the queue and the exporters encode it once. */
export class Resources {
  node: Attributes;

  constructor(private readonly nodeId: string) {
    this.node = nodeResource(nodeId);
  }

  setRuntimeVersion(version: string): void {
    this.node = nodeResource(this.nodeId, version);
  }

  subjectOf({ container, identity }: Pick<Identified, 'container' | 'identity'>): Subject {
    const { node } = this;
    if (!container) return { resource: node };
    const { id, subject } = container;
    if (subject?.node === node && subject.identity === identity) return subject;
    const resource = containerResource(node, id, identity);
    const pod = identity?.pod && { resource, details: identity.podDetails };
    container.subject = { node, identity, resource, pod, name: displayName(id, identity) };
    return container.subject;
  }
}
