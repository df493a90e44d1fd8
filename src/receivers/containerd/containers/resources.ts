/** The node and its containers as a record shows them. */
import { Res } from '../../../model/names';
import type { Attributes, Value } from '../../../model/record';
import { printable } from '../../../telemetry/log';
import type { Subject } from '../events/record';
import type { Identified } from './container';
import type { Identity } from './identity';

function nodeResource(nodeId: string, version?: string): Attributes {
  const resource = new Map<string, Value>([
    [Res.serviceName, 'containerd'],
    [Res.hostName, nodeId],
    [Res.runtimeName, 'containerd'],
  ]);
  return version ? resource.set(Res.runtimeVersion, version) : resource;
}

function splitImage(reference: string): { name: string; tag?: string } {
  const [named = ''] = reference.split('@');
  const colon = named.lastIndexOf(':');
  if (colon <= named.lastIndexOf('/') || named.startsWith('sha256:')) return { name: named };
  return { name: named.slice(0, colon), tag: named.slice(colon + 1) };
}

export function containerResource(node: Attributes, id: string, identity: Identity | undefined): Attributes {
  const { name, tag } = splitImage(identity?.image ?? '');
  const resource = new Map(node);
  const add = (key: string, value: Value | undefined): void => void (value && resource.set(key, value));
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
  return resource;
}

/** How a record's body names the container: `shop/web-0 app (shop/app:1.2)`. */
function displayName(id: string, identity: Identity | undefined): string {
  const name =
    identity?.name || (identity?.kind === 'sandbox' ? 'sandbox' : /^[0-9a-f]{64}$/.test(id) ? id.slice(0, 12) : id);
  const pod = identity?.pod?.name ? `${identity.pod.namespace}/${identity.pod.name} ` : '';
  return printable(`${pod}${name}${identity?.image ? ` (${identity.image})` : ''}`);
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

  subjectOf({ container, identity }: Identified): Subject {
    const { node } = this;
    if (!container) return { resource: node };
    const { id, subject } = container;
    if (subject?.node === node && subject.identity === identity) return subject;
    container.subject = {
      node,
      identity,
      resource: containerResource(node, id, identity),
      name: displayName(id, identity),
    };
    return container.subject;
  }
}
