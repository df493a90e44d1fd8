/**
 * Tells the failures that objects show: the end of a pod or a Job once, and a lasting state while it holds.
 *
 * A spell is saved before its first record, and noted as told only once that is on disk. So after a crash the same
 * record is made again, and the queues know it by its id.
 */

import { explanationOf, type Trouble, updated } from '../../failures/pod-rules';
import { LASTING } from '../../failures/timing';
import type { ObjectEvent } from '../../kubernetes/events';
import type { LogRecord } from '../../model/record';
import { countFailure, publishLasting } from './failure-metrics';
import {
  endedRecord,
  isLasting,
  namesOf,
  type Origin,
  recordTime,
  type SavedSpells,
  SPELLS_VERSION,
  type Spell,
  type Sufferer,
  spellRecord,
} from './spells';
import { StateFile } from './state-file';

/** Objects with a failure. */
export const MAX_TROUBLED = 20_000;
const TICK_MS = 1000;

/** A round that tells anything saves every spell, so more spells get fewer rounds. Their records' times stay the same. */
const paceFor = (objects: number): number => Math.min(Math.max(TICK_MS, 10 * objects), LASTING.late);

export interface TellerParts extends Origin {
  /** The receiver's id in the config. */
  readonly id: string;
  readonly node: string;
  readonly path: string;
  readonly stuckAfterMs: number;
  /** Resolves once they are on disk. */
  send(records: Iterable<LogRecord>): Promise<void>;
  /** Undefined if they cannot be read. */
  eventsOf?(who: Sufferer): Promise<readonly ObjectEvent[] | undefined>;
  warn(message: string): void;
}

interface Tracked {
  readonly spell: Spell;
  isSaved: boolean;
  /** It is from before our start, and its object has not been seen since. */
  isDormant?: boolean;
  /** When the pod's Events are to be read, if its next record needs them. Undefined once they have been. */
  askAt: number | undefined;
}

const isSame = (a: Trouble, b: Trouble): boolean =>
  isLasting(a) ? a.cause === b.cause && a.container?.name === b.container?.name : !isLasting(b);

export class Teller {
  /** The API server has answered us at some time, perhaps before this start. */
  readonly hasWorked: boolean;
  private readonly file: StateFile<SavedSpells>;
  private readonly byObject = new Map<string, Tracked[]>();
  private readonly ended: Spell[];
  private horizon: number | undefined;
  /** When dormant spells count as ended. Undefined while we do not know what holds. */
  private settlesAt: number | undefined;
  private withdraw: (() => void) | undefined;
  private hasFile: boolean;
  private timer: NodeJS.Timeout | undefined;
  private telling: Promise<void> = Promise.resolve();
  private isStopped = false;

  constructor(private readonly parts: TellerParts) {
    this.file = new StateFile(parts.path, SPELLS_VERSION, parts.warn);
    const saved = this.file.saved?.node === parts.node ? this.file.saved : undefined;
    this.hasWorked = saved !== undefined;
    this.horizon = saved?.horizon;
    this.ended = [...(saved?.ended ?? [])];
    this.hasFile = this.hasWorked;
    for (const spell of saved?.spells ?? [])
      this.byObject.set(spell.uid, [
        ...this.of(spell.uid),
        { spell, isSaved: true, askAt: 0, isDormant: isLasting(spell.trouble) },
      ]);
  }

  start(): void {
    this.withdraw = publishLasting(this.parts.id, () =>
      this.all().flatMap(({ spell: { who, trouble, toldAt } }) =>
        isLasting(trouble) && toldAt !== undefined ? { ...namesOf(who), cause: trouble.cause } : [],
      ),
    );
    this.tickIn(0);
  }

  /** Call when we have caught up with the objects, or will have within `withinMs`. */
  resume(withinMs: number): void {
    this.settlesAt ??= Date.now() + withinMs;
    this.tickIn(0);
  }

  /** No state is said to hold while we cannot see that it does. */
  pause(): void {
    this.settlesAt = undefined;
  }

  /** Call with all that is wrong with an object now. `isListed`: we did not see it come about. */
  update(uid: string, who: Sufferer, troubles: readonly Trouble[], isListed: boolean): void {
    const [old, now] = [this.of(uid), Date.now()];
    if (old.length === 0 && troubles.length === 0) return;
    const kept = old.filter((tracked) => this.goesOn(tracked, who, troubles, now));
    this.horizon ??= now - LASTING.lookBack;
    for (const trouble of troubles) {
      const isHistory = !isLasting(trouble) && trouble.since < this.horizon;
      if (isHistory || kept.some(({ spell }) => isSame(spell.trouble, trouble))) continue;
      const since = trouble.isExact || isListed ? trouble.since : Math.max(trouble.since, now);
      kept.push({ spell: { uid, since, who, trouble }, isSaved: false, askAt: 0 });
    }
    if (old.length === 0 && this.byObject.size >= MAX_TROUBLED)
      this.parts.warn(`more than the limit of ${MAX_TROUBLED} pods and workloads have a failure, so some are not told`);
    else this.set(uid, kept);
    this.tickIn(kept.some(({ spell }) => !isLasting(spell.trouble) && spell.toldAt === undefined) ? 0 : TICK_MS);
  }

  forget(uid: string): void {
    this.update(uid, {}, [], false);
  }

  /** Resolves once all that is due has been told. */
  flush(): Promise<void> {
    this.telling = this.telling.then(() => this.tell());
    return this.telling;
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await this.flush();
    this.withdraw?.();
    await this.file.close();
  }

