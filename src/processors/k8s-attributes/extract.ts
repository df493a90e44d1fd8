/** The attributes that a config takes from one pod. */

import { maskSecrets } from '../../model/mask';
import { Attr, Res } from '../../model/names';
import type { KeyRequest, Pairs, PodRequest } from '../../model/pod';
import type { Attributes, Pod, Value } from '../../model/record';
import { type K8sAttributesConfig, keysLike, type Rule } from './config';
import { METADATA, SERVICE_LABELS } from './metadata';

export interface Extraction {
  readonly request: PodRequest;
  attributesOf(pod: Pod, node: string): Attributes;
}

const TRUSTED: readonly string[] = [
  ...Object.values(Attr),
  Res.hostName,
  Res.containerId,
  Res.k8sContainer,
  Res.k8sRestartCount,
];
/** Through a pattern a pod chooses its own keys. With these it could pass for another node, or hide its exits. */
const isOurs = (key: string): boolean => key.startsWith('containerd.') || TRUSTED.includes(key);

/** The names and values that a rule takes. Unless it has a name for them, they go under `prefix`. */
function taken({ name, key, keys, part }: Rule, entries: Pairs, prefix: string): [string, string][] {
  if (!keys)
    return entries
      .filter(([own]) => own === key)
      .map(([, value]) => [name || prefix + key, part ? (part.groups(value)?.[0] ?? '') : value]);
  const isTemplate = name !== '' && keys.pattern.groupNames.length > 0;
  return entries
    .filter(([own, value]) => value !== '' && keys.pattern.test(own))
    .map(([own, value]): [string, string] => [
      isTemplate ? keys.pattern.replaceAll(own, name) : prefix + own,
      // A key that is named is meant, while a pattern can catch a secret by chance.
      maskSecrets(value, own),
    ])
    .filter(([chosen]) => !isOurs(chosen));
}

function requestFor(rules: readonly Rule[], more: readonly string[] = []): KeyRequest {
  return {
    keys: [...rules.flatMap(({ key }) => key || []), ...more],
    patterns: rules.flatMap(({ keys }) => keys?.source ?? []),
  };
}

export function extractionOf({ extract, filter }: K8sAttributesConfig): Extraction {
  const ofPod = (rules: readonly Rule[]): Rule[] => rules.filter(({ from }) => from === 'pod');
  const serviceLabels = extract.metadata.flatMap((name) =>
    (SERVICE_LABELS[name] ?? []).toReversed().map((key): Rule => ({ from: 'pod', name, key })),
  );
  const otel = (): Rule => ({ from: 'pod', name: '$1', key: '', keys: keysLike('resource\\.opentelemetry\\.io/(.+)') });
  // A later rule wins over an earlier one.
  const labels = [...ofPod(extract.labels), ...serviceLabels];
  const annotations = [...ofPod(extract.annotations), ...(extract.otel_annotations ? [otel()] : [])];
  return {
    request: {
      labels: requestFor(
        labels,
        filter.labels.map(({ key }) => key),
      ),
      annotations: requestFor(annotations),
      ip: extract.metadata.includes('k8s.pod.ip'),
    },
    attributesOf: (pod, node) =>
      new Map([
        ...extract.metadata.flatMap((name): [string, Value][] => {
          const value = METADATA[name]?.(pod, node);
          return value === undefined ? [] : [[name, value]];
        }),
        ...labels.flatMap((rule) => taken(rule, pod.details?.labels ?? [], 'k8s.pod.label.')),
        ...annotations.flatMap((rule) => taken(rule, pod.details?.annotations ?? [], 'k8s.pod.annotation.')),
      ]),
  };
}
