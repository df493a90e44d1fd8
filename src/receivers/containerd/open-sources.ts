import { join } from 'node:path';
import { accessSchema } from '../../kubernetes/config';
import { type SourceHealth, trackSource } from '../../telemetry/health';
import { CRI_NAMESPACE } from '../common/resource';
import { DEFAULT_CGROUP_ROOT, DEFAULT_KERNEL_LOG, OFF, type ReceiverConfig } from './config';
import type { DaemonClient } from './daemon/client';
import { socketPath } from './daemon/socket';
import type { Sources } from './judge/tracker';
import { Cgroups } from './sources/cgroups';
import { dockerSource } from './sources/docker';
import { DockerClient } from './sources/docker-api';
import { KernelLog } from './sources/kernel-log';
import { LogFiles } from './sources/logs';
import { nerdctlSource } from './sources/nerdctl';
import type { Pods, PodsParts } from './sources/pods';

const CRI_DEADLINE_MS = 2000;

export function dockerOf({ docker_endpoint }: ReceiverConfig, id: string): DockerClient | undefined {
  if (docker_endpoint === OFF) return undefined;
  return new DockerClient(socketPath(docker_endpoint), trackSource(`${id}/docker`, true));
}

/** Inside a pod it is on unless the config says otherwise. Its code is loaded only then. */
export function podsOf(
  config: ReceiverConfig,
  stateDir: string,
  parts: Pick<PodsParts, 'id' | 'idOf' | 'resource' | 'send' | 'warn'>,
): Pods | undefined {
  const { failures, namespaces, node_id, failure_log_lines } = config;
  const access = config.kubernetes ?? (process.env.KUBERNETES_SERVICE_HOST ? accessSchema.parse({}) : OFF);
  if (access === OFF || !failures || (namespaces.length > 0 && !namespaces.includes(CRI_NAMESPACE))) return undefined;
  const { apiClient }: typeof import('../../kubernetes/client') = require('../../kubernetes/client');
  const { hasServiceAccount, loginOf }: typeof import('../../kubernetes/login') = require('../../kubernetes/login');
  const source: typeof import('./sources/pods') = require('./sources/pods');
  const track = (name: string): SourceHealth =>
    trackSource(`${parts.id}/${name}`, Boolean(config.kubernetes) || hasServiceAccount());
  return new source.Pods({
    ...parts,
    // The kubelet lower-cases its host's name.
    node: ((typeof config.kubernetes === 'object' && config.kubernetes.node) || node_id).toLowerCase(),
    path: join(stateDir, 'spells'),
    stuckAfterMs: access.stuck_after,
    withLogs: failure_log_lines > 0,
    connect: (signal) => apiClient(() => loginOf(access), signal),
    health: { pods: track('kubernetes'), events: track('kubernetes_events') },
  });
}

export function runSourcesOf(
  docker: Parameters<typeof dockerSource>[0] | undefined,
  pods: Pods | undefined,
): Sources['runSources'] {
  const all = { nerdctl: nerdctlSource(), docker: docker && dockerSource(docker), kubernetes: pods };
  return new Map(Object.entries(all).flatMap(([name, source]) => (source ? [[name, source] as const] : [])));
}

/** What the config lets us read beside containerd's events. None is touched until it is needed. */
export function sourcesOf(
  { cgroup_root, kernel_log, failure_log_lines, node_id }: ReceiverConfig,
  id: string,
  stateDir: string,
  client: () => DaemonClient | undefined,
): Omit<Sources, 'runSources' | 'pods'> {
  const track = (name: string, wasAskedFor: boolean): SourceHealth => trackSource(`${id}/${name}`, wasAskedFor);
  const cgroups =
    cgroup_root === OFF ? undefined : new Cgroups(cgroup_root, track('cgroup', cgroup_root !== DEFAULT_CGROUP_ROOT));
  return {
    cgroups,
    memory: cgroups,
    kernelLog:
      kernel_log === OFF
        ? undefined
        : new KernelLog(
            kernel_log ?? DEFAULT_KERNEL_LOG,
            join(stateDir, 'kernel-log'),
            track('kernel_log', kernel_log !== undefined),
            node_id,
          ),
    lastWords: failure_log_lines > 0 ? new LogFiles(failure_log_lines, track('log', true)) : undefined,
    cri: {
      containerStatus: async (container) => client()?.containerStatus(container, CRI_DEADLINE_MS),
      health: track('cri', false),
    },
  };
}
