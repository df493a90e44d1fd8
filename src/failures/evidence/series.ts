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
/** A change of this share of the peak is noise. Where the curve has no more, the samples stay evenly spaced. */
const NOISE = 0.01;

const between = ([fromMs, from]: Sample, [toMs, to]: Sample, ms: number): number =>
  toMs > fromMs ? from + ((to - from) * (ms - fromMs)) / (toMs - fromMs) : to;

/** A full series gives up the sample that says least about the curve, so its knees and its ends stay. */
export function addSample(series: Series, sample: Sample): void {
  const { samples } = series;
  series.peak = Math.max(series.peak, sample[1]);
  const [last = sample[0]] = samples.at(-1) ?? [];
  if (sample[0] - last > MEMORY.blind) series.blind = [last, sample[0]];
  samples.push(sample);
  if (samples.length <= MOST_SAMPLES) return;
  let [least, at] = [Number.POSITIVE_INFINITY, 1];
  for (let index = 1; index < samples.length - 1; index++) {
    const [before, own, after] = [samples[index - 1], samples[index], samples[index + 1]] as [Sample, Sample, Sample];
    const loss = (Math.abs(own[1] - between(before, after, own[0])) + NOISE * series.peak) * (after[0] - before[0]);
    if (loss < least) [least, at] = [loss, index];
  }
  samples.splice(at, 1);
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
