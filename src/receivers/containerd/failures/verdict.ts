/** Whether a run failed, and why: pure functions of its evidence. Times are in milliseconds since the epoch. */
import type { Cause } from '../../../model/failure';
import type { Workload } from '../containers/workload';

export const SIGKILL_STATUS = 137;
/** What a process gives when it is asked to stop: success, SIGINT, SIGKILL after the grace period, and SIGTERM. */
const STOP_STATUSES: readonly number[] = [0, 130, SIGKILL_STATUS, 143];
/** A container that lives this long after a kill has survived it. */
export const SURVIVAL_MS = 2000;
/** A process that is certain to die of its kill can take this long to give back its memory. */
export const SLOW_DEATH_MS = 30_000;
/** For a kill's evidence, or a neighbour's exit, that comes just after the event that we have. */
const LATE_EVIDENCE_MS = 1000;
/**
 * When the kubelet takes a pod down, the sandbox follows its last container in 0.1 to 0.4 s. A pod that has ended by
 * itself takes the kubelet a second or two to notice.
 */
const PROMPT_MS = 800;
/** By then it has noticed that a container has ended, and a sidecar that stops promptly has done so. */
const NOTICED_MS = 3000;
/** On a busy node a take-down takes longer, by about this many times what containerd took to clean up after the container. */
const BUSY_FACTOR = 3;
/** The "few seconds" that any of the kubelet's steps may be late by. */
const SLACK_MS = 5000;
/** The kubelet removes a deleted pod's containers at once, or else in its garbage collection, which runs every minute. */
const REMOVAL_MS = 65_000;
const USUAL_GRACE_MS = 30_000;
/** The longest back-off before a restart, and some more: the kubelet's, and Docker's. */
const RESTART_WITHIN_MS = { pod: 600_000, other: 70_000 } as const;
/** Their pods never end by themselves. */
const ALWAYS_RESTARTED: readonly Workload['kind'][] = [
  'Deployment',
  'Rollout',
  'StatefulSet',
  'DaemonSet',
  'StaticPod',
];

export interface Moment {
  readonly time: number;
  /** Set if it fell in a gap, somewhere between this and `time`. */
  readonly notBefore?: number;
  /** When we learnt of it. Waiting is counted from here. */
  readonly seenAt: number;
}

export interface EndEvidence extends Moment {
  readonly status?: number;
  /** From the exit to the deletion of its task. */
  readonly cleanupMs?: number;
}

export interface KillEvidence extends Moment {
  /** The victim was the container's own process, or its whole group. */
  readonly certain: boolean;
  /** `time` is only the latest possible. */
  readonly untimed?: boolean;
}

export interface PodEvidence {
  readonly kind: Workload['kind'];
  readonly graceMs?: number;
  /** This container's. */
  readonly createdAt: number;
  /** The other containers that ran in its sandbox. */
  readonly others: readonly { readonly createdAt: number; readonly end?: Pick<EndEvidence, 'time' | 'cleanupMs'> }[];
  /** The sandbox's. */
  readonly end?: Moment;
}

export interface RunEvidence {
  readonly end: EndEvidence;
  /** Set if it never started. */
  readonly startError?: string;
  readonly kills: readonly KillEvidence[];
  /** It was started again in the same place. `changed`: with another image or other resources, and so on purpose. */
  readonly restart?: { readonly time: number; readonly changed: boolean };
  /** The container was deleted, and so cannot be started again, unless it is a pod's. */
  readonly removed: boolean;
  /** Docker says that somebody stopped it. */
  readonly stopRequested?: boolean;
  readonly pod?: PodEvidence;
}

export type Verdict = Cause | 'none' | { readonly waitUntil: number };

const after = (deadline: number, now: number, verdict: Verdict): Verdict =>
  now >= deadline ? verdict : { waitUntil: deadline };

/** A kill ends a run if it took the main process, or another just before a non-zero exit. */
export function endedRun(kill: KillEvidence, { time, notBefore, status }: Omit<EndEvidence, 'seenAt'>): boolean {
  if (status === 0) return false;
  if (kill.untimed) return status === SIGKILL_STATUS && time - kill.time <= SLOW_DEATH_MS;
  if (kill.certain) return (notBefore ?? time) - kill.time <= SLOW_DEATH_MS;
  return status !== undefined && time - kill.time <= SURVIVAL_MS;
}

/** A kill that ended its run is told by the run's verdict. `now` is the time up to which we have all events. */
export function killVerdict(kill: KillEvidence, end: EndEvidence | undefined, now: number): Verdict {
  if (!end) return after(kill.seenAt + (kill.certain ? SLOW_DEATH_MS : SURVIVAL_MS), now, 'oom_survived');
  const unknown = end.status === undefined && (end.notBefore ?? end.time) - kill.time <= SURVIVAL_MS;
  return unknown || endedRun(kill, end) ? 'none' : 'oom_survived';
}

type Neighbour = Pick<EndEvidence, 'time' | 'cleanupMs'> & { readonly createdAt: number };