  private of(uid: string): Tracked[] {
    return this.byObject.get(uid) ?? [];
  }

  private all(): Tracked[] {
    return [...this.byObject.values()].flat();
  }

  private set(uid: string, list: Tracked[]): void {
    if (list.length > 0) this.byObject.set(uid, list);
    else this.byObject.delete(uid);
  }

  private goesOn(tracked: Tracked, who: Sufferer, troubles: readonly Trouble[], now: number): boolean {
    const { spell, isSaved } = tracked;
    if (!isLasting(spell.trouble)) return true;
    const trouble = troubles.find((each) => isSame(spell.trouble, each));
    if (trouble && !(isSaved && now < (trouble.notBefore ?? 0))) {
      Object.assign(spell, { who, trouble: updated(spell.trouble, trouble) });
      tracked.isDormant = false;
      return true;
    }
    if (isSaved) this.ended.push(spell);
    return false;
  }

  private drop(tracked: Tracked): void {
    const { spell } = tracked;
    const others = this.of(spell.uid).filter((other) => other !== tracked);
    this.set(spell.uid, others);
    if (isLasting(spell.trouble)) this.ended.push(spell);
  }

  private tickIn(ms: number): void {
    if (this.isStopped || (this.timer && ms > 0)) return;
    clearTimeout(this.timer);
    const timer = setTimeout(async () => {
      await this.flush();
      // A round that was asked for meanwhile sets the next one.
      if (this.timer !== timer) return;
      this.timer = undefined;
      if (this.byObject.size > 0 || this.ended.length > 0) this.tickIn(paceFor(this.byObject.size));
    }, ms).unref();
    this.timer = timer;
  }

  /** The time of the record that is to be made now, if any is. */
  private dueAt(tracked: Tracked, now: number): number | undefined {
    const { spell, isDormant, askAt } = tracked;
    if (isLasting(spell.trouble) && (isDormant || this.settlesAt === undefined)) return undefined;
    const time = recordTime(spell, this.parts.stuckAfterMs, now);
    if (time === undefined || time <= (spell.toldAt ?? Number.NEGATIVE_INFINITY)) return undefined;
    if (!spell.trouble.lacks || askAt === undefined) return time;
    if (askAt <= now && !this.isStopped) void this.ask(tracked);
    return undefined;
  }

  private async ask(tracked: Tracked): Promise<void> {
    const { spell } = tracked;
    const { uid, who, trouble } = spell;
    tracked.askAt = Number.POSITIVE_INFINITY;
    const events = await this.parts.eventsOf?.(who);
    const unread = spell.explanation ?? (trouble.lacks === 'reason' ? undefined : {});
    spell.explanation = events ? explanationOf(trouble, events, spell.explanation, Date.now()) : unread;
    tracked.askAt = spell.explanation ? undefined : Date.now() + Math.min(LASTING.lookAgain, this.parts.stuckAfterMs);
    // What kept the pod from starting has passed, and anything later is another spell.
    if (events && !spell.explanation && tracked.isSaved && this.of(uid).includes(tracked)) {
      this.drop(tracked);
      this.update(uid, who, [...this.of(uid).map((other) => other.spell.trouble), trouble], false);
    }
    this.tickIn(0);
  }

  private async tell(): Promise<void> {
    const now = Date.now();
    if (this.settlesAt !== undefined && this.settlesAt <= now) this.settle(now);
    const due = this.all().flatMap((tracked) => {
      const time = this.dueAt(tracked, now);
      return time === undefined ? [] : [{ tracked, time }];
    });
    const unsaved = due.filter(({ tracked }) => !tracked.isSaved);
    for (const { tracked } of unsaved) tracked.isSaved = true;
    if (unsaved.length > 0) await this.save();
    const ended = this.ended.splice(0);
    if (due.length > 0 || ended.length > 0) await this.parts.send(this.recordsOf(due, ended));
    if (due.length > 0 || ended.length > 0 || (!this.hasFile && this.settlesAt !== undefined)) await this.save();
  }

  private *recordsOf(due: readonly { tracked: Tracked; time: number }[], ended: readonly Spell[]): Iterable<LogRecord> {
    const { parts } = this;
    for (const { tracked, time } of due) {
      const { spell } = tracked;
      const record = spellRecord(spell, parts, time);
      if (spell.toldAt === undefined) countFailure(parts.id, record);
      spell.toldAt = time;
      // Whether a volume is still missing, only the Events can say again.
      tracked.askAt = spell.trouble.lacks === 'reason' ? 0 : undefined;
      yield record;
    }
    for (const spell of ended) yield endedRecord(spell, parts, Date.now());
  }

  /** Lets go of the spells whose objects have gone, and of old ends. */
  private settle(now: number): void {
    const horizon = Math.max(this.horizon ?? now - LASTING.lookBack, now - LASTING.remembered);
    this.horizon = horizon;
    for (const tracked of this.all()) {
      const { trouble, since, toldAt } = tracked.spell;
      if (tracked.isDormant || (!isLasting(trouble) && toldAt !== undefined && since < horizon)) this.drop(tracked);
    }
  }

  private save(): Promise<void> {
    const spells = this.all().flatMap(({ spell, isSaved }) => (isSaved ? [{ ...spell }] : []));
    this.hasFile = true;
    return this.file.save({
      node: this.parts.node,
      horizon: this.horizon ?? Date.now() - LASTING.lookBack,
      spells,
      ended: [...this.ended],
    });
  }
}
