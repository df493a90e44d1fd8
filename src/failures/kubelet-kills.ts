/** Whether the kubelet killed a run for a probe or a hook. Only the pod's Events say so, and it drops many of those. */
import type { ObjectEvent } from '../kubernetes/events';
import type { PodContainer, Probe } from '../kubernetes/pod';
import { type ApiFacts, after, isStop, type RunFacts, type Verdict } from './facts';
import { type Finding, SIGKILL_STATUS } from './runs';
import { API, KUBELET } from './timing';

/** The kubelet sends this many of each type for a pod, before it slows to one in five minutes. */
const EVENT_BURST = 25;
/** A loop has used those up by this restart, and its back-off is at its longest. */
const STEADY_RESTARTS = 6;

// These texts are fixed in the kubelet's source.
const FOR_PROBE = /^(?:Container|Init container) \S+ failed (liveness|startup) probe/;
const FOR_HOOK = 'FailedPostStartHook';
const UNHEALTHY = /^(Liveness|Startup) probe failed/;
export const isStopping = ({ message }: ObjectEvent): boolean => message.startsWith('Stopping container');

const REASONS: Readonly<Record<string, string>> = { liveness: 'Liveness', startup: 'Startup' };

/** A run that is this old can have failed the probe. Failures in earlier runs count towards the threshold. */
function couldFail(probe: Probe | undefined, { lifetimeMs, restartCount }: RunFacts): boolean {
  if (!probe) return false;
  const leastMs = probe.initialDelayMs + (restartCount ? 0 : (probe.failureThreshold - 1) * probe.periodMs);
  return lifetimeMs === undefined || lifetimeMs + API.precision >= leastMs;
}

export function couldBeKilled(facts: RunFacts, { hasPostStart, startup, liveness }: PodContainer): boolean {
  return hasPostStart || couldFail(startup, facts) || couldFail(liveness, facts);
}

/** The container's Events that may be about this run, and came no sooner than `leadMs` before its end. */
export function eventsOfRun(facts: RunFacts, events: readonly ObjectEvent[], leadMs: number): ObjectEvent[] {
  const { name, end, lifetimeMs = Number.POSITIVE_INFINITY, previous } = facts;
  const from = Math.max(end.time - Math.min(lifetimeMs, leadMs) - API.precision, previous?.time ?? 0);
  return events
    .filter(({ container, firstAt, lastAt }) => container === name && lastAt > from && firstAt <= end.time)
    .sort((a, b) => b.lastAt - a.lastAt);
}

/** The probe's last output. If the Events for this run were dropped, an earlier run's is the best that there is. */
export function outputOf(events: readonly ObjectEvent[], name: string | undefined, probe: string): string | undefined {
  const lead = `${probe} probe failed:`;
  const [last] = events
    .filter(
      ({ container, reason, message }) => container === name && reason === 'Unhealthy' && message.startsWith(lead),
    )
    .sort((a, b) => b.lastAt - a.lastAt);
  return last?.message.slice(lead.length).trim() || undefined;
}

const failedProbe = (probe: string, facts: RunFacts, events: readonly ObjectEvent[]): Finding => ({
  cause: 'probe_failed',
  reason: probe,
  message: outputOf(events, facts.name, probe),
  basis: ['kubernetes'],
});

/** A hook also fails if the container crashes under it. Its exec then dies with that, or never begins. */
function hookFailedFirst({ end, api }: RunFacts, { lastAt }: ObjectEvent): boolean {
  const status = api?.failedExecs?.lastStatus ?? SIGKILL_STATUS;
  return isStop(end) || status !== SIGKILL_STATUS || lastAt + API.precision <= end.time;
}

/** Call only if the pod was not being taken down. */
export function killInEvents(facts: RunFacts, events: readonly ObjectEvent[]): Finding | undefined {
  // A probe can have a grace period of its own, so only the run's start bounds when its kill began.
  const own = eventsOfRun(facts, events, Number.POSITIVE_INFINITY);
  for (const event of own) {
    const said = event.reason === 'Killing' ? event.message : event.reason;
    const probe = REASONS[FOR_PROBE.exec(said)?.[1] ?? ''];
    if (probe) return failedProbe(probe, facts, events);
    if (said === FOR_HOOK && hookFailedFirst(facts, event))
      return { cause: 'hook_failed', reason: FOR_HOOK, basis: ['kubernetes'] };
  }
  // If nothing would be left to run, the kubelet stops the whole pod, and does not say why.
  const stop = own.find(isStopping);
  const before = stop ? own.filter(({ lastAt }) => lastAt >= stop.firstAt - KUBELET.slack) : [];
  const probe = before.map(({ message }) => UNHEALTHY.exec(message)?.[1]).find(Boolean);
  return probe ? failedProbe(probe, facts, events) : undefined;
}

