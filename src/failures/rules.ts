/** Whether a run failed, and why. The first rule that has something to say decides. */
import { byTiming, hasLostSandbox } from './by-timing';
import {
  after,
  type EndFacts,
  isFinding,
  isStop,
  type KillFacts,
  type Rule,
  type RunFacts,
  type Verdict,
} from './facts';
import { couldBeKilled, eventsOfRun, isStopping, killInEvents, unlessKilled } from './kubelet-kills';
import { doneAt, endInEvents } from './pod-rules';
import { type Finding, SIGKILL_STATUS } from './runs';
import { API, DOCKER, EVENT, KILL, KUBELET } from './timing';

/** A kill ends a run if it took the main process, or another just before a non-zero exit. */
export function endedRun(kill: KillFacts, { time, notBefore, status }: Omit<EndFacts, 'seenAt'>): boolean {
  if (status === 0) return false;
  if (kill.untimed) return status === SIGKILL_STATUS && time - kill.time <= KILL.slowDeath;
  if (kill.certain) return (notBefore ?? time) - kill.time <= KILL.slowDeath;
  return status !== undefined && time - kill.time <= KILL.survival;
}

/** A kill that ended its run is told by the run's verdict. `now` is the time up to which we have all events. */
export function killVerdict(kill: KillFacts, end: EndFacts | undefined, now: number): Verdict {
  if (!end)
    return after(kill.seenAt + (kill.certain ? KILL.slowDeath : KILL.survival), now, {
      cause: 'oom_survived',
    } as const);
  const unknown = end.status === undefined && (end.notBefore ?? end.time) - kill.time <= KILL.survival;
  return unknown || endedRun(kill, end) ? 'none' : { cause: 'oom_survived' };
}

const debugContainer: Rule = ({ api }) => (api?.container?.role === 'debug' ? 'none' : undefined);

const failedStart: Rule = ({ startError, end, pod, docker }) => {
  if (startError === undefined) return undefined;
  if (/context canceled/.test(startError) || (pod?.end && pod.end.time < end.time)) return 'none';
  if (docker && !docker.isAsked) return { ask: 'docker' };
  return { cause: 'start_failed', message: docker?.startError, basis: docker?.startError ? ['docker'] : [] };
};

const outOfMemory: Rule = ({ kills, end }) =>
  kills.some((kill) => endedRun(kill, end)) ? { cause: 'oom_killed' } : undefined;

const askedToStop: Rule = ({ stopRequested, restart }) => (stopRequested || restart?.changed ? 'none' : undefined);

const skippedStep: Rule = ({ pod, end }) => (pod?.followsFailedStep && end.status === 1 ? 'none' : undefined);

/** The pod went while we did not watch, as in our own restart. Its Events outlive it. */
const podGone: Rule = (facts, now) => {
  const { api, end, restart, isBeforeBoot } = facts;
  if (!api?.watch.isLive || api.pod || isBeforeBoot) return undefined;
  if (!api.events) return after(end.seenAt + API.newPod, now, { ask: 'kubernetes' } as const);
  const events = api.events.list ?? [];
  const leadMs = (facts.pod?.graceMs ?? KUBELET.usualGrace) + API.status;
  const wasStopped = eventsOfRun(facts, events, leadMs).some(isStopping);
  const ended = restart ? undefined : (endInEvents(events, end, leadMs) ?? (wasStopped ? 'none' : undefined));
  return ended ?? killInEvents(facts, events);
};

const unknownStatus: Rule = ({ end, api }, now) => {
  if (end.status !== undefined) return undefined;
  // Only its Events can still show that the pod was preempted.
  const awaitsApi = api && !api.watch.isLive ? api.watch.since + API.away : 0;
  return after(Math.max(end.seenAt + EVENT.lateEvidence, awaitsApi), now, 'none' as const);
};

const podDeleted: Rule = ({ api, end, restart }) => {
  if (api?.deletionSeenAt === undefined || restart) return undefined;
  if (api.deletionSeenAt <= end.time) return 'none';
  const deletedAt = Math.min(api.deletionSeenAt, api.pod?.deletedAt ?? api.deletionSeenAt);
  return api.told?.isDeleting && deletedAt <= end.time + API.deletion ? 'none' : undefined;
};

/** An eviction or a deadline is told once, of the pod. A node's orderly shutdown is no failure. */
const podStopped: Rule = ({ api, restart }) => (api?.pod?.stop && !restart ? 'none' : undefined);

