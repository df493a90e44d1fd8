/** One sentence on what is wrong with a workload. It tells of its commonest failure, and says only what the records do. */
import { atLimit, type FailurePayload, formatStatus } from '../../../model/failure';
import { counted, duration } from '../../../model/wording';
import type { CauseCount, Spread } from '../../api';

const MESSAGE_SHOWN = 120;

export interface Commonest extends CauseCount {
  readonly workload: string;
  readonly pods: number;
  /** Of its last failure. */
  readonly payload: FailurePayload;
}

function withStatus({ exit_code, lifetime_ms }: FailurePayload): string {
  const status = exit_code === undefined ? '' : `with ${formatStatus(exit_code).replace(/, (.*)/, ' ($1)')}`;
  return `${status}${lifetime_ms === undefined ? '' : ` after ${duration(lifetime_ms)}`}`.trim();
}

/** A runtime wraps its error in many others, so the end says most. */
function withMessage({ message }: FailurePayload): string {
  if (!message) return '';
  const end = [...message].slice(-MESSAGE_SHOWN).join('');
  return `with “${end === message ? end : `…${end.replace(/^.*?: /, '')}`}”`;
}

const WORDS: ReadonlyMap<string, readonly [verb: string, detail: (payload: FailurePayload) => string]> = new Map([
  ['oom_killed', ['was OOM-killed', atLimit]],
  ['oom_survived', ['lost a process to an OOM kill', atLimit]],
  ['start_failed', ['failed to start', withMessage]],
  ['crashed', ['crashed', withStatus]],
  ['restarted', ['ended and was started again', withStatus]],
]);

/** `total` counts all of the workload's failures, and `nodes` is their spread. */
export function sentenceOn(commonest: Commonest, total: number, nodes: Spread): string {
  const { container, workload, cause, failures, pods, payload } = commonest;
  const [verb, detailOf] = WORDS.get(cause) ?? ['failed', withStatus];
  const [worst] = nodes.top;
  const revision = /^new with (.*)/s.exec(commonest.new)?.[1];
  const detail = detailOf(payload);
  return [
    `${container || workload} ${verb} ${['once', 'twice'][failures - 1] ?? `${failures} times`}`,
    pods > 1 && ` in ${pods} pods`,
    // One pod is on one node in any case.
    pods > 1 &&
      nodes.failing === 1 &&
      nodes.sound > 0 &&
      `, all on ${worst?.value} (one of its ${nodes.sound + 1} nodes)`,
    detail && `, ${failures === 1 ? '' : 'most recently '}${detail}`,
    revision && `; this is new with revision ${revision}`,
    total > failures && `${revision ? ', and' : ';'} the workload had ${counted(total - failures, 'other failure')}`,
    '.',
  ]
    .filter(Boolean)
    .join('');
}
