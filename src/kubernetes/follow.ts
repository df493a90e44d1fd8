/** Keeps up with a collection: one list, then a watch, and a list again when the watch can no longer go on. */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../model/errors';
import { backoff } from '../network/backoff';
import { type Api, ApiError, type Collection } from './client';
import { at, nameAt, numberAt, textAt } from './json';
import type { Piece } from './split';

const GONE = 410;
/** Thousands of nodes lose the server at the same moment, so the waits are spread widely. */
export const RETRY = {
  enabled: true,
  initial_interval: 1000,
  max_interval: 20_000,
  multiplier: 2,
  randomization_factor: 0.9,
  max_elapsed_time: 0,
} as const;
/** A watch that goes on from an old version first brings what we missed, or says that it cannot. */
const CATCH_UP_MS = 1000;
/** A watch that lasted this long was sound. */
const SOUND_MS = 10_000;
/** The server's cache sends a bookmark each minute. */
const USUAL_IDLE_MS = 150_000;

export interface Follower<T> {
  readonly collection: Collection;
  /** For how long a sound watch may be silent. */
  readonly idleMs?: number;
  /** What is kept of an object. Undefined if it is of no interest. */
  cut(json: unknown): T | undefined;
  /** `isListed`: it may have been so for a while. */
  put(object: T, isListed: boolean): void;
  /** It was deleted, and `last` is how it was then. Without `last`, we do not know how it went, or it no longer matters. */
  remove(uid: string, last: T | undefined): void;
  /** Told when we have caught up, and with its cause each time that we cannot. */
  onState(problem?: string): void;
  /** Told when a watch has ended, before it is known whether the server is away. */
  onEnd?(): void;
  warn(message: string): void;
}

export function problemOf(error: unknown, { path }: Collection): string {
  const status = error instanceof ApiError ? error.status : undefined;
  const resource = path.split('/').at(-1);
  if (status === 403) return `it does not let this account read ${resource} (status 403); grant that in a ClusterRole`;
  return status === 401 ? 'it does not accept our login (status 401)' : messageOf(error);
}

class Following<T> {
  /** Undefined while a list is needed. */
  private version: string | undefined;
  private readonly known = new Set<string>();

  constructor(
    private readonly api: Api,
    private readonly follower: Follower<T>,
  ) {}

  /** One watch, after a list if that is needed. True if the next need not back off: this one lasted, or had merely expired. */
  async round(): Promise<boolean> {
    const { collection, idleMs = USUAL_IDLE_MS } = this.follower;
    const isListed = this.version === undefined;
    this.version ??= await this.list();
    const began = performance.now();
    let timer: NodeJS.Timeout | undefined;
    const onOpen = (): void => {
      if (isListed) this.follower.onState();
      else timer = setTimeout(() => this.version && this.follower.onState(), CATCH_UP_MS).unref();
    };
    try {
      await this.api.watch(collection, this.version, idleMs, onOpen, (piece) => this.takeChange(piece));
    } catch (error) {
      if (!(error instanceof ApiError && error.status === GONE)) throw error;
      this.version = undefined;
    } finally {
      clearTimeout(timer);
      this.follower.onEnd?.();
    }
    return performance.now() - began > SOUND_MS || (!isListed && this.version === undefined);
  }

  private async list(): Promise<string> {
    const missing = new Set(this.known);
    const version = await this.api.list(this.follower.collection, true, (piece) => {
      if ('json' in piece) missing.delete(this.take(piece.json, 'LISTED') ?? '');
      else this.skip(piece.problem, piece.uid);
    });
    for (const uid of missing) this.drop(uid);
    return version;
  }

  private takeChange(piece: Piece): void {
    if (!('json' in piece)) {
      this.skip(piece.problem, piece.uid);
      return;
    }
    const [type, object] = [textAt(piece.json, 'type'), at(piece.json, 'object')];
    // The server ends the watch after an error. Unless it is only busy, it cannot go on from our version.
    if (type === 'ERROR' && numberAt(object, 'code') !== 429) this.version = undefined;
    if (type === 'ERROR' || this.version === undefined) return;
    if (type !== 'BOOKMARK') this.take(object, type);
    this.version = textAt(object, 'metadata', 'resourceVersion') ?? this.version;
  }

  private take(json: unknown, type: string | undefined): string | undefined {
    const uid = nameAt(json, 'metadata', 'uid');
    if (!uid) {
      this.skip('has no uid', undefined);
      return undefined;
    }
    try {
      const object = this.follower.cut(json);
      if (object !== undefined) this.known.add(uid);
      if (object === undefined || type === 'DELETED') this.drop(uid, object);
      else this.follower.put(object, type === 'LISTED');
    } catch (error) {
      // Each later watch would bring it again.
      this.skip(`cannot be used (${messageOf(error)})`, uid);
    }
    return uid;
  }

  /** What we knew of it is out of date now, and must not decide a verdict. */
  private skip(problem: string, uid: string | undefined): void {
    this.follower.warn(
      `an object of ${this.follower.collection.path}${uid ? `, ${uid},` : ''} ${problem}, and is left out`,
    );
    if (uid) this.drop(uid);
  }

  private drop(uid: string, last?: T): void {
    if (this.known.delete(uid)) this.follower.remove(uid, last);
  }
}

/** Resolves once the signal is aborted. */
export async function follow<T>(api: Api, follower: Follower<T>, signal: AbortSignal): Promise<void> {
  const following = new Following(api, follower);
  for (let nextWait = backoff(RETRY); !signal.aborted; ) {
    let hintMs: number | undefined;
    try {
      if (await following.round()) nextWait = backoff(RETRY);
    } catch (error) {
      if (!signal.aborted) follower.onState(problemOf(error, follower.collection));
      hintMs = error instanceof ApiError ? error.afterMs : undefined;
    }
    await sleep(nextWait(hintMs), undefined, { signal }).catch(() => {});
  }
}
