import type { LogRecord } from '../../../model/record';

const MAX_RECORDS = 64;

/** Records leave at the end of the event loop's turn, or sooner in a burst, so that one journal write serves many. */
export class RecordBuffer {
  private records: LogRecord[] = [];
  private scheduled: NodeJS.Immediate | undefined;

  constructor(private readonly emit: (records: readonly LogRecord[]) => void) {}

  add(record: LogRecord): void {
    if (this.records.push(record) >= MAX_RECORDS) this.flush();
    else
      this.scheduled ??= setImmediate(() => {
        this.scheduled = undefined;
        this.flush();
      });
  }

  flush(): void {
    const { records } = this;
    this.records = [];
    this.emit(records);
  }
}
