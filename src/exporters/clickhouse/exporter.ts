import type { Connection } from '../../clickhouse/connections/connection';
import { Code, hasCode } from '../../clickhouse/errors';
import type { Settings } from '../../clickhouse/sql';
import type { Attempt, Context, Encoder, Exporter, SendResult } from '../../model/components';
import { asError } from '../../model/errors';
import { PRODUCT } from '../../model/product';
import type { LogRecord } from '../../model/record';
import { stateDirOf } from '../../storage/files';
import { createLog, type Log, throttled } from '../../telemetry/log';
import { type PendingBackfills, pendingBackfills } from './backfills';
import { classify, mayBePartial } from './classify';
import type { ExporterConfig } from './config';
import { droppedTable } from './dropped';
import { expiryWarning, notingExpired, oldestKept } from './expiry';
import { checkIds } from './id-check';
import { openTable, type Table } from './table';

const RETURN_TO_FIRST_MS = 5 * 60_000;
/** So that columns added to the table are filled without a restart. */
const INSPECT_EVERY_MS = 15 * 60_000;

interface Server {
  readonly connection: Connection;
  readonly backfills: PendingBackfills;
  table?: Table;
  inspectedAt?: number;
  hadSecondTry?: boolean;
  /** A table that the last insert found missing. */
  lost?: string;
  /** Set from an insert's finding that until one succeeds. */
  foundLost?: boolean;
}

/** Leaves out those that the table has, and any that come twice, as they can after `queue retry`. */
function* without(records: Iterable<LogRecord>, existing: Set<string>): Generator<LogRecord> {
  for (const record of records) {
    if (existing.has(record.id)) continue;
    existing.add(record.id);
    yield record;
  }
}

export class ClickHouseExporter implements Exporter {
  readonly ignoresBody = true;
  private readonly servers: readonly Server[];
  private readonly log: Log;
  private current = 0;
  private failedOverAt = 0;
  private memoryErrors = 0;
  private readonly warnings = new Set<string>();
  private readonly warnOfExpiry: (message: string) => void;

  constructor(
    private readonly config: ExporterConfig,
    connections: readonly Connection[],
    { id, dataDir }: Context,
  ) {
    const stateDir = stateDirOf(dataDir, id);
    this.servers = connections.map((connection) => ({
      connection,
      backfills: pendingBackfills(stateDir, connection.name),
    }));
    this.log = createLog(id);
    this.warnOfExpiry = throttled(this.log.warn);
  }

  prepare(signal: AbortSignal): Promise<SendResult> {
    return this.withTable(signal, async () => {});
  }

  get encoder(): Encoder | undefined {
    const format = this.servers[this.current]?.table?.format;
    return format?.stampsRows ? undefined : format?.encoder;
  }

  async send(records: Iterable<LogRecord>, { signal, inDoubt, key, encode }: Attempt): Promise<SendResult> {
    if (!inDoubt && performance.now() - this.failedOverAt > RETURN_TO_FIRST_MS) this.current = 0;
    // The check has the insert's id, so the server refuses it for as long as that insert may still commit.
    const options = { signal, queryId: `${PRODUCT.name}-${key}` };
    const expired: LogRecord[] = [];
    const result = await this.withTable(signal, async (connection, table) => {
      const existing = inDoubt && (await checkIds(connection, table, records, options, (text) => this.warnOnce(text)));
      const { retention } = table;
      signal.throwIfAborted();
      let rows = existing ? undefined : encode(table.format.encoder);
      if (!rows || (retention && (rows.oldest ?? 0n) < oldestKept(retention))) {
        const noted = retention ? notingExpired(records, retention, expired) : records;
        rows = table.format.encoder();
        for (const record of existing ? without(noted, existing) : noted) rows.add(record);
      }
      if (rows.count > 0) {
        const into = `INSERT INTO ${table.name} (${table.format.columnList})`;
        await connection.insert({ ...options, into, settings: this.settingsFor(table), rows: rows.bytes.written() });
      }
      rows.release();
      if (retention && expired.length > 0) this.warnOfExpiry(expiryWarning(table.name, retention, expired));
    });
    return result.outcome === 'delivered' && expired.length > 0 ? { ...result, expired } : this.refine(result, records);
  }

  async stop(): Promise<void> {
    await Promise.all(this.servers.map(({ connection }) => connection.close()));
  }

  private settingsFor(table: Table): Settings {
    return {
      ...this.config.settings,
      async_insert: Number(this.config.async_insert),
      wait_for_async_insert: 1,
      ...table.settings,
    };
  }

  /** Runs `work` on the present server's table, and turns what it throws into an outcome. */
  private async withTable(
    signal: AbortSignal,
    work: (connection: Connection, table: Table) => Promise<void>,
  ): Promise<SendResult> {
    const index = this.current;
    const server = this.servers[index] as Server;
    // Only the server that had an insert can tell whether it is still running, so it gets one more try.
    const failOver = (unknown: boolean): void => {
      server.hadSecondTry = unknown && !server.hadSecondTry;
      if (server.hadSecondTry) return;
      this.current = (index + 1) % this.servers.length;
      this.failedOverAt = performance.now();
    };
    // Delivery does not wait for us past the deadline, so the next server must be chosen by then.
    signal.addEventListener('abort', () => failOver(true));
    try {
      if (!server.table || performance.now() - (server.inspectedAt ?? 0) > INSPECT_EVERY_MS) {
        const { connection, backfills, lost } = server;
        const session = { connection, backfills, config: this.config, log: this.log, signal };
        [server.table, server.lost] = [undefined, undefined];
        server.table = await openTable(session, (text) => this.warnOnce(text), lost);
        server.inspectedAt = performance.now();
      }
      await work(server.connection, server.table);
      [server.hadSecondTry, server.foundLost] = [false, false];
      return { outcome: 'delivered' };
    } catch (error) {
      const { table } = server;
      const dropped = table && droppedTable(error, table);
      const result = classify(dropped?.error ?? error);
      const aboutRecords = table && (result.outcome === 'bad_record' || result.outcome === 'too_large');
      if (!aboutRecords && !signal.aborted && !hasCode(error, Code.stillRunning))
        failOver(result.outcome === 'unknown');
      // The table may have been changed or dropped.
      if (result.outcome === 'blocked' || result.outcome === 'bad_record') server.table = undefined;
      if (table && this.config.create_schema && !server.foundLost && hasCode(error, Code.noTable, Code.noDatabase)) {
        // The next try makes it again, and only if that does not help is anyone called.
        [server.lost, server.foundLost] = [dropped?.name, true];
        return { ...result, outcome: 'unknown', cause: asError(error) };
      }
      if (table || result.outcome === 'retry') return result;
      // What fails before we have a table has nothing to do with the records.
      return { ...result, outcome: result.outcome === 'unknown' ? 'unknown' : 'blocked', suspect: false };
    }
  }

  /** What only the records, or the last few results, can tell about an error. */
  private refine(result: SendResult, records: Iterable<LogRecord>): SendResult {
    this.memoryErrors = result.outcome === 'retry' && hasCode(result.cause, Code.memory) ? this.memoryErrors + 1 : 0;
    if (result.outcome !== 'retry' || !mayBePartial(result.cause)) return result;
    const [, second] = records;
    if (this.memoryErrors < 3 || !second) return { ...result, outcome: 'unknown' };
    this.memoryErrors = 0;
    return { ...result, outcome: 'too_large' };
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.log.warn(message);
    this.warnings.add(message);
  }
}
