/** A run's memory against its limit, for a terminal. */
import { highest } from '../failures/evidence/series';
import { ceilingOf, type Details } from '../failures/payload';
import { duration } from '../model/wording';

const [WIDTH, HEIGHT] = [48, 4];
const EIGHTHS = ' ▁▂▃▄▅▆▇█';

/** No lines unless there is a curve to see. The time before its first sample is left blank. */
export function drawCurve(details: Details): string[] {
  const samples = details.memory?.samples ?? [];
  const [[begin = 0] = [], [end = 0] = []] = [samples[0], samples.at(-1)];
  if (samples.length < 2 || end <= 0) return [];
  const { bytes: top, label } = ceilingOf(details);
  const heights = Array.from({ length: WIDTH }, (_, column) => {
    const [from, to] = [(end * column) / WIDTH, (end * (column + 1)) / WIDTH];
    return to < begin ? 0 : Math.ceil((8 * HEIGHT * highest(samples, from, to)) / top);
  });
  const rows = Array.from({ length: HEIGHT }, (_, row) =>
    heights.map((height) => EIGHTHS[Math.max(0, Math.min(8, height - 8 * (HEIGHT - 1 - row)))]).join(''),
  );
  return [
    `${'╌'.repeat(WIDTH)} ${label}`,
    ...rows.map((row) => row.trimEnd()),
    `0${duration(end).padStart(WIDTH - 1)}`,
  ];
}
