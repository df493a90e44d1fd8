/** What both receivers make of a pod that the API server sends. */
import { labelsAt, nameAt } from '../../kubernetes/json';
import { cutPod, type Pod } from '../../kubernetes/pod';
import { fromMillis } from '../../model/time';
import type { PodReader } from './pod-details';
import type { Sufferer } from './spells';

export interface SeenPod {
  readonly pod: Pod;
  readonly who: Sufferer;
}

export function seePod(json: unknown, withLogs: boolean, reader: PodReader | undefined): SeenPod {
  const pod = cutPod(json, withLogs);
  const { namespace, name, uid, workload, createdAt } = pod;
  const details = reader?.read(
    name,
    {
      labels: labelsAt(json, 'metadata', 'labels'),
      annotations: labelsAt(json, 'metadata', 'annotations'),
      hostname: nameAt(json, 'spec', 'hostname') ?? name,
      network: { ip: nameAt(json, 'status', 'podIP') },
    },
    fromMillis(createdAt),
  );
  return { pod, who: { pod: { namespace, name, uid }, workload, details } };
}
