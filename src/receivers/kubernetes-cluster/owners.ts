/** The failures of what makes pods: a Job past its deadline, and an owner that may not create them. */

import type { Trouble } from '../../failures/pod-rules';
import { LASTING } from '../../failures/timing';
import type { ObjectEvent } from '../../kubernetes/events';
import { at, conditionOf, labelsAt, nameAt, numberAt, timeAt } from '../../kubernetes/json';
import { remarkOf } from '../../kubernetes/pod';
import { workloadOf } from '../../kubernetes/workload';
import type { Sufferer } from '../common/spells';

export interface Troubled {
  readonly uid: string;
  readonly who: Sufferer;
  readonly troubles: readonly Trouble[];
}

/** Named as its pods would be. */
function suffererOf(json: unknown, kind: string): Sufferer {
  const [name = '', namespace = ''] = ['name', 'namespace'].map((key) => nameAt(json, 'metadata', key));
  const labels = labelsAt(json, 'spec', 'template', 'metadata', 'labels');
  const createdAt = timeAt(json, 'metadata', 'creationTimestamp') ?? 0;
  return {
    pod: { namespace },
    workload: workloadOf({ name, labels, annotations: {}, createdAt, node: '', controller: { kind, name } }),
  };
}

/** FailureTarget comes at the deadline, and Failed only once its pods have ended. */
const failureOf = (job: unknown): unknown =>
  conditionOf(job, 'FailureTarget', 'True') ?? conditionOf(job, 'Failed', 'True');

/** Undefined unless it ran past its deadline. Its pods tell of any other failure. */
export function cutJob(json: unknown): Troubled | undefined {
  const { reason, message, since } = remarkOf(failureOf(json)) ?? {};
  if (reason !== 'DeadlineExceeded' || since === undefined) return undefined;
  const trouble: Trouble = { cause: 'deadline_exceeded', reason, message, since, isExact: true };
  return { uid: nameAt(json, 'metadata', 'uid') ?? '', who: suffererOf(json, 'Job'), troubles: [trouble] };
}

const countAt = (json: unknown, ...path: string[]): number => numberAt(json, ...path) ?? 0;
const lacksReplicas = (json: unknown): boolean =>
  countAt(json, 'status', 'replicas') < countAt(json, 'spec', 'replicas');

function podsWanted(job: unknown): number {
  const [completions, succeeded] = [numberAt(job, 'spec', 'completions'), countAt(job, 'status', 'succeeded')];
  // With no number of completions, a Job starts no more pods once one has succeeded.
  const left = completions === undefined ? (succeeded > 0 ? 0 : Number.POSITIVE_INFINITY) : completions - succeeded;
  return Math.min(countAt(job, 'spec', 'parallelism'), left);
}

/** The kinds that create pods: where they are, and whether one has fewer than it wants. */
export const CREATORS: ReadonlyMap<string, { group: string; resource: string; lacksPods(json: unknown): boolean }> =
  new Map([
    ['ReplicaSet', { group: '/apis/apps/v1', resource: 'replicasets', lacksPods: lacksReplicas }],
    ['StatefulSet', { group: '/apis/apps/v1', resource: 'statefulsets', lacksPods: lacksReplicas }],
    ['ReplicationController', { group: '/api/v1', resource: 'replicationcontrollers', lacksPods: lacksReplicas }],
    [
      'DaemonSet',
      {
        group: '/apis/apps/v1',
        resource: 'daemonsets',
        lacksPods: (json) =>
          countAt(json, 'status', 'currentNumberScheduled') < countAt(json, 'status', 'desiredNumberScheduled'),
      },
    ],
    [
      'Job',
      {
        group: '/apis/batch/v1',
        resource: 'jobs',
        lacksPods: (json) =>
          !failureOf(json) &&
          at(json, 'spec', 'suspend') !== true &&
          !conditionOf(json, 'Complete', 'True') &&
          countAt(json, 'status', 'active') < podsWanted(json),
      },
    ],
  ]);

export interface Creator {
  readonly uid: string;
  readonly who: Sufferer;
  readonly lacksPods: boolean;
  /** When its controller began to fail, if it says so. */
  readonly failsSince: number | undefined;
}

export function cutCreator(json: unknown, kind: string): Creator {
  return {
    uid: nameAt(json, 'metadata', 'uid') ?? '',
    who: suffererOf(json, kind),
    lacksPods: !at(json, 'metadata', 'deletionTimestamp') && CREATORS.get(kind)?.lacksPods(json) === true,
    failsSince: remarkOf(conditionOf(json, 'ReplicaFailure', 'True'))?.since,
  };
}

/** An owner can lack pods for other reasons, as a StatefulSet that starts them in turn, so its last try must have failed. */
export function refusalOf({ lacksPods, failsSince }: Creator, events: readonly ObjectEvent[], now: number): Trouble[] {
  const of = (reason: string): ObjectEvent[] =>
    events.filter((event) => event.reason === reason).sort((a, b) => b.lastAt - a.lastAt);
  const createdAt = of('SuccessfulCreate')[0]?.lastAt ?? 0;
  const refusals = of('FailedCreate').filter(({ lastAt }) => lastAt > createdAt);
  const [last] = refusals;
  if (!lacksPods || !last || last.lastAt < now - LASTING.refusal) return [];
  const since = failsSince ?? Math.max(createdAt, Math.min(...refusals.map(({ firstAt }) => firstAt)));
  return [{ cause: 'setup_failed', reason: last.reason, message: last.message, since, isExact: true }];
}
