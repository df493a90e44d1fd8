import { hostname } from 'node:os';
import { z } from 'zod';
import { count, heartbeatInterval } from '../../config/fields';
import { suggest } from '../../config/suggest';
import { accessSchema } from '../../kubernetes/config';
import { topicMatcher } from './daemon/filters';
import { TOPICS } from './daemon/topics';

const KNOWN: readonly string[] = Object.values(TOPICS);
const FAMILIES = [...new Set(KNOWN.map((topic) => topic.replace(/[^/]+$/, '')))];

/** Other publishers may use topics of their own, so only a near miss of containerd's counts as a mistake. */
function likelyTypo(glob: string): string | undefined {
  if (KNOWN.some(topicMatcher([glob]))) return undefined;
  const advice = suggest(glob, [...KNOWN, ...FAMILIES.map((family) => `${family}*`)]);
  return advice.includes('did you mean') || FAMILIES.includes(`${glob}/`) ? advice : undefined;
}

const topic = z
  .string()
  .trim()
  .max(256)
  .regex(/^[/*][\w./*-]*$/, {
    message: 'must be a topic such as /tasks/oom or /tasks/*, where * is the only wildcard',
    abort: true,
  })
  .superRefine((glob, context) => {
    const advice = likelyTypo(glob);
    if (advice) context.addIssue({ code: 'custom', message: `matches none of containerd's topics; ${advice}` });
  });

const endpoint = z
  .string()
  .refine(
    (text) => !/^(?!unix:)[a-z]+:\/\//i.test(text),
    'must be a unix socket, such as unix:///run/containerd/containerd.sock',
  );

export const DEFAULT_CGROUP_ROOT = '/sys/fs/cgroup';
export const DEFAULT_KERNEL_LOG = '/dev/kmsg';
export const OFF = 'off';
const MAX_LOG_LINES = 200;

/** YAML 1.1, as Helm has it, reads `off` as false. */
const orOff = (text: string): string => (text === 'false' ? OFF : text);
const pathOrOff = z
  .string()
  .transform(orOff)
  .refine((path) => path === OFF || path.startsWith('/'), `must be an absolute path, or ${OFF}`);
/** Empty is what an unset variable gives. */
const dockerEndpoint = z
  .string()
  .transform((text) => orOff(text || OFF))
  .refine(
    (text) => text === OFF || /^(unix:(\/\/)?)?\/[^/]/.test(text),
    `must be a unix socket, such as unix:///var/run/docker.sock, or ${OFF}`,
  );

const kubernetes = z.union([
  accessSchema.extend({ node: z.string().trim().max(253).optional() }),
  z.enum([OFF, 'false']).transform((): typeof OFF => OFF),
]);

export const receiverSchema = z.strictObject({
  endpoint: endpoint.optional(),
  node_id: z
    .string()
    .max(255)
    .optional()
    .transform((id) => id || hostname()),
  namespaces: z
    .array(
      z
        .string()
        .trim()
        .regex(
          /^[A-Za-z0-9][\w.-]{0,75}$/,
          "must be a containerd namespace's name, such as k8s.io; leave the key out for all",
        ),
    )
    .default([]),
  topics: z.array(topic).default([]),
  heartbeat_interval: heartbeatInterval,
  failures: z.boolean().default(true),
  failure_log_lines: count.max(MAX_LOG_LINES).default(0),
  cgroup_root: pathOrOff.prefault(DEFAULT_CGROUP_ROOT),
  kernel_log: pathOrOff.optional(),
  docker_endpoint: dockerEndpoint.prefault(OFF),
  kubernetes: kubernetes.optional(),
});

export type ReceiverConfig = z.output<typeof receiverSchema>;
