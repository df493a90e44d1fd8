import { type ContainerMessage, type Labels, timeOf } from '../daemon/protos';

export const CRI_NAMESPACE = 'k8s.io';

/** Who a container is. It is never changed in place, so an event that waits keeps the identity that it had. */
export interface Identity {
  readonly image: string;
  readonly kind: 'container' | 'sandbox';
  readonly name?: string;
  readonly pod?: { readonly namespace: string; readonly name: string; readonly uid: string };
}

/** All that we keep of the daemon's answer. The spec, with the environment, goes no further than this file. */
export interface Metadata {
  readonly namespace: string;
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

/** Of an image with several tags, containerd names the first; this annotation names the one that the pod asked for. */
function requestedImage({ spec }: ContainerMessage): string | undefined {
  try {
    const name = JSON.parse(Buffer.from(spec?.value ?? []).toString()).annotations['io.kubernetes.cri.image-name'];
    return typeof name === 'string' && name !== '' && !name.startsWith('sha256:') ? name : undefined;
  } catch {
    return undefined;
  }
}

export function metadataOf(namespace: string, message: ContainerMessage): Metadata {
  const identity = identityOf(namespace, message.image, message.labels);
  const image = (identity.pod && requestedImage(message)) ?? identity.image;
  return { namespace, id: message.id, createdAt: timeOf(message.created_at) ?? 0n, identity: { ...identity, image } };
}
