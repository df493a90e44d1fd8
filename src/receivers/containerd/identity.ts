import { Res } from '../../model/names';
import type { Attributes, Value } from '../../model/record';
import { printable } from '../../telemetry/log';
import { type ContainerMessage, type Labels, timeOf } from './protos';

export const CRI_NAMESPACE = 'k8s.io';

/** All that we keep of a container's record. Its spec, with the environment, goes no further than this file. */
export interface Identity {
  readonly image: string;
  readonly kind: 'container' | 'sandbox';
  readonly name?: string;
  readonly pod?: { readonly namespace: string; readonly name: string; readonly uid: string };
}

export interface ContainerRecord {
  readonly id: string;
  readonly createdAt: bigint;
  readonly identity: Identity;
}

/** Any image can carry pod labels, and ctr copies them to the container, so they count only where CRI has set them. */
export function identityOf(namespace: string, image: string, labels: Labels = {}): Identity {
  const kind = namespace === CRI_NAMESPACE ? labels['io.cri-containerd.kind'] : undefined;
  if (kind !== 'container' && kind !== 'sandbox') return { image, kind: 'container', name: labels['nerdctl/name'] };
  const label = (key: string): string => labels[`io.kubernetes.${key}`] ?? '';
  const pod = { namespace: label('pod.namespace'), name: label('pod.name'), uid: label('pod.uid') };
  return { image, kind, pod, name: kind === 'container' ? label('container.name') : undefined };
}

/** Of an image with several tags, the record names the first; this annotation names the one that the pod asked for. */
function requestedImage({ spec }: ContainerMessage): string | undefined {
  try {
    const name = JSON.parse(Buffer.from(spec?.value ?? []).toString()).annotations['io.kubernetes.cri.image-name'];
    return typeof name === 'string' && name !== '' && !name.startsWith('sha256:') ? name : undefined;
  } catch {
    return undefined;
  }
}

export function containerRecord(namespace: string, message: ContainerMessage): ContainerRecord {
  const identity = identityOf(namespace, message.image, message.labels);
  const image = (identity.pod && requestedImage(message)) ?? identity.image;
  return { id: message.id, createdAt: timeOf(message.created_at) ?? 0n, identity: { ...identity, image } };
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
export function displayName(id: string, identity: Identity | undefined): string {
  const name =
    identity?.name || (identity?.kind === 'sandbox' ? 'sandbox' : /^[0-9a-f]{64}$/.test(id) ? id.slice(0, 12) : id);
  const pod = identity?.pod?.name ? `${identity.pod.namespace}/${identity.pod.name} ` : '';
  return printable(`${pod}${name}${identity?.image ? ` (${identity.image})` : ''}`);
}
