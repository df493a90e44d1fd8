import type { ContainerCache } from '../containers/cache';
import type { Container, Identified } from '../containers/container';
import { Hold } from '../containers/hold';
import { findOrBeginRun } from '../containers/runs';
import { execIdOf } from '../events/event';
import type { Exit } from '../events/record';
import { applyRunEvent, exitByStatus, isRunEvent, SIGKILL_STATUS } from './exits';

/** containerd up to 2.2 can publish an OOM just after the exit that it caused. */
const LATE_OOM_MS = 200;

function isUnexplainedKill({ runs }: Container, { event, identity }: Identified): boolean {
  if (event.type !== 'TaskExit' || event.message?.exit_status !== SIGKILL_STATUS) return false;
  if (execIdOf(event) || identity?.kind === 'sandbox') return false;
  const run = runs.findLast(({ pid }) => pid === event.message?.pid || pid === 0);
  return !run || (!run.oom && run.exit !== 'reported');
}

/** Says why a process ended. A SIGKILL that nothing explains waits a moment for an OOM. */
export class JudgeStep {
  readonly hold = new Hold<Identified>(({ event }) => event);

  constructor(
    private readonly cache: ContainerCache,
    private readonly next: (identified: Identified, exit: Exit | undefined) => void,
  ) {}

  add(identified: Identified): void {
    this.judge(identified);
    this.hold.enforceLimits();
  }

  private judge(identified: Identified): void {
    const { event, container } = identified;
    // An inferred event happened before any that waits, and no OOM will follow it.
    if (!container || event.inferred) this.passOn(identified);
    else if (this.hold.join(container.key, identified)) {
      if (event.type === 'TaskOOM') this.hold.release(container.key);
    } else if (isUnexplainedKill(container, identified)) this.waitForOom(container, identified);
    else this.passOn(identified);
  }

  private waitForOom(container: Container, kill: Identified): void {
    // Meanwhile the OOM must not be held up by a look-up.
    container.trustedUntil = Math.max(container.trustedUntil, performance.now() + LATE_OOM_MS);
    const timer = setTimeout(() => this.hold.release(container.key), LATE_OOM_MS);
    this.hold.begin(container.key, kill, ([, ...rest]) => {
      clearTimeout(timer);
      // An OOM that comes after the next run has begun belongs to that run.
      const following = rest.find(({ event }) => event.type !== 'TaskExit' && isRunEvent(event));
      if (following?.event.type === 'TaskOOM') findOrBeginRun(container.runs, kill.event.message?.pid ?? 0).oom = true;
      this.passOn(kill);
      for (const later of rest) this.judge(later);
    });
  }

  private passOn(identified: Identified): void {
    const { event, container, identity } = identified;
    if (container && isRunEvent(event)) {
      const exit = applyRunEvent(container, identity, event);
      this.cache.updateIfCurrent(container);
      this.next(identified, exit);
    } else this.next(identified, exitByStatus(event));
  }
}
