import type { Body, ProcessorDefinition } from '../../model/components';
import { Res, RUNTIME } from '../../model/names';
import { type Attributes, type Pod, perResource } from '../../model/record';
import { asText, filterKeys } from '../../model/values';
import { createLog } from '../../telemetry/log';
import { type K8sAttributesConfig, k8sAttributesSchema } from './config';
import { extractionOf } from './extract';
import { METADATA } from './metadata';
import { FIELDS, isChosen } from './select';

function notices({ passthrough, extract, filter }: K8sAttributesConfig): string[] {
  if (passthrough) return ['passthrough makes it add nothing, since events come over no connection from a pod'];
  const fromOwners = (['labels', 'annotations'] as const).flatMap((part) =>
    extract[part].filter(({ from }) => from !== 'pod').map(({ from }) => `${from} ${part}`),
  );
  const unknown = new Set([...extract.metadata.filter((name) => !METADATA[name]), ...fromOwners]);
  const fields = filter.fields.map(({ key }) => key).filter((key) => !FIELDS.has(key));
  return [
    unknown.size > 0 && `extract leaves out what only an API server knows: ${[...unknown].join(', ')}`,
    fields.length > 0 && `filter.fields passes every pod on what only an API server knows: ${fields.join(', ')}`,
  ].filter((notice) => notice !== false);
}

/** As in the Collector, a value that is there stays. The receiver's `service.name` only stands in for the pod's. */
function isOpen(resource: Attributes, key: string): boolean {
  const value = asText(resource.get(key));
  return value === '' || (key === Res.serviceName && value === RUNTIME);
}

export const processor: Body<ProcessorDefinition<K8sAttributesConfig>> = {
  schema: k8sAttributesSchema,
  notices,
  create(config, { id }) {
    if (config.passthrough) return {};
    const { request, attributesOf } = extractionOf(config);
    // The Collector is told its node by these keys, and their value is Kubernetes' own name for it.
    const variable = config.filter.node_from_env_var ?? '';
    const givenNode = process.env[variable] || config.filter.node;
    if (variable && !givenNode)
      createLog(id).warn(
        `filter.node_from_env_var names ${variable}, which is not set, so k8s.node.name is the receiver's node_id`,
      );
    const edits = new WeakMap<Pod, (resource: Attributes) => Attributes>();

    function editFor(pod: Pod): (resource: Attributes) => Attributes {
      // A pod that has no node is not on the one that we run on.
      const node = pod.resource.get(Res.nodeId) === '' ? '' : givenNode || asText(pod.resource.get(Res.hostName));
      // The Collector needs no pod for this one name, so a pod that is left out gets it too.
      const found = isChosen(config, pod, node)
        ? attributesOf(pod, node)
        : filterKeys(attributesOf({ ...pod, details: undefined }, node), (key) => key === 'service.namespace');
      const edit = perResource(
        (resource) => new Map([...resource, ...filterKeys(found, (key) => isOpen(resource, key))]),
      );
      edits.set(pod, edit);
      return edit;
    }

    return {
      podRequest: request,
      process(record) {
        const { pod, resource } = record;
        return pod ? { ...record, resource: (edits.get(pod) ?? editFor(pod))(resource) } : record;
      },
    };
  },
};
