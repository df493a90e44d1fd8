/** The incidents and failures tables outlast the events table. A table that is added later gets its earliest rows from them. */
import { FAILURE_TYPE } from '../../model/failure';
import { GAP_TYPE } from '../../model/gap';
import { Attr, Res } from '../../model/names';
import type { SchemaConfig } from '../config';
import { qualified } from '../sql';
import { type Derived, derivedTables, type Kind } from './derived';
import type { Schema } from './inspect';
import type { Events } from './small-table';

const SHARED =
  "event_timestamp, event_type, event_uuid, node_id, namespace, container_id, container_kind, image_name, k8s_namespace, k8s_pod, k8s_container, exit_code, '' AS exec_id";
const FAILURES = {
  kind: 'failures',
  type: FAILURE_TYPE,
  columns: `payload AS event_payload, map('${Attr.failureCause}', toString(cause), '${Res.workloadKind}', toString(workload_kind),
    '${Res.workloadName}', toString(workload), '${Res.workloadRevision}', toString(revision)) AS attributes`,
} as const;
const INCIDENTS = { kind: 'incidents', columns: "gap AS event_payload, map('', '') AS attributes" } as const;

const SOURCES: Partial<Record<Kind, readonly { kind: Kind; type: string; columns: string }[]>> = {
  workloads: [FAILURES, { ...INCIDENTS, type: 'TaskOOM' }],
  history: [FAILURES],
  nodes: [{ ...INCIDENTS, type: GAP_TYPE }],
};

/** These rows may name no cluster, and so would not replace a copy that does. */
const IS_COPIED: Partial<Record<Kind, (table: string) => string>> = {
  workloads: (table) => `event_uuid GLOBAL IN (SELECT event_uuid FROM ${table} WHERE kind != 'run')`,
  nodes: (table) => `cityHash64(event_uuid) GLOBAL IN (SELECT gap_id FROM ${table})`,
};

export function olderEvents(config: SchemaConfig, { engines, unclustered }: Schema, table: Derived): Events[] {
  const events = qualified(config.database, config.table);
  const isCopied = IS_COPIED[table.kind]?.(qualified(config.database, table.name)) ?? 'false';
  return (SOURCES[table.kind] ?? []).flatMap(({ kind, type, columns }) => {
    const { name } = derivedTables(config)[kind];
    if (!engines.has(name)) return [];
    const cluster = unclustered.has(name) ? "'' AS k8s_cluster" : 'k8s_cluster';
    const from = `(SELECT ${SHARED}, ${cluster},
  ${columns}
  FROM ${qualified(config.database, name)}
  WHERE event_type = '${type}' AND event_uuid GLOBAL NOT IN (SELECT event_uuid FROM ${events} WHERE event_type = '${type}')
    AND NOT (${isCopied}))`;
    return { from, where: 'true', cluster: 'e.k8s_cluster', filled: [] };
  });
}
