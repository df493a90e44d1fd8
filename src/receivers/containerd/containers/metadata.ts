/** Reads a container's record. Its spec and CRI's extension hold the environment, and go no further than this file. */

import { posix } from 'node:path';
import { at } from '../../../kubernetes/json';
import { type Workload, workloadOf } from '../../../kubernetes/workload';
import { parseJson } from '../../../model/json';
import { toMillis } from '../../../model/time';
import type { PodReader, PodStatus } from '../../common/pod-details';
import { type Any, type ContainerMessage, type Labels, timeOf } from '../daemon/protos';
import { type Identity, identityOf, type Metadata, nameFrom } from './identity';

const MAX_PATH = 1024;

/** Whoever creates a container writes these, so no part of them can be relied on to have its type. */
function textAt(json: unknown, ...path: string[]): string | undefined {
  const value = at(json, ...path);
  return typeof value === 'string' && value !== '' && value.length <= MAX_PATH ? value : undefined;
}

function countAt(json: unknown, ...path: string[]): number | undefined {
  const value = at(json, ...path);
  return /^\d{1,15}$/.test(typeof value === 'object' ? '' : `${value}`) ? Number(value) : undefined;
}

const parse = (any: Any | null | undefined): unknown =>
  any ? parseJson(Buffer.from(any.value).toString()) : undefined;

const isPlainPath = (path: string): boolean => posix.isAbsolute(path) && posix.normalize(path) === path;

/** The systemd driver's `a-b.slice:prefix:id` stands for /a.slice/a-b.slice/prefix-id.scope. */
export function cgroupPathOf(given: string | undefined): string | undefined {
  const [, slice, prefix, id] = /^([^:/]*):([^:/]*):([^:/]+)$/.exec(given ?? '') ?? [];
  if (slice === undefined) return given && isPlainPath(given) && given !== '/' ? given : undefined;
  const parts = (slice || 'system.slice')
    .replace(/\.slice$/, '')
    .split('-')
    .filter(Boolean);
  const slices = parts.map((_, index) => `/${parts.slice(0, index + 1).join('-')}.slice`);
  return `${slices.join('')}/${prefix}-${id}.scope`;
}

function limitsOf(spec: unknown): Partial<Identity> {
  const resources = at(spec, 'linux', 'resources');
  return {
    memoryLimit: countAt(resources, 'memory', 'limit') || undefined,
    cgroup: cgroupPathOf(textAt(spec, 'linux', 'cgroupsPath')),
    oomGroup: at(resources, 'unified', 'memory.oom.group') === '1' || undefined,
  };
}

/** What a pod's volumes hold is the pod's to choose. */
const IN_VOLUME = /\/pods\/[^/_]+\/volume(s|-subpaths)\//;

/** The kubelet keeps a container's files in a folder with its name, or at least below one with its pod's uid. */
function ownFile(path: string | undefined, { name, pod }: Identity): string | undefined {
  if (!path || !isPlainPath(path) || IN_VOLUME.test(path)) return undefined;
  const folder = posix.dirname(path);
  return posix.basename(folder) === name || (pod?.uid && folder.includes(pod.uid)) ? path : undefined;
}

function filesOf(identity: Identity, spec: unknown, cri: unknown): Partial<Identity> {
  const destination =
    textAt(cri, 'Config', 'annotations', 'io.kubernetes.container.terminationMessagePath') ?? '/dev/termination-log';
  const mounts = at(spec, 'mounts');
  // The kubelet's own mount comes after any that the pod asked for.
  const mount = Array.isArray(mounts) && mounts.findLast((each) => at(each, 'destination') === destination);
  // containerd joins this to the pod's folder, which hides that it climbs out.
  const climbs = textAt(cri, 'Config', 'log_path')?.split('/').includes('..');
  return {
    logPath: climbs ? undefined : ownFile(textAt(cri, 'LogPath'), identity),
    terminationLog: ownFile(textAt(mount, 'source'), identity),
  };
}

function podContainerOf(identity: Identity, spec: unknown, cri: unknown): Partial<Identity> {
  const annotations = at(cri, 'Config', 'annotations');
  const resources = at(spec, 'linux', 'resources');
  const sizes = [
    countAt(resources, 'memory', 'limit'),
    countAt(resources, 'cpu', 'quota'),
    countAt(resources, 'cpu', 'shares'),
  ];
  const hash = nameFrom(textAt(annotations, 'io.kubernetes.container.hash'));
  return {
    sandboxId: nameFrom(textAt(spec, 'annotations', 'io.kubernetes.cri.sandbox-id') ?? textAt(cri, 'SandboxID')),
    restartCount: countAt(annotations, 'io.kubernetes.container.restartCount'),
    graceSeconds: countAt(annotations, 'io.kubernetes.pod.terminationGracePeriod'),
    specVersion: hash && [hash, ...sizes].join(),
    ...filesOf(identity, spec, cri),
  };
}

export function workloadFrom(name: string, pod: PodStatus, createdAt: bigint, node: string): Workload {
  return workloadOf({ name, ...pod, createdAt: toMillis(createdAt), node });
}

/** Of an image with several tags, containerd names the first; this annotation names the one that the pod asked for. */
function requestedImage(spec: unknown): string | undefined {
  const name = textAt(spec, 'annotations', 'io.kubernetes.cri.image-name');
  return name?.startsWith('sha256:') ? undefined : name;
}

/** As the kubelet gave them. The sandbox's own labels include its image's. */
function sandboxIn(cri: unknown, ownLabels: Labels): PodStatus {
  const [labels, annotations] = ['labels', 'annotations'].map((key) => at(cri, 'Config', key));
  return {
    labels: Object(labels ?? ownLabels),
    annotations: Object(annotations),
    hostname: nameFrom(textAt(cri, 'Config', 'hostname')),
    network: { ip: nameFrom(textAt(cri, 'IP')) },
  };
}

/** What an app container has from its pod is left to the caller: only its sandbox has the pod's labels. */
export function metadataOf(namespace: string, message: ContainerMessage, node: string, reader?: PodReader): Metadata {
  const { id, labels, extensions } = message;
  const createdAt = timeOf(message.created_at) ?? 0n;
  const spec = parse(message.spec);
  let identity = { ...identityOf(namespace, message.image, labels), ...limitsOf(spec) };
  if (identity.pod) {
    const { kind, pod } = identity;
    const cri = at(parse(extensions?.[`io.cri-containerd.${kind}.metadata`]), 'Metadata');
    const source = 'kubernetes.io/config.source';
    const annotations = { [source]: textAt(cri, 'Config', 'annotations', source) ?? 'api' };
    const more =
      kind === 'sandbox'
        ? {
            workload: workloadFrom(pod.name, { labels, annotations }, createdAt, node),
            podDetails: reader?.read(pod.name, sandboxIn(cri, labels), createdAt),
          }
        : podContainerOf(identity, spec, cri);
    identity = { ...identity, ...more, image: requestedImage(spec) ?? identity.image };
  }
  return { namespace, id, createdAt, identity };
}
