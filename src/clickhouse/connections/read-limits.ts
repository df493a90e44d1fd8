/** What a query may take while the collector has the embedded store open. */

const MIB = 2 ** 20;
/** A query shares the collector's memory, and its result is copied several times on its way out. */
export const LIMITS = { memory: 192 * MIB, resultBytes: 32 * MIB, resultRows: 250_000, processMemory: 704 * MIB };
export const READER_SETTINGS = Object.entries({
  max_memory_usage: LIMITS.memory,
  max_result_bytes: LIMITS.resultBytes,
  max_result_rows: LIMITS.resultRows,
  max_bytes_before_external_group_by: LIMITS.memory / 4,
  max_bytes_before_external_sort: LIMITS.memory / 4,
  // The queues are on the same disk.
  max_temporary_data_on_disk_size_for_query: LIMITS.memory,
  max_threads: 2,
}).map(([name, value]) => `--${name}=${value}`);

export const tooLarge = (): Error =>
  new Error(
    `the query is too large to run inside the collector, which allows it ${LIMITS.memory / MIB} MiB of memory, as much of disk, and a result of ` +
      `${LIMITS.resultRows} rows or ${LIMITS.resultBytes / MIB} MiB; narrow it, or run it while the collector is stopped`,
  );
