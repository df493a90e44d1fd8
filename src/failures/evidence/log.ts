/** The end of a pod's log, in CRI's format, as the error in it and the lines to keep. */
import { maskSecrets } from '../../model/mask';
import { capped, cappedTail } from '../../model/text';
import { printableLines } from '../../model/wording';
import { type Found, findError, type Line, MOST_LINES } from './error';

const MAX_LINE_BYTES = 1024;
const MAX_LOG_BYTES = 8 * 1024;
const MAX_LEAD_BYTES = 3 * 1024;
/** The time, the stream, and P for a part of a line or F for its end. */
const ENTRY = /^(\d{4}-\S{1,40}) (stdout|stderr) ([PF])\S* ?/;
const LEFT_OUT = '…';

export interface Tail {
  readonly text: string;
  /** There is more before it. */
  readonly cut: boolean;
  /** From its last line to the run's end. */
  readonly quietMs: number;
}

export interface Excerpt {
  readonly log?: string;
  readonly error?: Found;
  /** What comes before the tail could change this. */
  readonly wantsMore: boolean;
}

function linesOf({ text, cut, quietMs }: Tail): Line[] {
  const lines: { text: string; stream: string; time: number }[] = [];
  const parts = new Map<string, (typeof lines)[number]>();
  for (const entry of text
    .split('\n')
    .slice(cut ? 1 : 0)
    .slice(-MOST_LINES)) {
    const [head = '', time = '', stream, tag] = ENTRY.exec(entry) ?? [];
    if (!stream) continue;
    const line = { text: (parts.get(stream)?.text ?? '') + entry.slice(head.length), stream, time: Date.parse(time) };
    parts.delete(stream);
    if (tag === 'P') parts.set(stream, line);
    else lines.push(line);
  }
  lines.push(...parts.values());
  const last = lines.at(-1)?.time ?? 0;
  const texts = lines.map((line) => line.text.replace(/\r$/, ''));
  // It may begin within a secret, which could then not be recognised.
  if (cut && texts[0]) texts[0] = texts[0].replace(/^\S+/, '');
  // All of it is masked together, since a private key has many lines. Those become one, and the last lines matter most.
  const masked = maskSecrets(texts.join('\n')).split('\n');
  const skipped = lines.length - masked.length;
  return masked.map((each, index) => {
    const { stream, time = last } = lines[index + skipped] ?? {};
    return { text: each, stream, age: quietMs + (last - time || 0) };
  });
}

/** The last lines. If the error is not among them, it leads, with the lines that follow it. */
function excerptOf(lines: readonly Line[], count: number, at: number | undefined): string {
  const shown = (from: number, to?: number): string =>
    lines
      .slice(from, to)
      .map(({ text }) => capped(printableLines(text.slice(0, MAX_LINE_BYTES + 1)), MAX_LINE_BYTES))
      .join('\n');
  const last = cappedTail(shown(-count), MAX_LOG_BYTES);
  if (at === undefined || (lines.length - at <= count && last.length >= shown(at).length)) return last;
  const leading = Math.max(1, Math.floor(Math.min(count, lines.length - at) / 2));
  const lead = capped(shown(at, at + leading), MAX_LEAD_BYTES);
  const from = Math.max(at + leading, lines.length - (count - leading - 1));
  return count < 3
    ? shown(at, at + count)
    : [lead, LEFT_OUT, cappedTail(shown(from), MAX_LOG_BYTES - MAX_LEAD_BYTES - 8)].join('\n');
}

export function readLog(tail: Tail, count: number): Excerpt {
  const lines = linesOf(tail);
  const { found, wantsMore } = findError(lines);
  return {
    log: excerptOf(lines, count, found?.at) || undefined,
    error: found,
    wantsMore: tail.cut && (wantsMore || lines.length <= count),
  };
}
