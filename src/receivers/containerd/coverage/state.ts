/** The receiver's state on disk: a checkpoint of what is covered, and the journal of containers. */
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { ClockReading } from '../../../model/clock';
import { messageOf } from '../../../model/errors';
import type { GapReason } from '../../../model/gap';
import { makePrivateDir } from '../../../storage/files';
import { type Owner, ownerOf, whose } from '../../../storage/owner';
import { KeptFiles } from '../../../storage/recovery/kept-files';
import { SlotFile } from '../../../storage/slot-file';
import { type Log, throttled } from '../../../telemetry/log';
import type { ContainerCache } from '../containers/cache';
import type { Container } from '../containers/container';
import { Journal, STATE_VERSION } from './journal';

export interface Checkpoint {
  readonly until: string;
  readonly reconcileFrom?: string;
  /** Why the next gap will have begun. */
  readonly reason: GapReason;
  /** A gap whose end came before its start, and which waits for the clock to be set. */
  readonly deferred?: readonly [from: string, to: string, reason: GapReason];
  /** The clock that these times are by. */
  readonly clock?: ClockReading;
  readonly owner?: Owner;
}

export class SavedState {
  /** Undefined on this node's first start. */
  readonly checkpoint: Checkpoint | undefined;
  /** The cache has all that was known of the containers. */
  readonly isWhole: boolean;
  /** The state is from this folder and boot, but under another name. These are its containers, until that is settled. */
  doubted: readonly Container[] | undefined;
  private readonly file: SlotFile<Checkpoint>;
  private readonly journal: Journal;
  private readonly warn: (message: string) => void;
  private readonly files: KeptFiles;

  /** Fills the cache from the journal, and changes no file. */
  constructor(
    private readonly dir: string,
    private readonly node: string,
    private readonly cache: ContainerCache,
    private readonly log: Log,
  ) {
    this.file = new SlotFile(join(dir, 'coverage'), STATE_VERSION);
    const { saved, damaged } = this.file;
    const ownership = whose(saved?.owner, ownerOf(dir, node));
    this.journal = new Journal(join(dir, 'containers'), cache, ownership === 'foreign');
    this.checkpoint = ownership === 'foreign' ? undefined : saved;
    this.isWhole = this.journal.state === 'whole';
    // A host's own name changes with each container that we run in. A name from the config may mean another node.
    this.doubted = ownership === 'renamed' && node !== hostname() ? cache.all() : undefined;
    this.warn = throttled(log.warn);
    this.files = new KeptFiles({
      dir,
      areInPlace: () => this.file.isInPlace && this.journal.isInPlace,
      putBack: () => {
        this.file.restore();
        this.journal.rewrite();
      },
    });
    this.files.onRestore = (problem) =>
      problem
        ? this.warn(`cannot save the state in ${dir}: ${problem}`)
        : log.warn(`the state in ${dir} was removed, and has been saved again`);
    if (ownership === 'foreign') this.tellForeign();
    else if (damaged && !saved)
      log.warn(`the state in ${dir} is damaged, so the time before this start is not reported as a gap`);
    else if (this.journal.state === 'damaged')
      log.warn(`the state in ${dir} is damaged, so no events are inferred this time`);
    makePrivateDir(dir);
  }

  /** From now on, files that are removed are written again. */
  start(): void {
    this.files.watch();
  }

  settleDoubt(isOurs: boolean): void {
    const { doubted = [] } = this;
    this.doubted = undefined;
    if (isOurs) return;
    this.tellForeign();
    for (const container of doubted) this.cache.forget(container);
    this.writeJournal(() => this.journal.rewrite());
  }

  openJournal(): void {
    if (this.files.tryRestore() && !this.journal.isOpen) this.writeJournal(() => this.journal.rewrite());
  }

  saveContainers(): void {
    this.writeJournal(() => this.journal.append());
  }

  /** Saves the checkpoint once `recordsSynced` has put on disk the records that it vouches for. */
  async save(checkpoint: Checkpoint | undefined, recordsSynced: Promise<void>, sync: boolean): Promise<void> {
    this.openJournal();
    try {
      await Promise.all([this.journal.sync(), recordsSynced]);
      if (checkpoint) this.file.save({ ...checkpoint, owner: ownerOf(this.dir, this.node) });
      // A lost save only makes the next gap wider, so routine ones are left to the kernel.
      if (sync) await this.file.sync();
    } catch (error) {
      this.warn(`cannot save the state in ${this.dir}: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.files.close();
    this.journal.close();
    this.file.close();
  }

  private tellForeign(): void {
    this.log.warn(
      `the state in ${this.dir} is that of the node ${this.file.saved?.owner?.node}, so this is a first start, with no gap before it`,
    );
  }

  private writeJournal(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.warn(`cannot save what is known of containers, so a restart now would infer nothing: ${messageOf(error)}`);
    }
  }
}
