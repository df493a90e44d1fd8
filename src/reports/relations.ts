/** Gives every report the same relations to select from, whatever the table has. */

import type { SchemaConfig } from '../clickhouse/config';
import { FROM_PAYLOAD, OWN_COLUMNS, workloadColumns } from '../clickhouse/schema/columns';
import { type Derived, derivedTables } from '../clickhouse/schema/ddl';
import { failuresOf, OWN_EXIT, timelineOf } from '../clickhouse/schema/derived';
import { type Schema, sees } from '../clickhouse/schema/inspect';
import { qualified } from '../clickhouse/sql';
import { SINCE, UNTIL } from './filter';

export const CONTAINER = 'node_id, namespace, container_id';

/** Set if a small table's rows are worked out from the events table: it was never made, or this user does not see it. */
type WhyMissing = 'old_schema' | 'unseen' | undefined;

export interface Relations {
  /** Has every one of our columns. */
  readonly events: string;
  /** Has at least the OOMs and the gaps, with the columns of the incidents table. */
  readonly incidents: string;
  /** Containers' own exits, without duplicates. */
  readonly exits: string;
  /** Like `exits`, but may leave out those with status 0, and have other events. */
  readonly failedExits: string;
  /** Has the rows and the columns of the failures table. */
  readonly failures: string;
  readonly failuresMissing: WhyMissing;
  /** The timeline table's rows that meet a condition. It goes inside, since older servers would not pass it on to shards. */
  timeline(condition: string): string;
  readonly timelineMissing: WhyMissing;
  /** Our columns that the table lacks, apart from the workload's. */
  readonly missing: readonly string[];
  /** There is an incidents table, but no view is seen to feed it. */
  readonly viewMissing: boolean;
  /** Small tables that are not used, since they lack rows. */
  readonly behind?: readonly string[];
}

const SHARED =
  'event_timestamp, event_uuid, event_type, node_id, namespace, container_id, image_name, k8s_namespace, k8s_pod, k8s_container, exit_code';

/** Works out from the order of events what our receiver would have marked: second exits and lifetimes. */
function exitsByRun(events: string): string {
  return `(
  SELECT ${SHARED}, exit_reason,
    if(started > 0, toUnixTimestamp64Milli(event_timestamp) - started, NULL) AS lifetime_ms
  FROM (
    SELECT *, minIf(event_timestamp, event_type = 'TaskExit') OVER run AS first_exit
    FROM (
      SELECT ${SHARED}, exit_reason,
        maxIf(toUnixTimestamp64Milli(event_timestamp), event_type = 'TaskStart') OVER (PARTITION BY ${CONTAINER} ORDER BY event_timestamp) AS started
      FROM ${events}
      WHERE (event_type = 'TaskStart' OR (${OWN_EXIT}))
        AND event_timestamp BETWEEN ${SINCE} - INTERVAL 1 DAY AND ${UNTIL} + INTERVAL 1 MINUTE
    )
    WINDOW run AS (PARTITION BY ${CONTAINER}, started)
  )
  WHERE event_type = 'TaskExit' AND event_timestamp = first_exit
)`;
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
  const wanted = workloadColumns(config.columns);
  const filled = wanted.filter(({ name }) => /String/.test(schema?.columns.get(name)?.type ?? ''));
  const whyMissing = (small: Derived): WhyMissing =>
    !schema || sees(schema, small) ? undefined : filled.length < wanted.length ? 'old_schema' : 'unseen';
  const [failuresMissing, timelineMissing] = [derived.failures, derived.timeline].map(whyMissing);
  const failures = failuresMissing
    ? `(${failuresOf(events, filled)})`
    : qualified(config.database, derived.failures.name);
  const timeline = timelineFrom(
    events,
    timelineMissing ? undefined : qualified(config.database, derived.timeline.name),
  );
  const common = { events, incidents, failures, failuresMissing, timeline, timelineMissing, missing, viewMissing };
  if (missing.includes('attributes') || missing.includes('exit_reason'))
    return { ...common, exits: exitsByRun(events), failedExits: exitsByRun(events) };
  const exits = failuresMissing
    ? `${events} WHERE ${OWN_EXIT}`
    : `${failures} WHERE event_type = 'TaskExit' AND container_kind != 'sandbox'`;
  return { ...common, exits: `(SELECT ${SHARED}, exit_reason FROM ${exits})`, failedExits: incidents };
}
