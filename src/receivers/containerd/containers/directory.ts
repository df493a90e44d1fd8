import type { Workload } from '../../../kubernetes/workload';
import { capped } from '../../../model/text';
import type { PodReader } from '../../common/pod-details';
import { CRI_NAMESPACE } from '../../common/resource';
import type { DaemonClient } from '../daemon/client';
import type { ContainerMessage } from '../daemon/protos';
import type { ContainerCache } from './cache';
import { type Identity, identityOf, isDocker, type Metadata, nameFrom } from './identity';
import { metadataOf, workloadFrom } from './metadata';

export const LOOKUP_DEADLINE_MS = 2000;
const MAX_IMAGE_BYTES = 1024;

/** `partial` if a source did not answer, so that asking again may give more. */
export type Found = Metadata & { readonly partial?: boolean };

/** A source that knows names which containerd's record lacks. It throws if it does not answer. */
export interface Names {
  container(id: string): Promise<{ name?: string; image?: string } | undefined>;
}

type OfPod = Pick<Identity, 'workload' | 'podDetails'>;
const ofPod = (sandbox: OfPod | undefined): OfPod => ({ workload: sandbox?.workload, podDetails: sandbox?.podDetails });

/** Asks who a container is: containerd first, then its pod's sandbox or Docker for what containerd's record lacks. */
export class Directory {
  /** That of the present connection. */
  client: DaemonClient | undefined;
  /** A pod's workload, if the API server has named its controller. */
  ownerOf: (podUid: string) => Workload | undefined = () => undefined;
  private podReader: PodReader | undefined;

  constructor(
    private readonly node: string,
    private readonly cache: ContainerCache,
    private readonly docker: Names | undefined,
  ) {}

  /** What an earlier request kept, and this one does not ask for, is dropped. What it adds is looked up at the next event. */
  readPodsWith(reader: PodReader | undefined): void {
    this.podReader = reader;
    for (const container of this.cache.all()) {
      const { identity } = container;
      if (!identity?.pod || identity.podDetails?.request === reader?.request) continue;
      container.identity = { ...identity, podDetails: identity.podDetails && reader?.narrow(identity.podDetails) };
      container.trustedUntil = 0;
      this.cache.update(container);
    }
  }

  /** Undefined if there is no such container. Throws if containerd does not answer. */
  async find(namespace: string, id: string): Promise<Found | undefined> {
    if (!this.client) throw new Error('not connected');
    const message = await this.client.container(namespace, id, LOOKUP_DEADLINE_MS);
    if (message) return this.complete(this.read(namespace, message));
    if (!isDocker(namespace)) return undefined;
    // Docker deletes containerd's record as soon as a run ends, and keeps its own.
    const found = await this.complete({ namespace, id, createdAt: 0n, identity: identityOf(namespace, '') });
    return found.identity.name ? found : undefined;
  }

  read(namespace: string, message: ContainerMessage): Metadata {
    return metadataOf(namespace, message, this.node, this.podReader);
  }

  async complete(metadata: Metadata): Promise<Found> {
    const found = await this.completeOnNode(metadata);
    const workload = found.identity.pod && this.ownerOf(found.identity.pod.uid);
    return workload ? { ...found, identity: { ...found.identity, workload } } : found;
  }

  private async completeOnNode(metadata: Metadata): Promise<Found> {
    const { namespace, id, identity } = metadata;
    try {
      if (identity.pod && !identity.workload)
        return { ...metadata, identity: { ...identity, ...(await this.fromSandbox(metadata)) } };
      const named = isDocker(namespace) ? await this.docker?.container(id) : undefined;
      if (!named) return metadata;
      const image = capped(named.image ?? identity.image, MAX_IMAGE_BYTES);
      return { ...metadata, identity: { ...identity, name: nameFrom(named.name), image } };
    } catch {
      return { ...metadata, partial: true };
    }
  }

  private async fromSandbox({ identity: { pod, sandboxId }, createdAt }: Metadata): Promise<OfPod> {
    const { podReader } = this;
    const known = (
      sandboxId
        ? this.cache.peek(CRI_NAMESPACE, sandboxId)
        : this.cache.ofPod(pod?.uid).find(({ identity }) => identity?.kind === 'sandbox')
    )?.identity;
    const isEnough = known?.workload && (!podReader || podReader.isComplete(known.podDetails));
    if (isEnough || !sandboxId || !pod) return ofPod(known);
    const sandbox = await this.client?.container(CRI_NAMESPACE, sandboxId, LOOKUP_DEADLINE_MS);
    if (sandbox) return ofPod(this.read(CRI_NAMESPACE, sandbox).identity);
    // Some sandboxers make no pause container.
    const status = await this.client?.podStatus(sandboxId, LOOKUP_DEADLINE_MS);
    if (!status) return ofPod(known);
    return {
      workload: workloadFrom(pod.name, status, createdAt, this.node),
      podDetails: podReader?.read(pod.name, status, createdAt),
    };
  }
}
