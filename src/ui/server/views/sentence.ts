/** One sentence on what is wrong with a workload. It tells of its commonest failure, and says only what the records do. */
import { type FailurePayload, verbAndDetail } from '../../../failures/causes';
import { counted } from '../../../model/wording';
import type { CauseCount, Spread } from '../../api';

export interface Commonest extends CauseCount {
  readonly workload: string;
  readonly pods: number;
  /** Of its last failure. */
  readonly payload: FailurePayload;
}

/** `total` counts all of the workload's failures, and `nodes` is their spread. */
export function sentenceOn(commonest: Commonest, total: number, nodes: Spread): string {
  const { container, workload, cause, failures, pods, payload } = commonest;
  const [verb, detail] = verbAndDetail({ ...payload, cause });
  const [worst] = nodes.top;
  const revision = /^new with (.*)/s.exec(commonest.new)?.[1];
  return [
    `${container || workload} ${commonest.certainty ? 'probably ' : ''}${verb} ${['once', 'twice'][failures - 1] ?? `${failures} times`}`,
    pods > 1 && ` in ${pods} pods`,
    // One pod is on one node in any case.
    pods > 1 &&
      nodes.failing === 1 &&
      !nodes.unsought &&
      nodes.sound > 0 &&
      `, all on ${worst?.value} (one of its ${nodes.sound + 1} nodes)`,
    detail && `, ${failures === 1 ? '' : 'most recently '}${detail}`,
    commonest.state === 'ongoing' && '; that still holds',
    revision && `; this is new with revision ${revision}`,
    total > failures && `${revision ? ', and' : ';'} the workload had ${counted(total - failures, 'other failure')}`,
    '.',
  ]
    .filter(Boolean)
    .join('');
}