/** The last run's cause, if this one ended just as that did. */
function asBefore({ previous, end, lifetimeMs }: RunFacts, { startup, liveness }: PodContainer): Finding | undefined {
  if (!previous || previous.status !== end.status) return undefined;
  const [was = 0, is = was] = [previous.lifetimeMs ?? lifetimeMs, lifetimeMs];
  const leeway = was / 4 + Math.max(API.precision, startup?.periodMs ?? 0, liveness?.periodMs ?? 0);
  const { cause, reason, message, basis } = previous;
  return Math.abs(is - was) <= leeway ? { cause, reason, message, basis } : undefined;
}

/** An Event in the second in which the last run ended cannot be told from that run's, and a loop uses its Events up. */
function mayLackKill({ lifetimeMs = 0 }: RunFacts, events: readonly ObjectEvent[]): boolean {
  const sent = events.reduce((sum, { isWarning, count }) => sum + (isWarning ? 0 : count), 0);
  return lifetimeMs < API.precision || (sent >= EVENT_BURST && lifetimeMs < API.eventRefill);
}

/** Whether the server was away at, or not long before, the run's end. */
function wasInOutage({ api, end }: RunFacts): boolean {
  return (api?.backAt ?? 0) > end.time - (api?.pod?.graceMs ?? 0) - API.eventAfterOutage;
}

/** With no Event to go by: containerd's own events have each exit of an exec probe, and a stop's status is a sign. */
function killWithoutEvents(facts: RunFacts, api: ApiFacts, container: PodContainer): Finding | undefined {
  const { startup, liveness, readiness } = container;
  const [reason, probe] = liveness ? ['Liveness', liveness] : ['Startup', startup];
  if (!probe || !couldFail(probe, facts)) return undefined;
  const finding = failedProbe(reason, facts, api.events?.list ?? []);
  if (!probe.isExec || readiness?.isExec)
    return isStop(facts.end) && facts.end.status !== 0 ? { ...finding, basis: ['kubernetes', 'timing'] } : undefined;
  return (api.failedExecs?.count ?? 0) >= probe.failureThreshold ? finding : undefined;
}

/** When to look at the Events once more, if the one that we miss is likely to be on its way. */
function secondLookAt(facts: RunFacts, { told, events, resumedAt = 0 }: ApiFacts): number | undefined {
  if (!events?.list || events.looks > 1) return undefined;
  if (wasInOutage(facts) || (told && told.at - facts.end.seenAt > KUBELET.slack))
    return events.at + API.eventAfterOutage;
  // So brief an outage delays the kubelet's Events, but loses none.
  const resentBy = Math.min(resumedAt, events.at) + API.eventAfterOutage;
  if (resentBy > events.at + API.lateEvent) return resentBy;
  const wasUnhealthy = eventsOfRun(facts, events.list, KUBELET.usualGrace).some(({ reason }) => reason === 'Unhealthy');
  return wasUnhealthy || isStop(facts.end) ? events.at + API.lateEvent : undefined;
}

/** `own` is the verdict if it ended by itself. */
export function unlessKilled(
  facts: RunFacts,
  api: ApiFacts,
  container: PodContainer,
  own: Finding | 'none',
  now: number,
): Verdict {
  if (!couldBeKilled(facts, container)) return own;
  const before = asBefore(facts, container);
  const repeated =
    before && (typeof own === 'object' && own.cause === before.cause ? { ...own, basis: before.basis } : before);
  if (repeated && (facts.restartCount ?? 0) >= STEADY_RESTARTS) return repeated;
  if (!api.events) return { ask: 'kubernetes' };
  const { list } = api.events;
  const kill = list && killInEvents(facts, list);
  if (kill) return kill;
  const again = secondLookAt(facts, api);
  if (again !== undefined) return after(again, now, { ask: 'kubernetes' } as const);
  if (list && !mayLackKill(facts, list) && !wasInOutage(facts)) return own;
  const isSure = own === 'none' || (list && (facts.lifetimeMs ?? 0) < API.precision);
  return (
    repeated ?? killWithoutEvents(facts, api, container) ?? (isSure ? own : { ...own, basis: ['kubernetes', 'timing'] })
  );
}
