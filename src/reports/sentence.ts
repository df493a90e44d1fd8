/** What is wrong with a workload, in a sentence that a person can act on. It says only what the records do. */
import { type FailurePayload, isOfRun, verbAndDetail } from '../failures/causes';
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
const UNITS = [
  [86_400_000, 'a day'],
  [3_600_000, 'an hour'],
  [60_000, 'a minute'],
  [1000, 'a second'],
] as const;

function spoken(ms: number): string {
  const [size, one] = UNITS.find(([each]) => ms >= 2 * each || Math.abs(ms / each - 1) < 0.1) ?? UNITS[3];
  const count = (size > 1000 ? Math.round : Math.ceil)(ms / size);
  return count <= 1 ? one : `${count} ${one.replace(/^\w+ /, '')}s`;
}

/** Samples are not so exact as to have decimals. */
const about = (bytes: number): string => formatBytes(bytes).replace(/(?<=\d\d)\.\d/, '');

/** By the minute, unless that would be under a MiB. */
function rate(bytes: number, ms: number): string {
  const [size, unit] = UNITS.slice(0, 3).findLast(([each]) => (bytes * each) / ms >= 2 ** 20) ?? UNITS[0];
  return `${about((bytes * size) / ms)} ${unit}`;
}

function shapeOf({ memory, memory_limit, oom }: FailurePayload): string | undefined {
  const [end, top] = memory?.samples?.at(-1) ?? [];
  if (end === undefined || !top) return undefined;
  const [since = 0, base = 0] = memory?.onset ?? [];
  const reached = top === memory_limit ? `its ${formatBytes(top)} limit` : about(top);
  const where =
    { node: ', when the node ran out of memory', parent: ', when its parent cgroup was full' }[oom?.scope as string] ??
    '';
  if (memory?.shape === 'growth')
    return `grew by ${rate(top - base, end - since)} for ${spoken(end - since)}, up to ${reached}${where}`;
  if (memory?.shape === 'spike')
    return `ran for ${spoken(since)}, and then leapt from ${about(base)} to ${reached} within ${spoken(end - since)}${where}`;
  return memory?.shape === 'startup'
    ? `never fitted in ${reached}: it was killed within ${spoken(end)} of its start`
    : undefined;
}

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
    !shapeOf(payload) && detailOf(commonest),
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
  const [name, shape, count] = [container || workload, shapeOf(payload), countOf(commonest, total, node)];
  const before =
    previous_peak && payload.cause.startsWith('oom') ? ` The revision before peaked at ${about(previous_peak)}.` : '';
  const more = [shape && `It ${count}`, newsOf(commonest), changeOf(commonest)].flatMap((each) => each || []);
  return [`${name} ${shape ? `${shape}.` : count}${before}`, ...more];
}
