/**
 * Has the exporter encode the next requests as their records are written, so that a sender that keeps up reads nothing
 * back. Keeping the records themselves until then would cost more, in garbage collection, than reading them does.
 *
 * A draft is only a short cut. It has the very records that reading the queue would give, and they are on disk too.
 */
import type { Batching, Encoder, Exporter, RequestBody } from '../../model/components';
import type { LogRecord } from '../../model/record';
import { Batch } from '../queue/batch';
import type { Frame } from '../queue/frames';
import type { Queue } from '../queue/queue';
import type { NewFrame, Written } from '../queue/writer';

/** Bounds our memory. Past it, the sender has fallen behind, and reads the queue until it has caught up. */
const MAX_DRAFTS = 4;
/** Records that come alone are encoded together, since that code has gone cold by the time of each. */
const ENCODED_TOGETHER = 64;

interface Draft {
  readonly encoder: Encoder;
  readonly body: RequestBody;
  readonly frames: NewFrame[];
  size: number;
  last: LogRecord;
  /** Those that the body has yet to be given. */
  readonly waiting: LogRecord[];
}

/** False if the exporter throws. It will do so again when it is sent the records, and that is a failure like any other. */
function encode(draft: Draft): boolean {
  try {
    for (const record of draft.waiting.splice(0)) draft.body.add(record);
    return true;
  } catch {
    return false;
  }
}

/** Only its last record is at hand. The others are read if they are asked for. */
function unreadBatch(queue: Queue, { frames, last }: Draft): Batch {
  const { seq, first, offset } = frames.at(-1) as NewFrame;
  let stored: { batch: Batch; bySeq: Map<number, Frame> } | undefined;
  return new Batch(frames, seq + 1 - frames.length, { seq: seq + 1, first, offset }, (frame) => {
    if (frame.seq === seq) return last;
    if (!stored) {
      const batch = queue.read(frames.length, Number.POSITIVE_INFINITY);
      stored = { batch, bySeq: new Map(batch.frames.map((each) => [each.seq, each])) };
    }
    return stored.batch.record(stored.bySeq.get(frame.seq));
  });
}

export class Drafts {
  /** In the queue's order, and with nothing between them. */
  private drafts: Draft[] = [];
  /** The sequence number that a draft can take next, if any. */
  private next: number | undefined;
  private taken: { readonly batch: Batch; readonly draft: Draft } | undefined;

  constructor(
    private readonly queue: Queue,
    private readonly exporter: Exporter,
    private readonly batching: Batching,
  ) {
    if ('encoder' in exporter) queue.onWritten = (written) => this.add(written);
  }

  /** The next batch, from its draft if there is one. The next draft begins where it ends. */
  read(): Batch {
    const { queue, batching } = this;
    queue.flush();
    const draft = this.drafts.shift();
    const isUsable = draft?.frames[0]?.seq === queue.acked && encode(draft);
    if (!isUsable) this.discard();
    const batch = isUsable ? unreadBatch(queue, draft) : queue.read(batching.maxSize, batching.maxBytes);
    this.taken = isUsable ? { batch, draft } : undefined;
    if (this.drafts.length === 0) this.next = batch.end.seq;
    return batch;
  }

  /** A body with these frames of the batch. A draft serves once, since its buffer is used again after the request. */
  encode<B extends RequestBody>(batch: Batch, frames: readonly Frame[], encoder: Encoder<B>): B {
    const { taken } = this;
    this.taken = undefined;
    const isDrafted =
      taken?.batch === batch && frames.length === batch.frames.length && taken.draft.encoder === encoder;
    if (isDrafted) return taken.draft.body as B;
    const body = encoder();
    for (const record of batch.records(frames)) body.add(record);
    return body;
  }

  /** Call when a request has failed, since the rest would then wait for long. */
  discard(): void {
    this.taken = undefined;
    this.drafts = [];
    this.next = undefined;
  }

  stop(): void {
    this.queue.onWritten = () => {};
    this.discard();
  }

  private add({ records, frames }: Written): void {
    if (frames[0]?.seq === this.queue.acked) this.next = this.queue.acked;
    for (let index = 0; frames[index]?.seq === this.next && index < frames.length; index++) {
      const [frame, record] = [frames[index] as NewFrame, records[index] as LogRecord];
      const draft = this.roomFor(frame) ?? this.begin(record);
      this.next = draft && frame.seq + 1;
      if (!draft) break;
      draft.frames.push(frame);
      draft.waiting.push(record);
      draft.size += frame.size;
      draft.last = record;
    }
    if (!this.drafts.every((draft) => draft.waiting.length < ENCODED_TOGETHER || encode(draft))) this.discard();
  }

  private roomFor({ size }: NewFrame): Draft | undefined {
    const { maxSize, maxBytes } = this.batching;
    const draft = this.drafts.at(-1);
    return draft && draft.frames.length < maxSize && draft.size + size <= maxBytes ? draft : undefined;
  }

  private begin(last: LogRecord): Draft | undefined {
    const { encoder } = this.exporter;
    if (!encoder || this.drafts.length >= MAX_DRAFTS) return undefined;
    const draft = { encoder, body: encoder(), frames: [], size: 0, last, waiting: [] };
    this.drafts.push(draft);
    return draft;
  }
}
