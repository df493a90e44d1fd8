/** A run's memory, as a series of fixed size that covers all of it. */
import { MEMORY } from '../timing';

/** Milliseconds into the run, and bytes. */
export type Sample = readonly [ms: number, bytes: number];

export interface Series {
  samples: Sample[];
  peak: number;
  /** The last time in which it was not sampled, as in our own restart. */
  blind?: readonly [fromMs: number, toMs: number];
  /** Whether its cgroup had ever been full, as read at a kill. */
  wasFull?: boolean;
  /** When its peak was last told of, and what it was. */
  told?: Sample;
}

const MOST_SAMPLES = 32;
/** A flat curve gets a new sample when the run has grown by one part in so many. */
const FLAT_SAMPLES = 4;
/** A change of this share of the peak is noise. Where the curve has no more, the samples stay evenly spaced. */
const NOISE = 0.01;

const between = (from: Sample, to: Sample, ms: number): number =>
  to[0] > from[0] ? from[1] + ((to[1] - from[1]) * (ms - from[0])) / (to[0] - from[0]) : to[1];

function leastTelling({ samples, peak }: Series): number {
  let [least, at] = [Number.POSITIVE_INFINITY, 1];
  for (let index = 1; index < samples.length - 1; index++) {
    const before = samples[index - 1] as Sample;
    const own = samples[index] as Sample;
    const after = samples[index + 1] as Sample;
    const loss = (Math.abs(own[1] - between(before, after, own[0])) + NOISE * peak) * (after[0] - before[0]);
    if (loss < least) [least, at] = [loss, index];
  }
  return at;
}

/** A full series gives up the sample that says least about the curve, so its knees and its ends stay. */
export function addSample(series: Series, sample: Sample): void {
  const { samples } = series;
  const last = samples.at(-1) ?? sample;
  const before = samples.at(-2);
  if (sample[0] - last[0] > MEMORY.blind) series.blind = [last[0], sample[0]];
  series.peak = Math.max(series.peak, sample[1]);
  // Most of the time nothing changes, which spares the search.
  const isFlat = before && Math.abs(sample[1] - last[1]) + Math.abs(last[1] - before[1]) <= NOISE * series.peak;
  if (isFlat && last[0] - before[0] < last[0] / FLAT_SAMPLES) samples.pop();
  if (samples.push(sample) > MOST_SAMPLES) samples.splice(leastTelling(series), 1);
}

/** The most that the curve held from one time to another. */
export function highest(samples: readonly Sample[], fromMs: number, toMs: number): number {
  const at = (ms: number): number => {
    const [before, after] = [samples.findLast((each) => each[0] <= ms), samples.find((each) => each[0] > ms)];
    return before && after ? between(before, after, ms) : ((before ?? after)?.[1] ?? 0);
  };
  return Math.max(at(fromMs), at(toMs), ...samples.flatMap(([ms, bytes]) => (ms > fromMs && ms < toMs ? bytes : [])));
}

/** When the curve first held so much, after `fromMs`. */
export function reached(samples: readonly Sample[], bytes: number, fromMs: number): number {
  const index = samples.findIndex((each) => each[0] >= fromMs && each[1] >= bytes);
  const [before, after] = [samples[index - 1], samples[index] ?? samples.at(-1)];
  if (!before || !after || before[1] >= bytes) return after?.[0] ?? fromMs;
  return Math.max(fromMs, between([before[1], before[0]], [after[1], after[0]], bytes));
}
