/** Follows a container's runs through its task events, to say how each ended, and whether we have said so before. */

import { peakOf } from '../../../failures/evidence/memory';
import { endedRun } from '../../../failures/rules';
import { beginRun, findOrBeginRun, lifetimeOf, type Run } from '../../../failures/runs';
import { toMillis } from '../../../model/time';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';
import { timeOf } from '../daemon/protos';
import { type Event, execIdOf } from '../events/event';
import type { Exit, ExitReason } from '../events/record';
import { killFacts } from './facts';

const LAST_SIGNAL_STATUS = 128 + 64;

function exitReason(status: number): ExitReason {
  if (status === 0) return 'completed';
  return status > 128 && status <= LAST_SIGNAL_STATUS ? 'signaled' : 'error';
}

/** Whether the event is about the life of the container's own process. */
export function isRunEvent(event: Event): boolean {
  const { type } = event;
  return (
    (type === 'TaskExit' || type === 'TaskCreate' || type === 'TaskStart' || type === 'TaskOOM') && !execIdOf(event)
  );
}

/** For any other event. The exit of an exec or a sandbox has only its status to go by. */
export function exitByStatus({ type, message }: Event): Exit | undefined {
  const status = type === 'TaskExit' || type === 'SandboxExit' ? message?.exit_status : undefined;
  if (status === undefined) return undefined;
  return { status, reason: exitReason(status), failed: false, duplicate: false, lifetimeMs: undefined };
}

/** When the process ended. A shim that cannot reach the daemon stamps the event itself much later. */
export function exitTimeOf({ message, time }: Event): bigint {
  const exitedAt = typeof message?.exited_at === 'object' ? timeOf(message.exited_at) : undefined;
  return exitedAt !== undefined && exitedAt < time ? exitedAt : time;
}

/** Whether a kill in the run's ledger explains this exit. */
export function isOomExit(run: Run, identity: Identity | undefined, event: Event): boolean {
  const notBefore = event.inferred?.notBefore;
  const end = {
    time: toMillis(exitTimeOf(event)),
    notBefore: notBefore === undefined ? undefined : toMillis(notBefore),
    status: event.message?.exit_status,
  };
  return run.kills?.recent.some((kill) => endedRun(killFacts(kill, run, identity), end)) ?? false;
}

/** Takes in a TaskCreate or a TaskStart. */
export function applyStart({ runs }: Container, { type, message, time, inferred }: Event): void {
  const pid = message?.pid ?? 0;
  let run = findOrBeginRun(runs, pid);
  // Pids are reused, and under a VM runtime they may always be the same.
  if (run.exit !== 'none' && (run.started || type === 'TaskCreate') && !inferred) run = beginRun(runs, pid);
  run.counter ??= 0;
  if (type !== 'TaskStart') return;
  run.started = true;
  run.startedAt = inferred && !inferred.fromCri ? 0 : toMillis(time);
}

/** Returns the exit, if it has a status. With `judged`, the run's end is left open for a verdict. */
export function applyExit(run: Run, identity: Identity | undefined, event: Event, judged: boolean): Exit | undefined {
  const { message, inferred } = event;
  const status = message?.exit_status;
  const duplicate = run.exit === 'reported';
  const isSandbox = identity?.kind === 'sandbox';
  // If we only inferred that it had ended, the real exit, with its status, is still news.
  if (!duplicate) {
    run.exit = status === undefined ? 'unreported' : 'reported';
    const hadVerdict = run.end && !run.end.open && (run.end.unstarted || isOomExit(run, identity, event));
    run.end = {
      time: exitTimeOf(event),
      notBefore: inferred?.notBefore,
      seenAt: Date.now(),
      status,
      message: inferred?.hadOom ? 'CRI gives the reason OOMKilled' : undefined,
      sources: [inferred?.fromCri ? 'cri' : 'events'],
      counted: status !== 0,
      open: judged && !isSandbox && !hadVerdict,
    };
  }
  if (status === undefined) return undefined;
  return {
    status,
    reason: isOomExit(run, identity, event) ? 'oom_killed' : exitReason(status),
    failed: status !== 0 && !isSandbox,
    duplicate,
    lifetimeMs: lifetimeOf(run, event.time),
    judged: judged && status !== 0 && !isSandbox && !duplicate,
    memoryLimit: identity?.memoryLimit,
    memoryPeak: peakOf(run, identity?.memoryLimit),
  };
}
