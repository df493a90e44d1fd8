/** Gives every question the same relations to select from, whatever tables there are. */

import type { SchemaConfig } from '../clickhouse/config';
import { FROM_PAYLOAD, OWN_COLUMNS } from '../clickhouse/schema/columns';
import { derivedTables, eventsOf, type Kind } from '../clickhouse/schema/derived';
import type { Schema } from '../clickhouse/schema/inspect';
import { qualified } from '../clickhouse/sql';
import { lookBack } from './sql';

/** Why a small table is not used, so that its view's own SELECT stands in for it. */
export type Fault = 'unreadable' | 'behind';

export interface Relations extends Readonly<Record<'failures' | 'workloads' | 'history' | 'nodes', string>> {
  /** The events table as it is. */
  readonly table: string;
  /** Has every one of our columns. */
  readonly events: string;
  /** The timeline table's rows that meet a condition. It goes inside, since older servers would not pass it on to shards. */
  timeline(condition: string): string;
  readonly faults: Readonly<Partial<Record<Kind, Fault>>>;
  /** Our columns that a ten-column table lacks. */
  readonly missing: readonly string[];
  /** The tables are those of the release before clusters. */
  readonly isOutdated: boolean;
}

/** With no schema, assumes the one that we would create. */
export function relationsOf(config: SchemaConfig, schema?: Schema, faults: Relations['faults'] = {}): Relations {
  const [derived, whole] = [derivedTables(config), eventsOf(config, schema?.columns)];
  const missing = OWN_COLUMNS.map(({ name }) => name).filter((name) => schema && !schema.columns.has(name));
  const standIns = missing.map(
    (name) => `${FROM_PAYLOAD[name] ?? (name === 'attributes' ? "map('', '')" : "''")} AS ${name}`,
  );
  const from = missing.length > 0 ? `(SELECT *,\n  ${standIns.join(',\n  ')}\nFROM ${whole.from})` : whole.from;
  const rowsOf = (kind: Kind, where: string): string => derived[kind].rowsOf({ ...whole, from, where });
  const nameOf = (kind: Kind): string => qualified(config.database, derived[kind].name);
  // No condition from outside reaches the rows that a summary is made of.
  const relation = (kind: Kind): string =>
    faults[kind]
      ? `(${rowsOf(kind, derived[kind].summarisedBy ? `e.event_timestamp >= ${lookBack(true)}` : 'true')})`
      : nameOf(kind);
  // The events table can go further back than its timeline table, as when it was given a longer TTL.
  const first = `SELECT if(count() = 0, toDateTime64('2200-01-01', 9, 'UTC'), min(event_timestamp)) FROM ${nameOf('timeline')}`;
  return {
    table: whole.from,
    events:
      schema && !schema.columns.has('k8s_cluster') ? `(SELECT *, ${whole.cluster} AS k8s_cluster FROM ${from})` : from,
    failures: relation('failures'),
    workloads: relation('workloads'),
    history: relation('history'),
    nodes: relation('nodes'),
    timeline: (condition) =>
      faults.timeline
        ? `(${rowsOf('timeline', condition)})`
        : `(SELECT * FROM ${nameOf('timeline')} WHERE ${condition}
UNION ALL
${rowsOf('timeline', `${condition} AND event_timestamp < (${first})`)})`,
    faults,
    missing,
    isOutdated: schema !== undefined && !schema.columns.has('k8s_cluster'),
  };
}
