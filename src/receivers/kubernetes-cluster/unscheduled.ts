/** Pods that have no node. */
import { troublesOf } from '../../failures/pod-rules';
import { listAt, textAt, timeAt } from '../../kubernetes/json';
import type { PodReader } from '../common/pod-details';
import { seePod } from '../common/pods';
import type { Troubled } from './owners';

export class Unscheduled {
  reader: PodReader | undefined;
  /** Those that a scheduling gate holds back. Their condition keeps its time when they are let go. */
  private readonly gated = new Set<string>();

  cut(json: unknown): Troubled | undefined {
    if (textAt(json, 'spec', 'nodeName')) return undefined;
    const { pod, who } = seePod(json, false, this.reader);
    const { uid } = pod;
    const troubles = troublesOf(pod);
    if (pod.unscheduled?.reason === 'SchedulingGated') this.gated.add(uid);
    if (!this.gated.has(uid)) return troubles.length > 0 ? { uid, who, troubles } : undefined;
    if (troubles.length > 0) this.gated.delete(uid);
    // The time of this very update, which a second replica has too.
    const since =
      Math.max(0, ...listAt(json, 'metadata', 'managedFields').map((each) => timeAt(each, 'time') ?? 0)) || Date.now();
    return { uid, who, troubles: troubles.map((trouble) => ({ ...trouble, since })) };
  }

  forget(uid: string): void {
    this.gated.delete(uid);
  }
}
