/** Refuses a pattern, before it is compiled, that would take too much memory. */

const MAX_PATTERN_LENGTH = 4096;
/** In characters and classes, with each repeat written out. Compiling takes some 150 bytes for each. */
const MAX_SIZE = { pattern: 10_000, config: 200_000 };
/** Each, such as \pL, has its own copy of a table, which its repeats share. */
const SIZE_OF_UNICODE_CLASS = 40;
const PATTERN_PARTS =
  /(\(\?[imsU-]*\)|\\Q\\E|[*+?])|\{(\d+)(?:,(\d*))?\}|\\Q(.*?)(?:\\E|$)|\\[pPx]\{[^}]*\}|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|./gs;

/** What the config that is being checked may still take. */
let room = Number.POSITIVE_INFINITY;

/** The patterns that `check` compiles share one limit. */
export function withPatternLimit<T>(check: () => T): T {
  room = MAX_SIZE.config;
  try {
    return check();
  } finally {
    room = Number.POSITIVE_INFINITY;
  }
}

/** RE2JS tells the size only once it has spent the memory. */
function sizeOf(source: string): number {
  const outer: number[] = [];
  let [size, last] = [0, 0];
  for (const [part, modifier, least, most, quoted] of source.matchAll(PATTERN_PARTS)) {
    // A repeat reaches past these, to what came before them.
    if (modifier) size++;
    else if (part === '(') {
      outer.push(size);
      [size, last] = [0, 0];
    } else if (part === ')') [size, last] = [(outer.pop() ?? 0) + size, size];
    else if (least) {
      const repeated = last * Math.max(1, Number(most || least));
      [size, last] = [size - last + repeated, repeated];
    } else [size, last] = [size + (quoted?.length ?? 1), 1];
  }
  return size + SIZE_OF_UNICODE_CLASS * (source.match(/\\p/gi)?.length ?? 0);
}

export function checkSize(source: string): void {
  if (source.length > MAX_PATTERN_LENGTH)
    throw new Error(`is longer than the limit of ${MAX_PATTERN_LENGTH} characters`);
  const size = sizeOf(source);
  if (size > MAX_SIZE.pattern)
    throw new Error(`is longer than the limit of ${MAX_SIZE.pattern} characters once its repeats are written out`);
  room -= size;
  if (room < 0)
    throw new Error(
      `takes the config's patterns past the limit of ${MAX_SIZE.config} characters in all, with their repeats written out`,
    );
}
