/** Owners whose pods are refused, as by a quota. An Event names them, and each is then looked at until it has its pods. */
import { LASTING } from '../../failures/timing';
import { cutEvent, eventsOf } from '../../kubernetes/events';
import { nameAt } from '../../kubernetes/json';
import type { Lookups } from '../../kubernetes/lookups';
import { MAX_TROUBLED } from '../common/teller';
import { CREATORS, cutCreator, refusalOf, type Troubled } from './owners';

export interface Owner {
  readonly uid: string;
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
}

export function ownerIn(event: unknown): Owner | undefined {
  const [uid, kind = '', namespace, name] = ['uid', 'kind', 'namespace', 'name'].map((key) =>
    nameAt(event, 'involvedObject', key),
  );
  return uid && namespace && name && CREATORS.has(kind) ? { uid, kind, namespace, name } : undefined;
}

export class Refusals {
  /** By the owner's uid. `isNamedAgain`: an Event has come since its last look began. `namedAt`: it has had no look yet. */
  private readonly watched = new Map<string, { isNamedAgain: boolean; namedAt?: number; timer?: NodeJS.Timeout }>();
  private readonly everyMs: number;

  constructor(
    private readonly lookups: Lookups,
    private readonly tell: (owner: Troubled) => void,
    stuckAfterMs: number,
  ) {
    this.everyMs = Math.min(LASTING.lookAgain, stuckAfterMs / 2);
  }

  /** Each owner that was named before this time has had a look. */
  get knownUntil(): number {
    return [...this.watched.values()].reduce((time, { namedAt = time }) => Math.min(time, namedAt), Date.now());
  }

  add(owner: Owner): void {
    const known = this.watched.get(owner.uid);
    if (known) known.isNamedAgain = true;
    else if (this.watched.size < MAX_TROUBLED) this.lookSoon(owner, Date.now());
  }

  stop(): void {
    for (const { timer } of this.watched.values()) clearTimeout(timer);
    this.watched.clear();
  }

  /** Most refusals pass within moments, as that of a new namespace's first pod, and so cost one look. */
  private lookSoon(owner: Owner, namedAt?: number): void {
    const timer = setTimeout(() => void this.look(owner), this.everyMs).unref();
    this.watched.set(owner.uid, { isNamedAgain: false, namedAt, timer });
  }

  private async look(owner: Owner): Promise<void> {
    const { uid, kind, namespace, name } = owner;
    const { group, resource } = CREATORS.get(kind) ?? {};
    const state = this.watched.get(uid);
    if (state) state.isNamedAgain = false;
    const collection = {
      path: `${group}/namespaces/${encodeURIComponent(namespace)}/${resource}`,
      fieldSelector: `metadata.name=${name}`,
    };
    const found = await this.lookups.list(collection, (json) => cutCreator(json, kind));
    const creator = found?.find((each) => each.uid === uid);
    const events = creator?.lacksPods ? await this.lookups.list(eventsOf(namespace, uid), cutEvent) : [];
    if (!this.watched.has(uid)) return;
    const troubles = found && events && (creator ? refusalOf(creator, events, Date.now()) : []);
    if (troubles) this.tell({ uid, who: creator?.who ?? {}, troubles });
    if (troubles?.length === 0 && !state?.isNamedAgain) this.watched.delete(uid);
    else this.lookSoon(owner);
  }
}
