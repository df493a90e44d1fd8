/** The node's own rules for a pod's container. Nothing there says that the kubelet asked it to stop, so the pace must. */
import { after, type EndFacts, isStop, type Moment, type RunFacts, type SandboxFacts, type Verdict } from './facts';
import type { Finding } from './runs';
import { EVENT, KUBELET } from './timing';

const CRASHED: Finding = { cause: 'crashed', basis: ['timing'] };
const RESTARTED: Finding = { cause: 'restarted', basis: ['timing'] };

/** On a busy node a take-down takes longer, by about this many times what containerd took to clean up after the container. */
const BUSY_FACTOR = 3;
/** Their pods never end by themselves. */
const ALWAYS_RESTARTED = ['Deployment', 'Rollout', 'ReplicaSet', 'StatefulSet', 'DaemonSet', 'StaticPod'];

type Neighbour = Pick<EndFacts, 'time' | 'cleanupMs'> & { readonly createdAt: number };

/** Sidecars start before the other containers, and are stopped, the last first, when the kubelet sees that those are done. */
function isStoppedSidecar(
  own: Neighbour,
  others: readonly Neighbour[],
  graceMs: number,
  endedAtOnce: boolean,
): boolean {
  const isOutlived = others.some(({ time }) => time > own.time);
  // If another outlives it, that one may be the only sidecar.
  const since = Math.max(own.createdAt, own.time - (isOutlived ? KUBELET.noticed : graceMs));
  const done = others.filter(({ time }) => time <= own.time && time > since);
  return done.some(({ createdAt }) => createdAt > own.createdAt || (endedAtOnce && !isOutlived));
}

/** For a pod that has ended: did this container's exit end it, or was the container stopped with it? */
function verdictAtPodEnd({ end, removed }: RunFacts, pod: SandboxFacts, podEnd: Moment, now: number): Verdict {
  const graceMs = (pod.graceMs ?? KUBELET.usualGrace) + KUBELET.slack;
  const own: Neighbour = { ...end, createdAt: pod.createdAt };
  const others = pod.others.map(
    (other): Neighbour => ({ createdAt: other.createdAt, ...(other.end ?? { time: podEnd.time }) }),
  );
  const last = others.reduce((a, b) => (b.time > a.time ? b : a), own);
  const delay = (podEnd.notBefore ?? podEnd.time) - last.time;
  const busyMs = BUSY_FACTOR * (last.cleanupMs ?? 0);
  const isExact = podEnd.notBefore === undefined;
  if (isExact && last.time - end.time > graceMs) return CRASHED;
  if (ALWAYS_RESTARTED.includes(pod.kind)) return delay > KUBELET.slack + busyMs ? CRASHED : 'none';
  if (delay > KUBELET.prompt + busyMs) return CRASHED;
  const endedAtOnce = isExact && delay <= KUBELET.prompt;
  // The kubelet keeps the containers of a pod that has finished, and removes those of one that was deleted.
  if (removed || podEnd.time < end.time || isStoppedSidecar(own, others, graceMs, endedAtOnce)) return 'none';

  const unlessRemoved = (withinMs: number): Verdict => after(podEnd.seenAt + withinMs, now, CRASHED);
  const sidecarFollowed = last.createdAt < own.createdAt;
  if (pod.kind !== 'Job' && pod.kind !== 'CronJob')
    return endedAtOnce && !sidecarFollowed ? 'none' : unlessRemoved(KUBELET.removal);
  // A Job's pod far more often fails than is deleted, so only what looks wholly like a take-down is waited out.
  return unlessRemoved(
    endedAtOnce && !sidecarFollowed && last.cleanupMs !== undefined ? KUBELET.removal : KUBELET.slack,
  );
}

function verdictInPod(facts: RunFacts, pod: SandboxFacts, now: number): Verdict {
  const { end } = facts;
  if (pod.end) {
    const deadline = Math.max(pod.end.seenAt, end.seenAt) + EVENT.lateEvidence / 2;
    return after(deadline, now, isStop(end) ? 'none' : verdictAtPodEnd(facts, pod, pod.end, now));
  }
  if (isStop(end)) return after(end.seenAt + KUBELET.restartWithin, now, 'none');
  // Only a container that still runs can make the pod's end wait for a long grace period.
  const lastExit = Math.max(end.time, ...pod.others.map((other) => other.end?.time ?? Number.POSITIVE_INFINITY));
  const graceMs = Math.min(pod.graceMs ?? KUBELET.usualGrace, lastExit - end.time + KUBELET.usualGrace);
  return after(end.seenAt + graceMs + KUBELET.slack + BUSY_FACTOR * (end.cleanupMs ?? 0), now, CRASHED);
}

/** The kubelet stops a sandbox only after its containers, so this one died, or was killed. */
export function hasLostSandbox({ end, pod, isBeforeBoot }: RunFacts): boolean {
  return !isBeforeBoot && pod?.end !== undefined && pod.end.time <= end.time + KUBELET.together;
}

export function byTiming(facts: RunFacts, pod: SandboxFacts, now: number): Verdict {
  const { end, restart, removed } = facts;
  if (restart && !restart.inNewSandbox) return isStop(end) ? RESTARTED : CRASHED;
  const verdict = verdictInPod(facts, pod, now);
  const mayComeBack = verdict === 'none' && hasLostSandbox(facts) && pod.end?.notBefore === undefined;
  if (!mayComeBack) return verdict;
  return restart ? RESTARTED : removed ? 'none' : after(end.seenAt + KUBELET.removal, now, 'none');
}
