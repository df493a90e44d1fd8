/** A run's memory against its limit, for a terminal. */
import { highest } from '../failures/evidence/series';
import { type Details, formatBytes } from '../failures/payload';
import { duration } from '../model/wording';

const [WIDTH, HEIGHT] = [48, 4];
const EIGHTHS = ' ▁▂▃▄▅▆▇█';

/** No lines unless there is a curve to see. Time that was not sampled is left blank. */
export function drawCurve({ memory, memory_limit }: Details): string[] {
  const samples = memory?.samples ?? [];
  const [[begin = 0] = [], [end = 0] = []] = [samples[0], samples.at(-1)];
  if (!memory || samples.length < 2 || end <= 0) return [];
  const top = Math.max(memory_limit ?? 0, memory.peak);
  const heights = Array.from({ length: WIDTH }, (_, column) => {
    const [from, to] = [(end * column) / WIDTH, (end * (column + 1)) / WIDTH];
    return to < begin ? 0 : Math.ceil((8 * HEIGHT * highest(samples, from, to)) / top);
  });
  const rows = Array.from({ length: HEIGHT }, (_, row) =>
    heights.map((height) => EIGHTHS[Math.max(0, Math.min(8, height - 8 * (HEIGHT - 1 - row)))]).join(''),
  );
  return [
    `${'╌'.repeat(WIDTH)} ${formatBytes(top)} ${top === memory_limit ? 'limit' : 'peak'}`,
    ...rows.map((row) => row.trimEnd()),
    `0${duration(end).padStart(WIDTH - 1)}`,
  ];
}
