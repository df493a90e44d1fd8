/** Gives every report the same relations to select from, whatever the table has. */

import type { SchemaConfig } from '../clickhouse/config';
import { FROM_PAYLOAD, OWN_COLUMNS } from '../clickhouse/schema/columns';
import { incidentsOf, OWN_EXIT, tableNames } from '../clickhouse/schema/ddl';
import { type Schema, seesIncidents } from '../clickhouse/schema/inspect';
import { qualified } from '../clickhouse/sql';
import { SINCE, UNTIL } from './filter';

export const CONTAINER = 'node_id, namespace, container_id';

export interface Relations {
  /** Has every one of our columns. */
  readonly events: string;
  /** Has at least the OOMs and the gaps, with the columns of the incidents table. */
  readonly incidents: string;
  /** Containers' own exits, without duplicates. */
  readonly exits: string;
  /** Like `exits`, but may leave out those with status 0, and have other events. */
  readonly failedExits: string;
  /** Our columns that the table lacks. */
  readonly missing: readonly string[];
  /** There is an incidents table, but no view is seen to feed it. */
  readonly viewMissing: boolean;
}

const SHARED =
  'event_timestamp, event_uuid, event_type, node_id, namespace, container_id, image_name, k8s_namespace, k8s_pod, k8s_container, exit_code';

/** Works out from the order of events what our receiver would have marked: second exits, OOM kills and lifetimes. */
function exitsByRun(events: string): string {
  return `(
  SELECT ${SHARED},
    if(exit_code = 137 AND run_ooms > 0, 'oom_killed', reason) AS exit_reason,
    if(started > 0, toUnixTimestamp64Milli(event_timestamp) - started, NULL) AS lifetime_ms
  FROM (
    SELECT *, countIf(event_type = 'TaskOOM') OVER run AS run_ooms, minIf(event_timestamp, event_type = 'TaskExit') OVER run AS first_exit
    FROM (
      SELECT ${SHARED}, exit_reason AS reason,
        maxIf(toUnixTimestamp64Milli(event_timestamp), event_type = 'TaskStart') OVER (PARTITION BY ${CONTAINER} ORDER BY event_timestamp) AS started
      FROM ${events}
      WHERE (event_type IN ('TaskStart', 'TaskOOM') OR (${OWN_EXIT}))
        AND event_timestamp BETWEEN ${SINCE} - INTERVAL 1 DAY AND ${UNTIL} + INTERVAL 1 MINUTE
    )
    WINDOW run AS (PARTITION BY ${CONTAINER}, started)
  )
  WHERE event_type = 'TaskExit' AND event_timestamp = first_exit
)`;
}

/** With no schema, assumes the one that we would create. */
export function relationsOf(config: SchemaConfig, schema?: Schema): Relations {
  const names = tableNames(config);
  const table = qualified(config.database, names.events);
  const missing = OWN_COLUMNS.map(({ name }) => name).filter((name) => schema && !schema.columns.has(name));
  const standIn = (name: string): string =>
    `${FROM_PAYLOAD[name] ?? (name === 'attributes' ? "map('', '')" : "''")} AS ${name}`;
  const events = missing.length > 0 ? `(SELECT *,\n  ${missing.map(standIn).join(',\n  ')}\nFROM ${table})` : table;
  // Without its view the small table is not being fed, and would give too low an answer.
  const fed = !schema || seesIncidents(schema, names);
  const incidents = fed ? qualified(config.database, names.incidents) : `(${incidentsOf(events)})`;
  const viewMissing = !fed && schema?.engines.has(names.incidents) === true;
  if (missing.includes('attributes') || missing.includes('exit_reason')) {
    return { events, incidents, exits: exitsByRun(events), failedExits: exitsByRun(events), missing, viewMissing };
  }
  const exits = `(SELECT ${SHARED}, exit_reason FROM ${events} WHERE ${OWN_EXIT})`;
  return { events, incidents, exits, failedExits: incidents, missing, viewMissing };
}
