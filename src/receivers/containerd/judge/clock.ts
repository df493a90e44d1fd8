/**
 * The time up to which we have had all of containerd's events. That something did not happen by a deadline is judged
 * by this clock, so that a daemon that stands still, or a backlog, cannot make a container seem to have lived on.
 */
export class StreamClock {
  /** In milliseconds since the epoch. */
  time = 0;
  private alarm = Number.POSITIVE_INFINITY;
  private onAlarm: (() => void) | undefined;

  /** Asks for the clock to be moved on as soon as it can reach this time. */
  wakeAt(time: number): void {
    if (time >= this.alarm) return;
    this.alarm = time;
    this.onAlarm?.();
  }

  /** Whoever still waits must then ask again. */
  advance(time: number): void {
    this.time = time;
    this.alarm = Number.POSITIVE_INFINITY;
  }

  /** Resolves when the wall clock reaches the alarm, but after no less than `minMs`, and no more than `maxMs`. */
  nextAlarm(minMs: number, maxMs: number): Promise<void> {
    const began = performance.now();
    let timer: NodeJS.Timeout | undefined;
    return new Promise((resolve) => {
      this.onAlarm = () => {
        const waited = performance.now() - began;
        clearTimeout(timer);
        const ms = Math.min(Math.max(this.alarm - Date.now(), minMs - waited), maxMs - waited);
        timer = setTimeout(resolve, Math.max(0, ms)).unref();
      };
      this.onAlarm();
    });
  }
}
