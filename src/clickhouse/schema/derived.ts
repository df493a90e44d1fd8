/** The small tables, under the names that a config gives them, and the statements that copy rows into them. */
import { Attr, Res, Site } from '../../model/names';
import type { SchemaConfig } from '../config';
import { qualified } from '../sql';
import { CLUSTER_KEYS, clusterIn, workloadColumns } from './columns';
import { failures } from './failures';
import { history } from './history';
import { incidents } from './incidents';
import { nodes } from './nodes';
import type { Events, SmallTable } from './small-table';
import { timeline } from './timeline';
import { workloads } from './workloads';

const SMALL_TABLES = { incidents, failures, timeline, workloads, history, nodes };

export type Kind = keyof typeof SMALL_TABLES;

export interface Derived extends SmallTable {
  readonly kind: Kind;
  readonly name: string;
  readonly local: string;
  readonly view: string;
}

export function derivedTables({ table, cluster_name }: SchemaConfig): Record<Kind, Derived> {
  const entries = Object.entries(SMALL_TABLES).map(([kind, small]) => {
    const name = `${table}_${kind}`;
    return [kind, { ...small, kind, name, local: cluster_name ? `${name}_local` : name, view: `${name}_mv` }];
  });
  return Object.fromEntries(entries);
}

/** The attributes that the views look for in the map. They stay there even if a config gives them a column. */
export const READ_FROM_MAP: readonly string[] = [
  Attr.lifetimeMs,
  Attr.exitDuplicate,
  Attr.exitJudged,
  Attr.failureCause,
  Attr.memoryLimit,
  Attr.memoryPeak,
  Site.node,
  Res.k8sRestartCount,
  Res.workloadKind,
  Res.workloadName,
  Res.workloadRevision,
  ...CLUSTER_KEYS,
];

/** All the rows of the config's table. With no `columns`, it has those that we would create. */
export function eventsOf(config: SchemaConfig, columns?: ReadonlyMap<string, { readonly type: string }>): Events {
  const has = (name: string): boolean => columns?.has(name) ?? true;
  return {
    from: qualified(config.database, config.table),
    where: 'true',
    cluster: has('k8s_cluster')
      ? "ifNull(toString(e.k8s_cluster), '')"
      : clusterIn(config.columns.filter(({ name }) => has(name))),
    filled: workloadColumns(config.columns).filter(
      ({ name }) => !columns || /String/.test(columns.get(name)?.type ?? ''),
    ),
  };
}

/** `lacking` is a column that the table does not have yet. */
export function fillDerived({ database }: SchemaConfig, table: Derived, events: Events, lacking?: string): string {
  const list = table.columns.flatMap(({ name }) => (name === lacking ? [] : name)).join(', ');
  return `INSERT INTO ${qualified(database, table.name)} (${list}) SELECT ${list} FROM (\n${table.rowsOf(events)}\n)`;
}
