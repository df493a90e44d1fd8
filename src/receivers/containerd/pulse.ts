/** What a node's heartbeat says. */
import { isRunning } from '../../failures/runs';
import type { SourceState } from '../../model/heartbeat';
import { componentStates } from '../../telemetry/health';
import type { Pulse } from '../common/heartbeat';
import { OFF, type ReceiverConfig } from './config';
import type { Container } from './containers/container';
import type { SessionParts } from './session';

/** These run on every node, and so do not keep one from leaving. */
const NODES_OWN = ['DaemonSet', 'StaticPod'];

function runsWorkload({ identity, runs, deleted }: Container): boolean {
  const workload = identity?.workload?.below ?? identity?.workload;
  return !deleted && runs.some(isRunning) && identity?.kind !== 'sandbox' && !NODES_OWN.includes(workload?.kind ?? '');
}

export function pulseOf(config: ReceiverConfig, parts: SessionParts, isSubscribed: () => boolean): () => Pulse {
  const { id, cache, path, judgesFailures } = parts;
  const { pods } = parts.sources;
  let hadPods = false;
  return () => {
    const [active, states, { judgedUntil }] = [cache.active(), componentStates(), path.tracker];
    const stateOf = (name: string, isOn: boolean): SourceState =>
      !isOn ? 'off' : states.some((each) => each.id === `${id}/${name}` && each.status !== 'ok') ? 'failing' : 'ok';
    hadPods ||= active.some(({ identity }) => identity?.pod);
    return {
      sources: {
        containerd: isSubscribed() ? 'ok' : 'failing',
        failures: judgesFailures ? 'ok' : 'off',
        // A host with no pods misses nothing without it.
        kubernetes: pods ? (pods.isAway ? 'failing' : 'ok') : hadPods && judgesFailures ? 'off' : undefined,
        kubernetes_events: pods && stateOf('kubernetes_events', true),
        kernel_log: stateOf('kernel_log', config.kernel_log !== OFF),
        cgroup: stateOf('cgroup', config.cgroup_root !== OFF),
        docker: stateOf('docker', config.docker_endpoint !== OFF),
      },
      node: pods?.node === config.node_id.toLowerCase() ? undefined : pods?.node,
      drained: (path.tracker.hasListed && !active.some(runsWorkload)) || undefined,
      judgedUntil: judgedUntil && Math.min(judgedUntil, pods?.knownUntil ?? judgedUntil),
    };
  };
}
