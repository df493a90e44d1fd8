/** Gives every report the same relations to select from, whatever the table has. */

import type { SchemaConfig } from '../clickhouse/config';
import { FROM_PAYLOAD, OWN_COLUMNS, workloadColumns } from '../clickhouse/schema/columns';
import { type Derived, derivedTables } from '../clickhouse/schema/ddl';
import { failuresOf, timelineOf } from '../clickhouse/schema/derived';
import { type Schema, sees } from '../clickhouse/schema/inspect';
import { qualified } from '../clickhouse/sql';

export const CONTAINER = 'node_id, namespace, container_id';

export interface Relations {
  /** Has every one of our columns. */
  readonly events: string;
  /** Has at least the OOMs and the gaps, with the columns of the incidents table. */
  readonly incidents: string;
  /** Has the rows and the columns of the failures table. */
  readonly failures: string;
  /** The small table is not seen, so its view's own SELECT stands in for it. */
  readonly failuresMissing: boolean;
  /** The timeline table's rows that meet a condition. It goes inside, since older servers would not pass it on to shards. */
  timeline(condition: string): string;
  readonly timelineMissing: boolean;
  /** Our columns that the table lacks, apart from the workload's. */
  readonly missing: readonly string[];
  /** There is an incidents table, but no view is seen to feed it. */
  readonly viewMissing: boolean;
  /** Small tables that are not used, since they lack rows. */
  readonly behind?: readonly string[];
}

/** The events table can go further back than its timeline table, as when it was given a longer TTL. */
function timelineFrom(events: string, table?: string): Relations['timeline'] {
  if (!table) return (condition) => `(${timelineOf(events)} AND ${condition})`;
  const first = `SELECT if(count() = 0, toDateTime64('2200-01-01', 9, 'UTC'), min(event_timestamp)) FROM ${table}`;
  return (condition) => `(SELECT * FROM ${table} WHERE ${condition}
UNION ALL
${timelineOf(events)} AND ${condition} AND event_timestamp < (${first}))`;
}

/** With no schema, assumes the one that we would create. */
export function relationsOf(config: SchemaConfig, schema?: Schema): Relations {
  const derived = derivedTables(config);
  const table = qualified(config.database, config.table);
  const missing = OWN_COLUMNS.map(({ name }) => name).filter((name) => schema && !schema.columns.has(name));
  const standIn = (name: string): string =>
    `${FROM_PAYLOAD[name] ?? (name === 'attributes' ? "map('', '')" : "''")} AS ${name}`;
  const events = missing.length > 0 ? `(SELECT *,\n  ${missing.map(standIn).join(',\n  ')}\nFROM ${table})` : table;
  // Without its view the small table is not being fed, and would give too low an answer.
  const fed = !schema || sees(schema, derived.incidents);
  const incidents = fed ? qualified(config.database, derived.incidents.name) : `(${derived.incidents.rowsOf(events)})`;
  const viewMissing = !fed && schema?.engines.has(derived.incidents.name) === true;
  const isMissing = (small: Derived): boolean => schema !== undefined && !sees(schema, small);
  const [failuresMissing, timelineMissing] = [isMissing(derived.failures), isMissing(derived.timeline)];
  const filled = workloadColumns(config.columns).filter(({ name }) =>
    /String/.test(schema?.columns.get(name)?.type ?? ''),
  );
  const failures = failuresMissing
    ? `(${failuresOf(events, filled)})`
    : qualified(config.database, derived.failures.name);
  const timeline = timelineFrom(
    events,
    timelineMissing ? undefined : qualified(config.database, derived.timeline.name),
  );
  return { events, incidents, failures, failuresMissing, timeline, timelineMissing, missing, viewMissing };
}
