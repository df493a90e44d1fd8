/** Follows a container's runs through its task events, to say why each ended, and whether we have said so before. */
import { MILLISECOND } from '../../../model/time';
import type { Container } from '../containers/container';
import type { Identity } from '../containers/identity';
import { beginRun, findOrBeginRun } from '../containers/runs';
import { type Event, execIdOf } from '../events/event';
import type { Exit, ExitReason } from '../events/record';

export const SIGKILL_STATUS = 137;
const LAST_SIGNAL_STATUS = 128 + 64;

function exitReason(status: number, oom: boolean): ExitReason {
  if (status === 0) return 'completed';
  if (status === SIGKILL_STATUS && oom) return 'oom_killed';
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
  return { status, reason: exitReason(status, false), failed: false, duplicate: false, lifetimeMs: undefined };
}

/** Takes a run event into the container's runs. Returns an exit if the event is one, and has a status. */
export function applyRunEvent({ runs }: Container, identity: Identity | undefined, event: Event): Exit | undefined {
  const { type, message, inferred } = event;
  const pid = message?.pid ?? 0;
  const millis = Number(event.time / MILLISECOND);
  let run = findOrBeginRun(runs, pid);
  if (type === 'TaskOOM') run.oom = true;
  else if (type === 'TaskExit') {
    const status = message?.exit_status;
    const duplicate = run.exit === 'reported';
    // If we only inferred that it had ended, the real exit, with its status, is still news.
    if (!duplicate) run.exit = status === undefined ? 'unreported' : 'reported';
    if (status === undefined) return undefined;
    return {
      status,
      reason: exitReason(status, run.oom),
      failed: status !== 0 && identity?.kind !== 'sandbox',
      duplicate,
      lifetimeMs: run.startedAt > 0 ? Math.max(0, millis - run.startedAt) : undefined,
    };
  } else {
    // Pids are reused, and under a VM runtime they may always be the same.
    if (run.exit !== 'none' && (run.started || type === 'TaskCreate') && !inferred) run = beginRun(runs, pid);
    if (type === 'TaskStart') {
      run.started = true;
      run.startedAt = inferred ? 0 : millis;
    }
  }
  return undefined;
}
