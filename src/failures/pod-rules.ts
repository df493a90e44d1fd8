/** What is wrong with a pod as a whole, or with a container that has no run to judge. */
import type { ObjectEvent } from '../kubernetes/events';
import type { Pod, PodContainer, Remark } from '../kubernetes/pod';
import type { Cause } from './causes';
import type { EndFacts } from './facts';
import { outputOf } from './kubelet-kills';
import type { Finding } from './runs';
import { API, LASTING } from './timing';

/** A failure that an object shows. Times are in milliseconds since the epoch. */
export interface Trouble extends Finding {
  readonly container?: { readonly name: string; readonly image: string };
  /** When it began at the earliest. Unless that is exact, it counts only if we did not see it begin. */
  readonly since: number;
  readonly isExact?: boolean;
  /** Until this time, it may be no failure of its own. */
  readonly notBefore?: number;
  /** What the pod's Events are asked for. Only without a `reason` from them is there no failure to tell. */
  readonly lacks?: 'reason' | 'message' | 'confirmation';
}

/** The kubelet's reasons for a container that waits. */
const WAITING: ReadonlyMap<string, Cause> = new Map([
  ['ErrImagePull', 'image_pull_failed'],
  ['ImagePullBackOff', 'image_pull_failed'],
  ['ErrImageNeverPull', 'image_pull_failed'],
  ['InvalidImageName', 'image_pull_failed'],
  ['ImageInspectError', 'image_pull_failed'],
  ['RegistryUnavailable', 'image_pull_failed'],
  ['SignatureValidationFailed', 'image_pull_failed'],
  ['CreateContainerConfigError', 'setup_failed'],
  ['CreateContainerError', 'setup_failed'],
  ['PreCreateHookError', 'setup_failed'],
  ['PreStartHookError', 'setup_failed'],
]);

/** The status keeps these throughout the next pull, which may be a long one that goes well. */
const RETRIED = ['ErrImagePull', 'ImagePullBackOff'];

/** Its reasons for ending a pod, and the scheduler's. Any other is a refusal, such as OutOfmemory or NodeAffinity. */
const STOPS: ReadonlyMap<string, Cause | 'none'> = new Map([
  ['Evicted', 'evicted'],
  ['Preempting', 'preempted'],
  ['Preempted', 'preempted'],
  ['PreemptionByScheduler', 'preempted'],
  ['DeadlineExceeded', 'deadline_exceeded'],
  ['Terminated', 'none'],
  ['NodeShutdown', 'none'],
  ['Shutdown', 'none'],
  ['NodeLost', 'none'],
]);

/** Warnings that do not keep a pod from starting. */
const HARMLESS =
  /^(Unhealthy|BackOff|FailedScheduling|DNSConfigForming|MissingClusterDNS|FailedToRetrieveImagePullSecret)$/;
const PROGRESS = /^(Pulling|Pulled|Created|Started|VolumePermissionChangeInProgress)$/;
const ATTACHED = 'SuccessfulAttachVolume';

const basis = ['kubernetes'] as const;
const nameOf = ({ name, image }: PodContainer): Trouble['container'] => ({ name, image });
const lastEndOf = ({ ended, endedBefore }: PodContainer): number => (ended ?? endedBefore)?.finishedAt ?? 0;

const hasEndedForGood = ({ ended, restartPolicy, hasRestartRules }: PodContainer, { hasEnded }: Pod): boolean =>
  ended !== undefined &&
  restartPolicy !== 'Always' &&
  (ended.status === 0 || (restartPolicy === 'Never' && (hasEnded || !hasRestartRules)));

/** When all that the pod was to run had ended for good, so that the kubelet stops its sidecars. Infinity if it has not. */
export function doneAt(pod: Pod): number {
  const { containers } = pod;
  const isOver = (container: PodContainer): boolean => hasEndedForGood(container, pod);
  const failedInit = containers.find((each) => each.role === 'init' && isOver(each) && each.ended?.status !== 0);
  const last = failedInit ? [failedInit] : containers.filter(({ role }) => role === 'main');
  return last.every(isOver) ? Math.max(...last.map(lastEndOf)) : Number.POSITIVE_INFINITY;
}

/** Why a pod that has gone was ended, if that was within `leadMs` before a run's end. */
export function endInEvents(events: readonly ObjectEvent[], end: EndFacts, leadMs: number): Finding | undefined {
  for (const { reason, message, firstAt } of events) {
    const cause = STOPS.get(reason);
    const isNear = firstAt <= end.time + API.lateEvent && firstAt >= (end.notBefore ?? end.time) - leadMs;
    if (cause && cause !== 'none' && isNear) return { cause, reason, message, basis };
  }
  return undefined;
}

function stopOf({ stop, disruption, deletedAt }: Pod): Remark | undefined {
  // The scheduler can mark a pod, and then not delete it.
  return disruption?.reason === 'PreemptionByScheduler' && deletedAt !== undefined ? disruption : stop;
}

function stopped(pod: Pod): Trouble[] {
  const { reason = '', message } = stopOf(pod) ?? {};
  const cause = reason ? (STOPS.get(reason) ?? 'evicted') : 'none';
  if (cause === 'none') return [];
  const ends = [pod.createdAt, pod.startedAt ?? 0, ...pod.containers.map(lastEndOf)];
  return [{ cause, reason, message, basis, since: pod.disruption?.since ?? Math.max(...ends), isExact: true }];
}

