import { observe } from '../../../failures/kills';
import { findOrBeginRun, findRun, type Run, SIGKILL_STATUS } from '../../../failures/runs';
import { EVENT, KILL } from '../../../failures/timing';
import { toMillis } from '../../../model/time';
import type { Container, Identified } from '../containers/container';
import { Hold } from '../containers/hold';
import { onDeadline } from '../daemon/deadline';
import type { Event } from '../events/event';
import { type Exit, OOM_ECHO } from '../events/record';
import { applyExit, applyStart, exitByStatus, exitTimeOf, isOomExit, isRunEvent } from './exits';
import type { Reading } from './ooms';
import type { Tracker } from './tracker';

/** An OOM notice or a failed exit, while it waits for evidence. */
interface Inquiry extends Reading {
  readonly identified: Identified;
  readonly container: Container;
  readonly run: Run;
  /** For an exit: an OOM notice has come behind it. */
  noticed: boolean;
}

/** Says which OOM notices are kills, and why a process ended. Those two kinds of event wait a moment for evidence. */
export class JudgeStep {
  readonly hold = new Hold<Identified>(({ event }) => event);
  private readonly inquiries = new Map<string, Inquiry>();

  constructor(
    private readonly tracker: Tracker,
    private readonly next: (identified: Identified, exit?: Exit) => void,
  ) {}

  add(identified: Identified): void {
    this.judge(identified);
    this.hold.enforceLimits();
  }

  private judge(identified: Identified): void {
    const { event, container } = identified;
    if (!container) this.next(identified, exitByStatus(event));
    else if (this.hold.join(container.key, identified)) {
      const inquiry = this.inquiries.get(container.key);
      if (event.type !== 'TaskOOM' || !inquiry) return;
      inquiry.noticed = true;
      if (this.hasEnough(inquiry)) this.hold.release(container.key);
    } else if (!isRunEvent(event)) {
      const exit = exitByStatus(event);
      this.next(identified, exit);
      this.tracker.follow(container, identified, exit);
    } else this.judgeRunEvent(container, identified);
  }

  private judgeRunEvent(container: Container, identified: Identified): void {
    const { event } = identified;
    this.tracker.followClock();
    if (event.type === 'TaskCreate' || event.type === 'TaskStart') {
      applyStart(container, event);
      this.next(identified);
      this.tracker.follow(container, identified);
    } else this.inquire(container, identified);
  }

  private inquire(container: Container, identified: Identified): void {
    const { event } = identified;
    // A pod's container has one run, though gVisor's shim can tell of its end again, and under another pid.
    const [{ identity, runs }, pid = 0] = [container, event.message?.pid];
    const isOver = identity?.pod && runs.at(-1)?.exit === 'reported' && !findRun(runs, pid);
    const run = findOrBeginRun(runs, isOver ? 0 : pid);
    const inquiry: Inquiry = { identified, container, run, reading: false, noticed: false };
    const isPlainExit = event.type === 'TaskExit' && (run.exit === 'reported' || event.message?.exit_status === 0);
    if (!isPlainExit) this.gather(inquiry);
    if (isPlainExit || this.hasEnough(inquiry)) this.conclude(inquiry, []);
    else this.wait(inquiry);
  }

  private gather(inquiry: Inquiry): void {
    const { container, identified } = inquiry;
    const { event } = identified;
    const { ooms, sampler } = this.tracker;
    sampler?.sawEnd(container);
    ooms.readKernelLog(container, event.time);
    const status = event.message?.exit_status;
    const isKnown = event.type === 'TaskOOM' || (status !== undefined && identified.identity?.kind !== 'sandbox');
    const trigger = {
      time: exitTimeOf(event),
      observedTime: event.observedTime,
      status,
      inferred: Boolean(event.inferred),
    };
    const reading = isKnown ? ooms.readCgroups(container, trigger) : undefined;
    inquiry.reading = reading !== undefined;
    void reading?.then((own) => {
      Object.assign(inquiry, { own: own ?? inquiry.own, reading: false });
      const isWaiting = (): boolean => this.inquiries.get(container.key) === inquiry;
      if (!isWaiting()) return;
      if (this.hasEnough(inquiry)) this.hold.release(container.key);
      else if (event.type === 'TaskOOM') setTimeout(() => isWaiting() && this.gather(inquiry), KILL.readAgain);
    });
  }

  private hasEnough({ identified: { event, identity }, container, run, own, reading, noticed }: Inquiry): boolean {
    if (reading) return false;
    if (event.type === 'TaskOOM') return !this.tracker.ooms.isEarlyNotice(container, run, event.time, own);
    if (noticed || event.inferred || identity?.kind === 'sandbox') return true;
    // A kill that has no notice yet may get one, and so may a SIGKILL that nothing explains.
    if (run.kills?.recent.some(({ recorded }) => !recorded)) return false;
    return event.message?.exit_status !== SIGKILL_STATUS || isOomExit(run, identity, event);
  }

  private wait(inquiry: Inquiry): void {
    const { container, identified } = inquiry;
    const { key } = container;
    // Meanwhile an OOM must not be held up by a look-up.
    container.trustedUntil = Math.max(container.trustedUntil, performance.now() + EVENT.hold);
    const cancelDeadline = onDeadline(EVENT.hold, () => this.hold.release(key));
    this.inquiries.set(key, inquiry);
    this.hold.begin(key, identified, ([, ...rest]) => {
      cancelDeadline();
      this.inquiries.delete(key);
      this.conclude(inquiry, rest);
    });
  }

  /** `rest` are the container's events that came meanwhile. */
  private conclude(inquiry: Inquiry, rest: readonly Identified[]): void {
    const { identified, container, run } = inquiry;
    const { event, identity } = identified;
    // An OOM that comes after the next run has begun belongs to that run.
    const following = rest.find((later) => later.event.type !== 'TaskExit' && isRunEvent(later.event));
    const late = event.type === 'TaskExit' && following?.event.type === 'TaskOOM' ? following : undefined;
    const lateNotice = late && this.asKillOrEcho(inquiry, late);
    if (event.type === 'TaskOOM') this.next(this.asKillOrEcho(inquiry, identified));
    else {
      this.takeCriReason(inquiry, event);
      // Only an exit with status 0 has not waited for the notices of its kills.
      if (event.message?.exit_status !== 0) this.tracker.recordKills(container, run, exitTimeOf(event));
      this.next(identified, applyExit(run, identity, event, this.tracker.judgesFailures));
    }
    this.tracker.follow(container, identified);
    for (const later of rest) {
      if (later === late && lateNotice) this.next(lateNotice);
      else this.judge(later);
    }
  }

  private asKillOrEcho(inquiry: Inquiry, notice: Identified): Identified {
    const { event } = notice;
    const { container, run, identified } = inquiry;
    const endedAt = run.end?.time ?? (identified === notice ? undefined : exitTimeOf(identified.event));
    const isKill = this.tracker.ooms.takeNotice(container, run, event, inquiry, endedAt);
    return isKill ? notice : { ...notice, event: { ...event, type: OOM_ECHO } };
  }

  /** CRI says OOMKilled of any run that ever had a kill. That is proof only if the run cannot have survived one. */
  private takeCriReason({ container, run }: Inquiry, { inferred, message, time }: Event): void {
    if (!inferred?.hadOom || !message?.exit_status || run.kills?.count) return;
    const ledger = this.tracker.ooms.ledgerOf(container, run);
    if (ledger.group || toMillis(time) - run.startedAt <= KILL.survival) observe(ledger, { from: 'cri', time });
  }
}
