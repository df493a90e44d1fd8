/**
 * Recovery from a data directory that is removed, emptied or replaced while we run. This folder has all of its rules.
 *
 * 1. Memory outranks the files. Whoever keeps some says how to see that they are gone, and how to write them again.
 * 2. Nothing is written again in a folder whose lock we have lost. The lock is taken again first.
 * 3. All are checked on one timer, and soon after any of them is found missing.
 */
import { messageOf } from '../../model/errors';
import { claimFolder } from './locked-folders';
import { checkSoon, keepChecking } from './upkeep';

export interface Files {
  readonly dir: string;
  areInPlace(): boolean;
  /** Lets go of what cannot be written again. It comes first, and also if the folder is another process's now. */
  forgetLost?(): void;
  /** The folder exists, and is ours. */
  putBack(): void;
}

export class KeptFiles {
  /** Told of each try to put the files back, and why that failed if it did. A lost lock is told of elsewhere. */
  onRestore: (problem: string | undefined) => void = () => {};
  private stopChecking: (() => void) | undefined;

  constructor(private readonly files: Files) {}

  /** Throws if they are gone, and cannot be written again yet. */
  restore(): void {
    const { files } = this;
    if (files.areInPlace()) return;
    let isOurs: boolean;
    try {
      files.forgetLost?.();
      isOurs = claimFolder(files.dir);
      if (isOurs) files.putBack();
    } catch (error) {
      this.onRestore(messageOf(error));
      throw error;
    }
    if (!isOurs) throw new Error(`the lock on ${files.dir} is lost`);
    this.onRestore(undefined);
    checkSoon();
  }

  tryRestore(): boolean {
    try {
      this.restore();
      return true;
    } catch {
      return false;
    }
  }

  /** Checks until `close`. `whenInPlace` follows each check that ends well, and must not throw. */
  watch(whenInPlace: () => void = () => {}): void {
    this.stopChecking ??= keepChecking(() => this.tryRestore() && whenInPlace());
  }

  /** Checks one last time, if it was watching. False if they could not be put back. */
  close(): boolean {
    this.stopChecking?.();
    return !this.stopChecking || this.tryRestore();
  }
}
