/** How the daemon's metadata, and a container's own events, change what we know of it. */
import { latest } from '../../../model/time';
import type { Event } from '../events/event';
import type { ContainerCache } from './cache';
import type { Container } from './container';
import { identityOf, type Metadata } from './identity';

/** Takes in the answer to a list or a look-up. Returns the container that now has the id. */
export function applyMetadata(cache: ContainerCache, metadata: Metadata): Container {
  let container = cache.get(metadata.namespace, metadata.id);
  const isLater = container.createdAt > 0n && metadata.createdAt > container.createdAt;
  // If it came while we were subscribed, its events are on their way, behind those of the container that we know.
  if (isLater && metadata.createdAt >= cache.subscribedAt) return container;
  if (isLater) container = cache.replace(container, metadata);
  else if (container.deleted && container.identity) return container;
  else if (JSON.stringify(container.identity) !== JSON.stringify(metadata.identity))
    container.identity = metadata.identity;
  container.createdAt ||= metadata.createdAt;
  container.trustedUntil = Number.POSITIVE_INFINITY;
  cache.update(container);
  return container;
}

/** Takes in a ContainerCreate event, with the answer to its look-up if there was one. */
export function applyCreation(cache: ContainerCache, event: Event, metadata: Metadata | undefined): Container {
  const container = cache.get(event.namespace, event.containerId);
  const image = event.message?.image ?? '';
  // By the time of the answer, the id may already belong to a later container.
  const isLater = metadata !== undefined && metadata.createdAt > event.time && !metadata.identity.pod;
  const listed =
    !container.deleted && container.createdAt <= event.time && container.identity?.pod ? container.identity : undefined;
  const found = isLater && metadata.identity.image !== image ? undefined : metadata?.identity;
  container.identity = found ?? listed ?? identityOf(event.namespace, image);
  container.createdAt = metadata && !isLater ? metadata.createdAt : latest(event.time, 1n);
  if (container.deleted) for (const run of container.runs) if (run.exit === 'none') run.exit = 'unreported';
  container.deleted = false;
  container.creationKnown = true;
  cache.update(container);
  return container;
}

/** Takes in any other event. Only updates and deletions change who a container is. */
export function applyEvent(cache: ContainerCache, container: Container, event: Event): void {
  if (event.type === 'ContainerUpdate') {
    // What CRI set does not change, and the metadata had a better image name for it.
    if (!container.identity?.pod)
      container.identity = identityOf(event.namespace, event.message?.image ?? '', event.message?.labels);
    cache.update(container);
  } else if (event.type === 'ContainerDelete') {
    container.deleted = true;
    container.createdAt ||= event.time;
    cache.update(container);
  }
}
