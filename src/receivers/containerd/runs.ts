/** Follows a container's own process from start to exit, to say why it ended and whether we have said so before. */
import { MILLISECOND } from '../../model/time';
import { type Event, execIdOf } from './events';

/** Docker and nerdctl restart a container under one id, and a late event can belong to an earlier run. */
const RUNS_KEPT = 3;
const SIGKILL_STATUS = 137;
const LAST_SIGNAL_STATUS = 128 + 64;

export interface Run {
  /** 0 until an event names it. */
  pid: number;
  /** When we first knew of it, in milliseconds since the epoch. */
  readonly since: number;
  started: boolean;
  /** In milliseconds since the epoch; 0 unless we saw the start. */
  startedAt: number;
  oom: boolean;
  /** `told`: we emitted its exit. `over`: it has ended, but we have not told how. */
  exit: 'none' | 'told' | 'over';
}

export type ExitReason = 'completed' | 'error' | 'signaled' | 'oom_killed';

export interface Exit {
  readonly oom: boolean;
  readonly duplicate: boolean;
  readonly lifetimeMs: number | undefined;
}

export function exitReason(status: number, oom: boolean): ExitReason {
  if (status === 0) return 'completed';
  if (status === SIGKILL_STATUS && oom) return 'oom_killed';
  return status > 128 && status <= LAST_SIGNAL_STATUS ? 'signaled' : 'error';
}

function begin(runs: Run[], pid: number): Run {
  const run: Run = { pid, since: Date.now(), started: false, startedAt: 0, oom: false, exit: 'none' };
  if (runs.push(run) > RUNS_KEPT) runs.shift();
  return run;
}

/** An exit that the daemon makes up for a dead shim can have pid 0, and an OOM never names one. */
export function runOf(runs: Run[], pid: number): Run {
  const newest = runs.at(-1);
  const run =
    runs.findLast((known) => known.pid === pid && pid !== 0) ??
    (pid === 0 || (newest?.pid === 0 && newest.exit === 'none') ? newest : undefined);
  if (!run) return begin(runs, pid);
  run.pid ||= pid;
  return run;
}

/** A SIGKILL that nothing explains yet. containerd up to 2.2 can publish the OOM just after the exit that it caused. */
export function awaitsOom(runs: readonly Run[], event: Event): boolean {
  if (event.type !== 'TaskExit' || event.message?.exit_status !== SIGKILL_STATUS || execIdOf(event)) return false;
  const run = runs.findLast(({ pid }) => pid === event.message?.pid || pid === 0);
  return !run || (!run.oom && run.exit !== 'told');
}

/** Takes note of an event about the container's own process. For an exit, returns what is known of the run. */
export function follow(runs: Run[], { type, message, time, inferred }: Event): Exit | undefined {
  const pid = message?.pid ?? 0;
  const millis = Number(time / MILLISECOND);
  let run = runOf(runs, pid);
  if (type === 'TaskOOM') run.oom = true;
  else if (type === 'TaskExit') {
    const duplicate = run.exit === 'told';
    // If we only inferred that it had ended, the real exit, with its status, is still news.
    if (!duplicate) run.exit = message?.exit_status === undefined ? 'over' : 'told';
    return { oom: run.oom, duplicate, lifetimeMs: run.startedAt > 0 ? Math.max(0, millis - run.startedAt) : undefined };
  } else {
    // Pids are reused, and under a VM runtime they may always be the same.
    if (run.exit !== 'none' && (run.started || type === 'TaskCreate') && !inferred) run = begin(runs, pid);
    if (type === 'TaskStart') {
      run.started = true;
      run.startedAt = inferred ? 0 : millis;
    }
  }
  return undefined;
}
