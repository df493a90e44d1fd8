import { dirname } from 'node:path';
import { messageOf } from '../../model/errors';
import { isGone, makePrivateDir } from '../../storage/files';
import { readJson, writeJson } from '../../storage/json-file';
import { KeptFiles } from '../../storage/recovery/kept-files';

/** Part of a receiver's state, which is saved whole, and again if it is removed. */
export class StateFile<T> {
  /** What the file held when it was opened. */
  readonly saved: T | undefined;
  private readonly files: KeptFiles;
  private last: T | undefined;
  private isWritten = false;
  private writing: Promise<void> = Promise.resolve();

  /** Changes no file. */
  constructor(
    private readonly path: string,
    private readonly version: number,
    private readonly warn: (message: string) => void,
  ) {
    const { value, isDamaged } = readJson<T>(path, version);
    if (isDamaged) warn(`${path} is damaged, so what it held may be told again`);
    this.saved = value;
    makePrivateDir(dirname(path));
    this.files = new KeptFiles({
      dir: dirname(path),
      areInPlace: () => !isGone(this.isWritten ? path : dirname(path)),
      putBack: () => {
        this.isWritten = false;
        if (this.last !== undefined) void this.save(this.last);
      },
    });
  }

  /** Resolves once it is on disk, or has been told not to be. */
  save(value: T): Promise<void> {
    this.last = value;
    this.files.watch();
    this.writing = this.writing.then(async () => {
      try {
        this.files.restore();
        await writeJson(this.path, this.version, this.last);
        this.isWritten = true;
      } catch (error) {
        this.warn(`cannot save ${this.path}: ${messageOf(error)}`);
      }
    });
    return this.writing;
  }

  async close(): Promise<void> {
    this.files.close();
    await this.writing;
  }
}
