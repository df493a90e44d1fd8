/** A run is the life of a container's own process, from its start to its exit. */

/** Docker and nerdctl restart a container under one id, and a late event can belong to an earlier run. */
const RUNS_KEPT = 3;

export interface Run {
  /** 0 until an event names it. */
  pid: number;
  /** When we first knew of it, in milliseconds since the epoch. */
  readonly since: number;
  started: boolean;
  /** In milliseconds since the epoch; 0 unless we saw the start. */
  startedAt: number;
  oom: boolean;
  /** `reported`: a record has its status. `unreported`: it has ended, but no record says how. */
  exit: 'none' | 'reported' | 'unreported';
}

export function isRunning(run: Run): boolean {
  return run.started && run.exit === 'none';
}

export function beginRun(runs: Run[], pid: number): Run {
  const run: Run = { pid, since: Date.now(), started: false, startedAt: 0, oom: false, exit: 'none' };
  if (runs.push(run) > RUNS_KEPT) runs.shift();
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
