/** The records by which a node is known to report, and to have joined or left. */

export const HEARTBEAT_TOPIC = '/collector/heartbeat';
export const HEARTBEAT_TYPE = 'CollectorHeartbeat';

export const JOINED_TYPE = 'NodeJoined';
export const LEFT_TYPE = 'NodeLeft';

/** A node that has missed this many heartbeats is silent. */
export const MISSED_BEATS = 3;

export type SourceState = 'ok' | 'failing' | 'off';

/** Without one of these, whole kinds of failure go unseen. */
export const VITAL_SOURCES = ['containerd', 'failures', 'kubernetes'] as const;
export type VitalSource = (typeof VITAL_SOURCES)[number];

/**
 * A revision of a workload with a pod that was not up, at some time since the heartbeat before. One with no name stands for
 * those that found no room in the list.
 */
export interface Starting {
  readonly namespace?: string;
  readonly workload?: string;
  readonly revision?: string;
  /** When the oldest such pod was made. */
  readonly since: string;
  /** When the last of them came up, ended, was deleted or got a node. Absent while one has not. */
  readonly until?: string;
  /** One came up, or ran to its end. */
  readonly was_up?: true;
}

export interface HeartbeatPayload {
  readonly interval_ms: number;
  /** From then on, none was missed and the vital sources were as they are. So one row can stand for all of those. */
  readonly since: string;
  /** Whatever ended before this time has its verdict. */
  readonly judged_until?: string;
  readonly starting?: readonly Starting[];
  readonly sources: Readonly<Record<string, SourceState | undefined>>;
  /** Kubernetes' name for the node, if that is not its id. */
  readonly node?: string;
  /** No workloads run but the node's own. */
  readonly drained?: true;
  readonly stopping?: true;
}
