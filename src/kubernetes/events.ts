/** Kubernetes' Events, cut down to what we use. Events of one kind are one object, with a count. */
import { kubernetesMessage } from '../model/runtime-message';
import type { Collection } from './client';
import { at, nameAt, numberAt, textAt, timeAt } from './json';

export interface ObjectEvent {
  readonly reason: string;
  readonly message: string;
  readonly isWarning: boolean;
  /** Set if it is about one of a pod's containers. */
  readonly container?: string;
  /** In milliseconds since the epoch, and mostly cut to whole seconds. */
  readonly firstAt: number;
  readonly lastAt: number;
  readonly count: number;
}

export function eventsOf(namespace: string, uid: string): Collection {
  return {
    path: `/api/v1/namespaces/${encodeURIComponent(namespace)}/events`,
    fieldSelector: `involvedObject.uid=${uid}`,
  };
}

export function cutEvent(json: unknown): ObjectEvent | undefined {
  const firstAt = timeAt(json, 'firstTimestamp') ?? timeAt(json, 'eventTime');
  const reason = nameAt(json, 'reason');
  if (firstAt === undefined || !reason) return undefined;
  // The kubelet puts these words before the tenth message that differs from the others of its reason.
  const message = textAt(json, 'message')?.replace('(combined from similar events): ', '');
  return {
    reason,
    message: kubernetesMessage(message) ?? '',
    isWarning: at(json, 'type') === 'Warning',
    container: /\{(.+)\}$/.exec(nameAt(json, 'involvedObject', 'fieldPath') ?? '')?.[1],
    firstAt,
    lastAt: timeAt(json, 'series', 'lastObservedTime') ?? timeAt(json, 'lastTimestamp') ?? firstAt,
    count: numberAt(json, 'series', 'count') ?? numberAt(json, 'count') ?? 1,
  };
}