/** Sidecars start before the other containers, and are stopped, the last first, when the kubelet sees that those are done. */
function isStoppedSidecar(
  own: Neighbour,
  others: readonly Neighbour[],
  graceMs: number,
  endedAtOnce: boolean,
): boolean {
  const isOutlived = others.some(({ time }) => time > own.time);
  // If another outlives it, that one may be the only sidecar.
  const since = Math.max(own.createdAt, own.time - (isOutlived ? NOTICED_MS : graceMs));
  const done = others.filter(({ time }) => time <= own.time && time > since);
  return done.some(({ createdAt }) => createdAt > own.createdAt || (endedAtOnce && !isOutlived));
}

/** For a pod that has ended: did this container's exit end it, or was the container stopped with it? */
function verdictAtPodEnd({ end, removed }: RunEvidence, pod: PodEvidence, podEnd: Moment, now: number): Verdict {
  const graceMs = (pod.graceMs ?? USUAL_GRACE_MS) + SLACK_MS;
  const own: Neighbour = { ...end, createdAt: pod.createdAt };
  const others = pod.others.map(
    (other): Neighbour => ({ createdAt: other.createdAt, ...(other.end ?? { time: podEnd.time }) }),
  );
  const last = others.reduce((a, b) => (b.time > a.time ? b : a), own);
  const delay = (podEnd.notBefore ?? podEnd.time) - last.time;
  const busyMs = BUSY_FACTOR * (last.cleanupMs ?? 0);
  const isExact = podEnd.notBefore === undefined;
  if (isExact && last.time - end.time > graceMs) return 'crashed';
  if (ALWAYS_RESTARTED.includes(pod.kind)) return delay > SLACK_MS + busyMs ? 'crashed' : 'none';
  if (delay > PROMPT_MS + busyMs) return 'crashed';
  const endedAtOnce = isExact && delay <= PROMPT_MS;
  // The kubelet keeps the containers of a pod that has finished, and removes those of one that was deleted.
  if (removed || podEnd.time < end.time || isStoppedSidecar(own, others, graceMs, endedAtOnce)) return 'none';

  const unlessRemoved = (withinMs: number): Verdict => after(podEnd.seenAt + withinMs, now, 'crashed');
  const sidecarFollowed = last.createdAt < own.createdAt;
  if (pod.kind !== 'Job' && pod.kind !== 'CronJob')
    return endedAtOnce && !sidecarFollowed ? 'none' : unlessRemoved(REMOVAL_MS);
  // A Job's pod far more often fails than is deleted, so only what looks wholly like a take-down is waited out.
  return unlessRemoved(endedAtOnce && !sidecarFollowed && last.cleanupMs !== undefined ? REMOVAL_MS : SLACK_MS);
}

function verdictInPod(evidence: RunEvidence, pod: PodEvidence, isStop: boolean, now: number): Verdict {
  const { end } = evidence;
  if (pod.end) {
    const deadline = Math.max(pod.end.seenAt, end.seenAt) + LATE_EVIDENCE_MS / 2;
    return after(deadline, now, isStop ? 'none' : verdictAtPodEnd(evidence, pod, pod.end, now));
  }
  if (isStop) return after(end.seenAt + RESTART_WITHIN_MS.pod, now, 'none');
  // Only a container that still runs can make the pod's end wait for a long grace period.
  const lastExit = Math.max(end.time, ...pod.others.map((other) => other.end?.time ?? Number.POSITIVE_INFINITY));
  const graceMs = Math.min(pod.graceMs ?? USUAL_GRACE_MS, lastExit - end.time + USUAL_GRACE_MS);
  return after(end.seenAt + graceMs + SLACK_MS + BUSY_FACTOR * (end.cleanupMs ?? 0), now, 'crashed');
}

/** `now` is the time up to which we have all events. */
export function runVerdict(evidence: RunEvidence, now: number): Verdict {
  const { end, startError, kills, restart, pod } = evidence;
  if (startError !== undefined) {
    const interrupted = /context canceled/.test(startError) || (pod?.end && pod.end.time < end.time);
    return interrupted ? 'none' : 'start_failed';
  }
  if (kills.some((kill) => endedRun(kill, end))) return 'oom_killed';
  const lateEvidence = end.seenAt + LATE_EVIDENCE_MS;
  if (end.status === undefined) return after(lateEvidence, now, 'none');
  if (evidence.stopRequested || restart?.changed) return 'none';
  const isStop = STOP_STATUSES.includes(end.status);
  if (restart && !isStop) return 'crashed';
  if (restart) return pod || restart.time - end.time <= RESTART_WITHIN_MS.other ? 'restarted' : 'none';
  if (pod) return verdictInPod(evidence, pod, isStop, now);
  if (!isStop) return after(lateEvidence, now, 'crashed');
  return after(evidence.removed ? lateEvidence : end.seenAt + RESTART_WITHIN_MS.other, now, 'none');
}
