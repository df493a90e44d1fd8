/** Collects, from what we know of a run and of its pod, the facts that the node itself has for its verdict. */

import type { EndFacts, KillFacts, Moment, RunFacts, SandboxFacts } from '../../../failures/facts';
import { type End, isRunning, type Kill, lifetimeOf, type Run } from '../../../failures/runs';
import { isTekton } from '../../../kubernetes/workload';
import { toMillis } from '../../../model/time';
import { CRI_NAMESPACE } from '../../common/resource';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import { type Identity, isDocker } from '../containers/identity';
import type { Ended } from '../sources/source';

export function endFacts({ time, notBefore, seenAt, status, cleanupMs }: End): EndFacts {
  return {
    time: toMillis(time),
    notBefore: notBefore === undefined ? undefined : toMillis(notBefore),
    seenAt,
    status,
    cleanupMs,
  };
}

export function killFacts({ time, seenAt, oom, untimed }: Kill, run: Run, identity: Identity | undefined): KillFacts {
  // If the kernel's log shows the kill, it also shows whether the group went with it.
  const isGroup = run.kills?.group === true || (identity?.oomGroup === true && oom?.pid === undefined);
  const certain = isGroup || (run.pid > 0 && oom?.pid === run.pid);
  return { time: toMillis(time), seenAt, certain, untimed };
}

/** The other app containers of its pod, in any sandbox. */
function podmatesOf(cache: ContainerCache, container: Container): Container[] {
  return cache
    .ofPod(container.identity?.pod?.uid)
    .filter((other) => other !== container && other.identity?.kind === 'container');
}

/** Those of its own sandbox. A new sandbox of the same pod, as after a reboot, is another place. */
export function neighboursOf(cache: ContainerCache, container: Container): Container[] {
  return podmatesOf(cache, container).filter(({ identity }) => identity?.sandboxId === container.identity?.sandboxId);
}

function beganAt({ createdAt, starting, runs }: Container): number {
  return Math.max(toMillis(createdAt), toMillis(starting?.time ?? 0n), runs[0]?.startedAt ?? 0);
}

/** The container that the kubelet made to take this one's place, no sooner than `time`. */
export function successorOf({ identity }: Container, neighbours: Container[], time: bigint): Container | undefined {
  return neighbours
    .filter((other) => other.identity?.name === identity?.name && beganAt(other) >= toMillis(time))
    .filter((other) => (other.identity?.restartCount ?? Number.POSITIVE_INFINITY) > (identity?.restartCount ?? 0))
    .sort((a, b) => beganAt(a) - beganAt(b))[0];
}

function restartOf(container: Container, run: Run, end: End, podmates: Container[]): RunFacts['restart'] {
  const next = container.runs.slice(container.runs.indexOf(run) + 1).find(({ started }) => started);
  // Docker deletes and creates its container for each run. Anywhere else, that makes it another container.
  if (next && (end.removedAt === undefined || isDocker(container.namespace)))
    return { time: next.startedAt || next.since, changed: false };
  const successor = successorOf(container, podmates, end.time);
  if (!successor) return undefined;
  const [was, is] = [container, successor].map(({ identity }) => identity?.specVersion ?? identity?.image);
  return {
    time: beganAt(successor),
    changed: was !== is,
    inNewSandbox: successor.identity?.sandboxId !== container.identity?.sandboxId,
  };
}

function podEndOf(cache: ContainerCache, container: Container, end: End): Moment | undefined {
  const sandboxId = container.identity?.sandboxId;
  const sandbox = sandboxId
    ? cache.peek(CRI_NAMESPACE, sandboxId)
    : cache.ofPod(container.identity?.pod?.uid).findLast(({ identity }) => identity?.kind === 'sandbox');
  const sandboxEnd = sandbox?.runs.at(-1)?.end;
  if (sandboxEnd) return endFacts(sandboxEnd);
  if (!sandboxId || sandbox?.runs.some(isRunning) || end.removedAt === undefined) return undefined;
  // With no pause container to watch, the sign is that the kubelet has removed a container without replacing it.
  return { time: toMillis(end.removedAt), notBefore: toMillis(end.time), seenAt: end.seenAt };
}

/** Tekton starts all steps at once, and those after a failed one end without having run. */
function followsFailedStep(container: Container, neighbours: Container[]): boolean {
  const isStep = ({ identity }: Container): boolean => identity?.name?.startsWith('step-') === true;
  const hasFailed = (other: Container): unknown =>
    other.createdAt < container.createdAt && other.runs.at(-1)?.end?.status;
  const { workload } = container.identity ?? {};
  return workload !== undefined && isTekton(workload) && isStep(container) && neighbours.filter(isStep).some(hasFailed);
}

function previousOf({ identity }: Container, podmates: Container[]): RunFacts['previous'] {
  const isPrevious = (other: Container): boolean =>
    other.identity?.name === identity?.name && other.identity?.restartCount === (identity?.restartCount ?? 0) - 1;
  const run = podmates.find(isPrevious)?.runs.at(-1);
  const end = run?.end;
  return (
    run &&
    end?.finding && {
      ...end.finding,
      time: toMillis(end.time),
      status: end.status,
      lifetimeMs: lifetimeOf(run, end.time),
    }
  );
}

function sandboxFacts(cache: ContainerCache, container: Container, end: End): SandboxFacts {
  const neighbours = neighboursOf(cache, container);
  const { workload, graceSeconds } = container.identity ?? {};
  const others = neighbours.flatMap(({ createdAt, runs }) => {
    const run = runs.at(-1);
    if (!run?.started || (!run.end && !isRunning(run))) return [];
    return { createdAt: toMillis(createdAt), end: run.end && endFacts(run.end) };
  });
  return {
    kind: (workload?.below ?? workload)?.kind ?? 'Pod',
    graceMs: graceSeconds === undefined ? undefined : graceSeconds * 1000,
    createdAt: toMillis(container.createdAt),
    others,
    end: podEndOf(cache, container, end),
    followsFailedStep: followsFailedStep(container, neighbours),
  };
}

export function runFacts(cache: ContainerCache, { container, run, end }: Ended): RunFacts {
  const { identity, namespace } = container;
  const podmates = podmatesOf(cache, container);
  return {
    name: identity?.name,
    restartCount: identity?.restartCount,
    lifetimeMs: lifetimeOf(run, end.time),
    isBeforeBoot:
      (end.sources.includes('cri') ? toMillis(end.time) : end.seenAt) < cache.clock.wall - cache.clock.uptime,
    previous: previousOf(container, podmates),
    end: endFacts(end),
    startError: end.unstarted ? (end.message ?? '') : undefined,
    kills: run.kills?.recent.map((kill) => killFacts(kill, run, identity)) ?? [],
    restart: restartOf(container, run, end, podmates),
    removed: end.removedAt !== undefined && !isDocker(namespace),
    pod: identity?.pod && sandboxFacts(cache, container, end),
  };
}