const redefined: Rule = ({ api, end }) => {
  // The kubelet removes the containers that it restarts together, and so makes up their status.
  const termination = api?.told && (api.told.termination ?? api.container?.endedBefore);
  if (termination?.reason === 'RestartingAllContainers' && isStop(end)) return 'none';
  const withinMs = (api?.pod?.graceMs ?? 0) + API.status;
  return api?.doomedAt !== undefined && end.time - api.doomedAt <= withinMs ? 'none' : undefined;
};

const sidecarAfterMain: Rule = ({ api, end }) =>
  api?.container?.role === 'sidecar' && api.pod && doneAt(api.pod) <= end.time ? 'none' : undefined;

/** Init containers and Jobs end so all the time, and need not wait for the kubelet. */
const completed: Rule = (facts) => {
  const container = facts.api?.container;
  if (!container || facts.end.status !== 0 || container.restartPolicy === 'Always') return undefined;
  return container.hasRestartRules || couldBeKilled(facts, container) ? undefined : 'none';
};

const awaitKubelet: Rule = ({ api, end, pod, isBeforeBoot }, now) => {
  if (!api || isBeforeBoot) return undefined;
  const { watch, told } = api;
  if (told) return pod?.end && !api.pod?.hasEnded ? after(told.at + API.reason, now, undefined) : undefined;
  if (!watch.isLive) return after(watch.since + API.away, now, undefined);
  return api.pod && after(Math.max(end.seenAt, watch.since) + api.pod.graceMs + API.status, now, undefined);
};

/** The kubelet has told of the end, and was not taking the pod down. */
const endedInLivePod: Rule = (facts, now) => {
  const { api, end, restart, isBeforeBoot } = facts;
  if (!api?.told || !api.container || isBeforeBoot) return undefined;
  // The API server does not hear that a static pod's file was removed.
  if (facts.pod?.kind === 'StaticPod' && facts.pod.end) return undefined;
  const { container } = api;
  const [message, basis] = [api.told.termination?.message, ['kubernetes'] as const];
  const isRestarted =
    container.restartPolicy === 'Always' || (container.restartPolicy === 'OnFailure' && end.status !== 0);
  // Unless a new sandbox follows, the node was going down.
  if (isRestarted && hasLostSandbox(facts))
    return restart
      ? { cause: 'restarted', reason: 'SandboxChanged', basis }
      : after(end.seenAt + KUBELET.restartWithin, now, 'none' as const);
  const own: Finding = { cause: end.status === 0 ? 'restarted' : 'crashed', message, basis };
  const verdict = unlessKilled(facts, api, container, end.status !== 0 || isRestarted || restart ? own : 'none', now);
  return isFinding(verdict) ? after(end.seenAt + EVENT.lateEvidence, now, verdict) : verdict;
};

const podByTiming: Rule = (facts, now) => {
  const { pod, api, end } = facts;
  const verdict = pod && byTiming(facts, pod, now);
  return verdict === 'none' && api && !api.watch.isLive ? after(end.seenAt + API.reopen, now, verdict) : verdict;
};

function outsidePod({ end, restart, removed, docker }: RunFacts, now: number): Verdict {
  const lateEvidence = end.seenAt + EVENT.lateEvidence;
  const confirmed = (finding: Finding): Verdict => (docker && !docker.isAsked ? { ask: 'docker' } : finding);
  if (!isStop(end)) return after(restart ? 0 : lateEvidence, now, confirmed({ cause: 'crashed' }));
  if (!restart) return after(removed ? lateEvidence : end.seenAt + DOCKER.restartWithin, now, 'none' as const);
  if (restart.time - end.time > DOCKER.restartWithin) return 'none';
  return confirmed({ cause: 'restarted', basis: [docker?.isByPolicy ? 'docker' : 'timing'] });
}

const RULES: readonly Rule[] = [
  debugContainer,
  failedStart,
  outOfMemory,
  askedToStop,
  skippedStep,
  podGone,
  unknownStatus,
  podDeleted,
  podStopped,
  redefined,
  sidecarAfterMain,
  completed,
  awaitKubelet,
  endedInLivePod,
  podByTiming,
];

/** `now` is the time up to which we have all of containerd's events. */
export function runVerdict(facts: RunFacts, now: number): Verdict {
  for (const rule of RULES) {
    const verdict = rule(facts, now);
    if (verdict) return verdict;
  }
  return outsidePod(facts, now);
}
