/** Cuts a list or a watch into its objects as it arrives, so that no more than one of them is in memory. */

/** etcd stores at most 1.5 MiB by default, which JSON can more than double. */
export const MAX_OBJECT_BYTES = 4 * 1024 * 1024;
/** An object's uid is near its start. */
const HEAD_BYTES = 2048;

const [QUOTE, BACKSLASH, OPEN, CLOSE, NEWLINE] = Buffer.from('"\\{}\n');

/** An object, or else why it cannot be read, and whose it seems to be. */
export type Piece = { readonly json: unknown } | { readonly problem: string; readonly uid: string | undefined };

class Gatherer {
  private parts: Buffer[] = [];
  private size = 0;

  add(part: Buffer): void {
    if (this.size <= MAX_OBJECT_BYTES) this.parts.push(part);
    this.size += part.length;
  }

  take(): Piece {
    const { parts, size } = this;
    [this.parts, this.size] = [[], 0];
    const unread = (problem: string): Piece => ({
      problem,
      uid: /"uid":"([\w-]+)"/.exec(Buffer.concat(parts, HEAD_BYTES).toString())?.[1],
    });
    if (size > MAX_OBJECT_BYTES) return unread('is larger than the limit of 4 MiB');
    try {
      return { json: JSON.parse(Buffer.concat(parts).toString()) };
    } catch {
      // The parser's message quotes its input.
      return unread('is not valid JSON');
    }
  }
}

/** A watch has one object on each line. A last line with no end was cut off, and the next watch has it. */
export async function splitWatch(chunks: AsyncIterable<Buffer>, take: (piece: Piece) => void): Promise<void> {
  const line = new Gatherer();
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE as number); end >= 0; end = chunk.indexOf(NEWLINE as number, start)) {
      line.add(chunk.subarray(start, end));
      take(line.take());
      start = end + 1;
    }
    line.add(chunk.subarray(start));
  }
}

/** Passes on each object within the list's own, which are its `metadata` and its items. Throws if the list is not whole. */
export async function splitList(chunks: AsyncIterable<Buffer>, take: (piece: Piece) => void): Promise<void> {
  const item = new Gatherer();
  let [depth, inText, isEscaped, isWhole] = [0, false, false, false];
  function scan(chunk: Buffer): void {
    let start = 0;
    for (let index = 0; index < chunk.length; index++) {
      const byte = chunk[index];
      if (isEscaped) isEscaped = false;
      else if (byte === QUOTE) inText = !inText;
      else if (inText) isEscaped = byte === BACKSLASH;
      else if (byte === OPEN && ++depth === 2) start = index;
      else if (byte === CLOSE && --depth === 1) {
        item.add(chunk.subarray(start, index + 1));
        take(item.take());
      } else if (byte === CLOSE) isWhole = depth === 0;
    }
    if (depth > 1) item.add(chunk.subarray(start));
  }
  for await (const chunk of chunks) scan(chunk);
  if (!isWhole) throw new Error('its answer is not a whole list');
}