function unschedulable({ unscheduled, scheduler, node, createdAt }: Pod): Trouble[] {
  // With the reason SchedulingGated, somebody holds it back on purpose.
  if (node || unscheduled?.reason === 'SchedulingGated') return [];
  const { reason, message } = unscheduled ?? { message: `its scheduler, ${scheduler}, has not answered` };
  // Not the time of the scheduler's answer, or a replica that saw the pod before that would tell another spell.
  return [{ cause: 'unschedulable', reason, message, basis, since: createdAt, isExact: true }];
}

function cannotStart(pod: Pod): Trouble[] {
  const began = pod.startedAt ?? pod.createdAt;
  const own = pod.containers.flatMap((container): Trouble[] => {
    const { role, waiting } = container;
    const cause = role !== 'debug' && WAITING.get(waiting?.reason ?? '');
    const since = Math.max(began, lastEndOf(container));
    if (!cause || !waiting) return [];
    const { reason, message } = waiting;
    const lacks = RETRIED.includes(reason) ? 'confirmation' : undefined;
    return [{ cause, container: nameOf(container), reason, message, basis, since, lacks }];
  });
  const hasNeverRun = pod.containers.every(({ id }) => id === undefined);
  if (own.length > 0 || !pod.node || (pod.hasSandbox ?? !hasNeverRun)) return own;
  return [{ cause: 'setup_failed', basis, since: Math.max(began, ...pod.containers.map(lastEndOf)), lacks: 'reason' }];
}

function notReady({ containers, unready }: Pod): Trouble[] {
  const lasting = containers.filter(({ role }) => role === 'main' || role === 'sidecar');
  const notBefore =
    Math.max(0, ...lasting.filter(({ restartPolicy }) => restartPolicy !== 'Never').map(lastEndOf)) + LASTING.loop;
  const trouble = { cause: 'not_ready', basis, since: unready?.since ?? 0, notBefore } as const;
  if (unready?.reason === 'ReadinessGatesNotReady')
    return [{ ...trouble, reason: unready.reason, message: unready.message }];
  return lasting.flatMap((container): Trouble[] => {
    const { readiness, runningSince, isStarted, isReady } = container;
    if (!readiness || runningSince === undefined || !isStarted || isReady) return [];
    const since = Math.max(trouble.since, runningSince + readiness.initialDelayMs);
    return [{ ...trouble, container: nameOf(container), reason: 'Readiness', since, lacks: 'message' }];
  });
}

const POD_RULES: readonly ((pod: Pod) => Trouble[])[] = [unschedulable, cannotStart, notReady];

/** One incident has one cause, so the first rule that finds something decides. */
export function troublesOf(pod: Pod): Trouble[] {
  if (pod.hasEnded || pod.deletedAt !== undefined) return stopped(pod);
  return POD_RULES.map((rule) => rule(pod)).find((found) => found.length > 0) ?? [];
}

/** It is to run, and some of it does not yet, or not again. */
export function isStarting(pod: Pod): boolean {
  const isDown = (each: PodContainer): boolean => each.role !== 'debug' && !each.isReady && !hasEndedForGood(each, pod);
  return !pod.hasEnded && pod.deletedAt === undefined && (pod.containers.some(isDown) || troublesOf(pod).length > 0);
}

export type Explanation = Pick<Trouble, 'reason' | 'message'>;

function isPulling({ container }: Trouble, latestFirst: readonly ObjectEvent[], now: number): boolean {
  const lastOf = (...reasons: string[]): number =>
    latestFirst.find((event) => event.container === container?.name && reasons.includes(event.reason))?.lastAt ?? 0;
  return lastOf('Pulling') > Math.max(lastOf('Failed', 'BackOff'), now - LASTING.longPull);
}

/** The warning that keeps a pod from starting. Some are sent once, and expire, so what is `known` holds until progress. */
function obstacleIn(latestFirst: readonly ObjectEvent[], known: Explanation | undefined): Explanation | undefined {
  const volumeOf = ({ message }: ObjectEvent): string | undefined => /volume "(.*?)"/.exec(message)?.[1];
  const progress = latestFirst.filter(({ reason }) => PROGRESS.test(reason) || reason === ATTACHED);
  const isOver = (warning: ObjectEvent): boolean =>
    progress.some(
      (later) => later.lastAt >= warning.lastAt && (later.reason !== ATTACHED || volumeOf(later) === volumeOf(warning)),
    );
  const warnings = latestFirst.filter((event) => event.isWarning && !HARMLESS.test(event.reason) && !isOver(event));
  // The kubelet's summary after a timeout names no cause.
  const warning =
    warnings.find(({ message }) => !message.startsWith('Unable to attach or mount volumes')) ?? warnings[0];
  if (warning) return { reason: warning.reason, message: warning.message };
  return progress.length > 0 ? undefined : known;
}

/** What the trouble lacks. Undefined if the pod is only slow, as in a long pull. */
export function explanationOf(
  trouble: Trouble,
  events: readonly ObjectEvent[],
  known: Explanation | undefined,
  now: number,
): Explanation | undefined {
  const latestFirst = events.toSorted((a, b) => b.lastAt - a.lastAt);
  if (trouble.lacks === 'reason') return obstacleIn(latestFirst, known);
  if (trouble.lacks === 'message') return { message: outputOf(events, trouble.container?.name, 'Readiness') };
  return isPulling(trouble, latestFirst, now) ? undefined : {};
}

/** Between two pulls, an older kubelet says only that it waits. */
export function updated(old: Trouble, latest: Trouble): Trouble {
  const saysLess = latest.reason === 'ImagePullBackOff' && (latest.message?.length ?? 0) < (old.message?.length ?? 0);
  return saysLess ? { ...latest, message: old.message } : latest;
}
