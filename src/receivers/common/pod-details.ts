/** Takes from a pod what the processors have asked for. The rest of its labels and annotations go no further. */
import { hash } from 'node:crypto';
import { compilePattern } from '../../config/pattern';
import { MASK, maskSecrets } from '../../model/mask';
import type { KeyRequest, Pairs, PodDetails, PodRequest } from '../../model/pod';
import { capped } from '../../model/text';
import { toMillis } from '../../model/time';

/** Every record of the pod carries them, in the queue too, and Kubernetes allows 256 KiB. */
const MAX_VALUE_BYTES = 4096;
const MAX_TOTAL_BYTES = 16 * 1024;

/** The kubelet adds these, and the pod in the API server does not have them. */
const KUBELETS =
  /^(io\.kubernetes\.pod\.(name|namespace|uid)|io\.cri-containerd\.kind|kubernetes\.io\/config\.(seen|source))$/;
/** kubectl and its like keep a copy of the manifest in an annotation, with the environment. */
const MANIFEST_KEY = /last-applied|\/(applied|original)$/;
/** A key `env` that opens a list or a map, in JSON or YAML. */
const ENVIRONMENT = /(^|[\s"'{,]|\\n)env\\*["']?\s*:[ \t]*([[{#\r\n]|\\n)/i;

type Labels = Readonly<Record<string, string>>;

/** A pod as its sandbox, or the API server, has it. */
export interface PodStatus {
  readonly labels: Labels;
  readonly annotations: Labels;
  readonly network?: { readonly ip?: string } | null;
  readonly hostname?: string;
}

export interface KeptDetails extends PodDetails {
  /** Stands for the request that they answer. */
  readonly request: string;
}

export interface PodReader {
  readonly request: string;
  read(name: string, sandbox: PodStatus, createdAt: bigint): KeptDetails;
  /** What is still asked for, of the answer to another request. */
  narrow(details: KeptDetails): KeptDetails;
  /** False if asking the sandbox again could give more. Before 2.0, containerd records its address late. */
  isComplete(details: KeptDetails | undefined): boolean;
}

/** A pattern can catch a secret by chance, which then need not even be saved. The processor masks it in any case. */
function chooser({ keys, patterns }: KeyRequest): (all: Labels) => Pairs {
  const compiled = patterns.map(compilePattern);
  return (all) =>
    Object.entries(all)
      .filter(([key, value]) => typeof value === 'string' && !KUBELETS.test(key))
      .filter(([key]) => keys.includes(key) || compiled.some((pattern) => pattern.test(key)))
      .sort(([a], [b]) => Number(keys.includes(b)) - Number(keys.includes(a)) || (a < b ? -1 : 1))
      .map(([key, value]) => {
        if (MANIFEST_KEY.test(key) || ENVIRONMENT.test(value)) return [key, MASK];
        return [key, keys.includes(key) ? value : maskSecrets(value, key)];
      });
}

function withinLimits(pairs: Pairs, onCut: () => void): Pairs {
  let room = MAX_TOTAL_BYTES;
  return pairs.flatMap(([key, whole]): Pairs => {
    const value = capped(whole, MAX_VALUE_BYTES);
    const size = Buffer.byteLength(key + value);
    if (value !== whole || size > room) onCut();
    if (size > room) return [];
    room -= size;
    return [[key, value]];
  });
}

function startTimeOf({ annotations }: PodStatus, createdAt: bigint): string | undefined {
  const seen = Date.parse(annotations['kubernetes.io/config.seen'] ?? '');
  return seen || createdAt > 0n ? `${new Date(seen || toMillis(createdAt)).toISOString().slice(0, 19)}Z` : undefined;
}

export function podReader(asked: PodRequest, warn: (message: string) => void): PodReader {
  const request = hash('sha1', JSON.stringify(asked)).slice(0, 12);
  const [labelsIn, annotationsIn] = [chooser(asked.labels), chooser(asked.annotations)];
  return {
    request,
    isComplete: (details) => details?.request === request && (!asked.ip || details.ip !== undefined),
    narrow: (details) => ({
      ...details,
      labels: labelsIn(Object.fromEntries(details.labels)),
      annotations: annotationsIn(Object.fromEntries(details.annotations)),
    }),
    read(name, sandbox, createdAt) {
      const tell = (): void =>
        warn(
          `some labels or annotations of the pod ${name} are cut or left out; the limits are ${MAX_VALUE_BYTES} bytes for a value, and ${MAX_TOTAL_BYTES} for each of the two kinds`,
        );
      return {
        request,
        labels: withinLimits(labelsIn(sandbox.labels), tell),
        annotations: withinLimits(annotationsIn(sandbox.annotations), tell),
        startTime: startTimeOf(sandbox, createdAt),
        hostname: sandbox.hostname,
        ip: (asked.ip && sandbox.network?.ip) || undefined,
      };
    },
  };
}
