/** What is wrong with a workload, in a sentence that a person can act on. It says only what the records do. */
import { type FailurePayload, isOfRun, verbAndDetail } from '../failures/causes';
import { about, shapeInWords } from '../failures/memory-words';
import { formatBytes } from '../failures/payload';
import { counted, quotedStart } from '../model/wording';
import type { Bug, Previous } from './bugs';
import type { FailuresRow } from './questions/failures';

/** Its commonest cause. */
export interface Commonest
  extends Pick<FailuresRow, 'workload' | 'container' | 'cause' | 'failures' | 'pods' | 'new' | 'state' | 'certainty'>,
    Partial<Previous> {
  readonly bugs?: readonly Bug[];
  /** These three are of its last failure. */
  readonly payload: FailurePayload;
  readonly last_revision?: string;
  readonly last_image?: string;
}

/** The one node that it fails on, and how many it runs on. */
export interface OneNode {
  readonly name: string;
  readonly of: number;
}

const ERROR_SHOWN = 160;

const times = (count: number): string => ['once', 'twice'][count - 1] ?? `${count} times`;

const quoted = ({ error }: Bug): string => quotedStart(error, ERROR_SHOWN);

const withErrors = ({ bugs = [] }: Commonest): Bug[] => bugs.filter(({ error }) => error);

function detailOf(commonest: Commonest): string {
  const [{ failures, payload }, [bug]] = [commonest, withErrors(commonest)];
  if (bug) return `, ${bug.failures < failures ? `${times(bug.failures)} ` : ''}with ${quoted(bug)}`;
  const [, detail] = verbAndDetail(payload);
  return detail && `, ${failures === 1 ? '' : 'most recently '}${detail}`;
}

/** What an old bug's count would hide. */
function newsOf(commonest: Commonest): string | undefined {
  const [main] = withErrors(commonest);
  const bug = withErrors(commonest).find((each) => each.new && each.new !== commonest.new);
  return (
    bug && `${bug === main ? 'That error' : `The error ${quoted(bug)}`} is ${bug.new.replace('with', 'with revision')}.`
  );
}

function countOf(commonest: Commonest, total: number, node: OneNode | undefined): string {
  const { failures, pods, payload } = commonest;
  const revision = /^new with (.*)/s.exec(commonest.new)?.[1];
  return [
    `${commonest.certainty ? 'probably ' : ''}${verbAndDetail(payload)[0]} ${times(failures)}`,
    pods > 1 && ` in ${pods} pods`,
    // One pod is on one node in any case.
    pods > 1 && node && `, all on ${node.name} (one of its ${node.of} nodes)`,
    !shapeInWords(payload) && detailOf(commonest),
    commonest.state === 'ongoing' && '; that still holds',
    revision && `; this is new with revision ${revision}`,
    total > failures && `${revision ? ', and' : ';'} the workload had ${counted(total - failures, 'other failure')}`,
    '.',
  ]
    .filter(Boolean)
    .join('');
}

/** A pod's spec can name an image more briefly than containerd does. */
const briefName = (image: string): string => image.replace(/^docker\.io\/(library\/)?|:latest$/g, '');

/** What came with the revision of the last failure. */
function changeOf(row: Commonest): string | undefined {
  const {
    previous_revision,
    previous_image = '',
    previous_limit,
    previous_peak,
    last_revision,
    last_image = '',
    payload,
  } = row;
  if (!previous_revision) return undefined;
  // A record with a peak and no limit shows that there was none. One with neither shows nothing.
  const isKnown =
    (previous_limit || previous_peak) && (payload.memory_limit || payload.memory) && isOfRun(payload.cause);
  const [was, is] = [previous_limit, payload.memory_limit].map((limit) => (limit ? formatBytes(limit) : 'none'));
  const changes = [
    previous_image &&
      last_image &&
      (briefName(previous_image) === briefName(last_image)
        ? 'kept the image'
        : `changed the image from ${previous_image} to ${last_image}`),
    isKnown &&
      (was === is ? is !== 'none' && 'kept the memory limit' : `changed the memory limit from ${was} to ${is}`),
  ].filter(Boolean);
  return changes.length > 0 ? `Revision ${last_revision} ${changes.join(', and ')}.` : undefined;
}

/** The lead, and what follows it. `total` counts all of the workload's failures. */
export function sentencesOn(commonest: Commonest, total: number, node?: OneNode): [lead: string, ...more: string[]] {
  const { container, workload, payload, previous_peak } = commonest;
  const [name, shape, count] = [container || workload, shapeInWords(payload), countOf(commonest, total, node)];
  const before =
    previous_peak && payload.cause.startsWith('oom') ? ` The revision before peaked at ${about(previous_peak)}.` : '';
  const more = [shape && `It ${count}`, newsOf(commonest), changeOf(commonest)].flatMap((each) => each || []);
  return [`${name} ${shape ? `${shape}.` : count}${before}`, ...more];
}
