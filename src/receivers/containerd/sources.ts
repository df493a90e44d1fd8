import { join } from 'node:path';
import { trackSource } from '../../telemetry/health';
import { DEFAULT_CGROUP_ROOT, DEFAULT_KERNEL_LOG, OFF, type ReceiverConfig } from './config';
import type { DaemonClient } from './daemon/client';
import { DockerClient } from './daemon/docker';
import { socketPath } from './daemon/socket';
import { Cgroups } from './failures/cgroups';
import { KernelLog } from './failures/kernel-log';
import { LogFiles } from './failures/last-words';
import type { Sources } from './failures/tracker';

const CRI_DEADLINE_MS = 2000;

export function dockerOf({ docker_endpoint }: ReceiverConfig, id: string): DockerClient | undefined {
  if (docker_endpoint === OFF) return undefined;
  return new DockerClient(socketPath(docker_endpoint), trackSource(`${id}/docker`, true));
}

/** What the config lets us read beside containerd's events. None is touched until it is needed. */
export function sourcesOf(
  { cgroup_root, kernel_log, failure_log_lines, node_id }: ReceiverConfig,
  id: string,
  stateDir: string,
  client: () => DaemonClient | undefined,
): Omit<Sources, 'docker'> {
  const track = (name: string, wasAskedFor: boolean): ReturnType<typeof trackSource> =>
    trackSource(`${id}/${name}`, wasAskedFor);
  const logHealth = { log: track('log', true), message: track('termination_log', true) };
  return {
    cgroups:
      cgroup_root === OFF ? undefined : new Cgroups(cgroup_root, track('cgroup', cgroup_root !== DEFAULT_CGROUP_ROOT)),
    kernelLog:
      kernel_log === OFF
        ? undefined
        : new KernelLog(
            kernel_log ?? DEFAULT_KERNEL_LOG,
            join(stateDir, 'kernel-log'),
            track('kernel_log', kernel_log !== undefined),
            node_id,
          ),
    lastWords: failure_log_lines > 0 ? new LogFiles(failure_log_lines, logHealth) : undefined,
    cri: {
      containerStatus: async (container) => client()?.containerStatus(container, CRI_DEADLINE_MS),
      health: track('cri', false),
    },
  };
}
