/** A folder that this process has locked, and makes and locks again if it is removed. */
import { type FSWatcher, lstatSync, realpathSync, watch } from 'node:fs';
import { sep } from 'node:path';
import { messageOf } from '../../model/errors';
import { type Health, trackHealth } from '../../telemetry/health';
import { createLog } from '../../telemetry/log';
import { isGone, makePrivateDir } from '../files';
import { type Lock, socketsIn } from '../lock';
import { checkSoon, keepChecking } from './upkeep';

const locked = new Set<LockedFolder>();

export class LockedFolder {
  /** Every path by which it is known. */
  readonly names: Set<string>;
  private readonly real: string;
  private watcher: FSWatcher | undefined;
  private retaking: { readonly done: Promise<unknown>; readonly wasVacant: boolean } | undefined;
  private fault: Health | undefined;
  private readonly stopChecking: () => void;

  /** While it is not `isUsed`, it may be deleted for good. */
  constructor(
    readonly root: string,
    private readonly role: string,
    private readonly lock: Lock,
    isUsed: (names: ReadonlySet<string>) => boolean,
  ) {
    this.names = new Set([root]);
    this.real = realpathSync(root);
    this.watch();
    locked.add(this);
    this.stopChecking = keepChecking(() => isUsed(this.names) && this.claim());
  }

  /** Whether we may write in it now. If the lock is gone, this begins to take it again. */
  claim(): boolean {
    if (!this.retaking && !this.lock.isHeld()) this.retake();
    return this.retaking?.wasVacant ?? this.lock.isHeld();
  }

  /** Like `claim`, but waits for the outcome. */
  async hold(): Promise<boolean> {
    this.claim();
    await this.retaking?.done;
    return this.lock.isHeld();
  }

  release(): void {
    locked.delete(this);
    this.stopChecking();
    this.fault?.close();
    this.watcher?.close();
    this.lock.release();
  }

  private retake(): void {
    const { root, lock } = this;
    this.watcher?.close();
    let wasVacant: boolean;
    try {
      // A link may have outlived the folder that it leads to.
      if (isGone(root) && lstatSync(root, { throwIfNoEntry: false })) makePrivateDir(this.real);
      makePrivateDir(root);
      // With no socket there, whoever comes next finds ours, so writing need not wait.
      wasVacant = socketsIn(root, this.role).length === 0;
    } catch (error) {
      this.onRetake(messageOf(error));
      return;
    }
    const done = lock
      .retake()
      .then((won) => (won ? undefined : `another process has taken ${root}; stop it`), messageOf)
      .then((problem) => {
        this.retaking = undefined;
        if (!locked.has(this)) return;
        this.onRetake(problem);
        if (problem) return;
        this.watch();
        checkSoon();
      });
    this.retaking = { done, wasVacant };
  }

  private onRetake(problem: string | undefined): void {
    if (problem) {
      this.fault ??= trackHealth('queue', 'service');
      this.fault.fail('blocked', `our lock on ${this.root} was removed, so nothing can be saved there: ${problem}`);
      return;
    }
    this.fault?.close();
    this.fault = undefined;
    createLog('service').warn(`our lock on ${this.root} was removed, and we have taken it again`);
  }

  /** The lock should be back before another process has had time to start. */
  private watch(): void {
    try {
      this.watcher = watch(this.root, { persistent: false }, (change) => {
        if (change === 'rename' && !this.lock.isHeld()) checkSoon();
      }).on('error', () => {});
    } catch {
      // The node may be out of watches, and the timed checks will do.
    }
  }
}

/** Makes `dir` again, unless it lies in a folder whose lock we have lost. False then. */
export function claimFolder(dir: string): boolean {
  const contains = ({ names }: LockedFolder): boolean => [...names].some((name) => dir.startsWith(name + sep));
  if (![...locked].filter(contains).every((folder) => folder.claim())) return false;
  makePrivateDir(dir);
  return true;
}
