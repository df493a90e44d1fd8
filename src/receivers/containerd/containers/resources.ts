import type { Attributes } from '../../../model/record';
import { printable } from '../../../model/wording';
import { containerResource, nodeResource, shortName } from '../../common/resource';
import type { Subject } from '../events/record';
import type { Identified } from './container';
import type { Identity } from './identity';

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
