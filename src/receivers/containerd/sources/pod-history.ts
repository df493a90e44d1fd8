/** What a pod's updates have shown, and in which order. That order tells a crash from a take-down with no clock. */
import type { ApiFacts } from '../../../failures/facts';
import type { Pod } from '../../../kubernetes/pod';

/** For each of its containers. A verdict seldom waits through more runs. */
const RUNS_KEPT = 4;

export interface PodHistory {
  readonly pod: Pod;
  readonly seenAt: number;
  readonly deletionSeenAt?: number;
  readonly isGone: boolean;
  /** Both by containerd's id for the run, oldest first. */
  readonly told: readonly (readonly [string, NonNullable<ApiFacts['told']>])[];
  readonly doomed: readonly (readonly [string, number])[];
}

export function withUpdate(old: PodHistory | undefined, pod: Pod, isGone: boolean, at: number): PodHistory {
  const isDeleting = isGone || pod.deletedAt !== undefined;
  const [told, doomed] = [new Map(old?.told), new Map(old?.doomed)];
  for (const { name, id, definition, runningSince, ended, endedBefore } of pod.containers) {
    for (const termination of [endedBefore, ended])
      if (termination?.id && !told.has(termination.id)) told.set(termination.id, { at, isDeleting, termination });
    const was = old?.pod.containers.find((each) => each.name === name)?.definition ?? definition;
    if (id && runningSince !== undefined && (was !== definition || pod.isRestartingAll)) doomed.set(id, at);
  }
  const latest = <T>(map: Map<string, T>): [string, T][] => [...map].slice(-RUNS_KEPT * pod.containers.length);
  const deletionSeenAt = old?.deletionSeenAt ?? (isDeleting ? at : undefined);
  return { pod, seenAt: at, deletionSeenAt, isGone, told: latest(told), doomed: latest(doomed) };
}

export function factsIn(
  history: PodHistory,
  id: string,
  name: string | undefined,
  restartCount = 0,
): Partial<ApiFacts> {
  const { pod, seenAt, deletionSeenAt, isGone } = history;
  const container = pod.containers.find((each) => each.name === name);
  const of = <T>(list: readonly (readonly [string, T])[]): T | undefined => list.find(([run]) => run === id)?.[1];
  // The status has only a container's last two runs.
  const isPast = isGone || pod.hasEnded || (container?.restarts ?? 0) > restartCount;
  const told = of(history.told) ?? (isPast ? { at: seenAt, isDeleting: deletionSeenAt !== undefined } : undefined);
  return { pod, container, told, deletionSeenAt, doomedAt: of(history.doomed) };
}
