/** A run is the life of a container's own process, from its start to its exit. All of it is saved in the journal. */
import { isUnset, shifted } from '../model/clock';
import { fromMillis, toMillis } from '../model/time';
import type { Cause } from './causes';
import type { Series } from './evidence/series';
import type { Oom, Source } from './payload';
import { EVENT } from './timing';

export const SIGKILL_STATUS = 137;

/** Docker and nerdctl restart a container under one id, and a late event can belong to an earlier run. */
const RUNS_KEPT = 3;
/** Verdicts wait while we catch up, and a container can be restarted many times meanwhile. */
const MAX_OPEN_RUNS = 100;

/** One OOM kill. Those of a group, which the kernel kills together, are one. */
export interface Kill {
  /** Its number within the run, from 1. */
  readonly ordinal: number;
  time: bigint;
  /** The state that told of it had no time, so `time` is only the latest possible. */
  readonly untimed?: boolean;
  /** When we learnt of it, in milliseconds since the epoch. */
  seenAt: number;
  /** It has its TaskOOM record. */
  recorded: boolean;
  /** containerd has sent its notice. */
  noticed: boolean;
  /** It awaits a verdict. */
  open: boolean;
  sources: Source[];
  oom?: Oom;
}

export interface Kills {
  count: number;
  /** The last few, and all that still await something. Oldest first. */
  recent: Kill[];
  /** How many of them no cgroup's counter has shown yet. */
  uncounted: number;
  /** The kernel said that it killed the whole cgroup. */
  group?: boolean;
  /** That of the last record of the kernel's log that we took in. */
  sequence?: number;
}

export interface Finding {
  readonly cause: Cause;
  readonly reason?: string;
  readonly message?: string;
  /** What decided it, if not the run's own evidence. */
  readonly basis?: readonly Source[];
}

export interface End {
  time: bigint;
  /** Set if it ended in a gap, at an unknown moment between this and `time`. */
  notBefore?: bigint;
  seenAt: number;
  readonly status?: number;
  /** It never started, and `message` may say why. */
  readonly unstarted?: boolean;
  readonly message?: string;
  readonly sources: Source[];
  /** From then to the deletion of its task, which shows how busy the node was. */
  cleanupMs?: number;
  /** When the container was deleted. */
  removedAt?: bigint;
  /** Its pod's counter was read after it, so later kills are not its own. */
  counted?: boolean;
  /** Whoever ended it had asked it to stop. */
  stopRequested?: boolean;
  /** What Kubernetes' facts showed, for when they are lacking for the next run. */
  finding?: Finding;
  open: boolean;
}

export interface Run {
  /** 0 until an event names it. */
  pid: number;
  /** When we first knew of it, in milliseconds since the epoch. */
  since: number;
  started: boolean;
  /** In milliseconds since the epoch; 0 unless we saw the start. */
  startedAt: number;
  /** Its cgroup's count of kills at the last reading. Undefined until the first, if it began before we did. */
  counter: number | undefined;
  kills: Kills | undefined;
  /** `reported`: a record has its status. `unreported`: it has ended, but no record says how. */
  exit: 'none' | 'reported' | 'unreported';
  end: End | undefined;
  /** Set once its cgroup has been read. */
  memory: Series | undefined;
}

export function isRunning(run: Run): boolean {
  return run.started && run.exit === 'none';
}

/** Its end, or one of its kills, awaits a verdict. */
export function isOpen({ end, kills }: Run): boolean {
  return end?.open || kills?.recent.some(({ open }) => open) || false;
}

/** In milliseconds. Undefined if we did not see the start, or a step of the clock that we did not see lies between. */
export function lifetimeOf({ startedAt }: Run, until: bigint): number | undefined {
  const lifetime = toMillis(until) - startedAt;
  const isSameClock = lifetime > -EVENT.disorder && isUnset(fromMillis(startedAt)) === isUnset(until);
  return startedAt > 0 && isSameClock ? Math.max(0, lifetime) : undefined;
}

/** In milliseconds, from its start or else from when we first knew of it. */
export const sinceStart = ({ startedAt, since }: Run, ms: number): number => ms - (startedAt || since);

/** Keeps the run's times as far from the present as they were before the clock was stepped. */
export function shiftRun(run: Run, stepMs: number): void {
  const { end, kills } = run;
  run.since += stepMs;
  run.startedAt &&= Math.max(0, run.startedAt + stepMs);
  for (const subject of [...(kills?.recent ?? []), ...(end ? [end] : [])]) {
    subject.time = shifted(subject.time, stepMs);
    subject.seenAt += stepMs;
  }
  if (end?.notBefore !== undefined) end.notBefore = shifted(end.notBefore, stepMs);
  if (end?.removedAt !== undefined) end.removedAt = shifted(end.removedAt, stepMs);
}

export function beginRun(runs: Run[], pid: number): Run {
  const run: Run = {
    pid,
    since: Date.now(),
    started: false,
    startedAt: 0,
    counter: undefined,
    kills: undefined,
    exit: 'none',
    end: undefined,
    memory: undefined,
  };
  runs.push(run);
  while (runs.length > (isOpen(runs[0] as Run) ? MAX_OPEN_RUNS : RUNS_KEPT)) runs.shift();
  return run;
}

/** An exit that the daemon makes up for a dead shim can have pid 0, and an OOM never names one. */
export function findRun(runs: readonly Run[], pid: number): Run | undefined {
  const newest = runs.at(-1);
  return (
    runs.findLast((known) => known.pid === pid && pid !== 0) ??
    (pid === 0 || (newest?.pid === 0 && newest.exit === 'none') ? newest : undefined)
  );
}

export function findOrBeginRun(runs: Run[], pid: number): Run {
  const run = findRun(runs, pid) ?? beginRun(runs, pid);
  run.pid ||= pid;
  return run;
}
