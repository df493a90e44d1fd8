/** One row for each cause. The records, the terminal, the page, the dashboard and the alert rules all take it from here. */
import { duration, quotedStart } from '../model/wording';
import { atLimit, type Details, formatStatus } from './payload';

export interface CauseRow {
  /**
   * `run`: it ends a container's run, or its start. `kill`: the run goes on. `pod`: it ends a whole pod, or a Job.
   * `lasting`: it is a state, which is told again while it holds.
   */
  readonly kind: 'run' | 'kill' | 'pod' | 'lasting';
  readonly label: string;
  /** In the light theme, and in the dark one. */
  readonly colours: readonly [string, string];
  /** An SVG path on a tile of 6 by 6, so that no cause is known by its colour alone. */
  readonly pattern: string;
  /** What people call it, and so search for. */
  readonly words: readonly string[];
  /** To follow a name, and to be followed by "3 times". */
  readonly verb: string;
  /** To follow that. */
  readonly detail: (details: Details) => string;
  /** What happened once, if that is not the verb, the reason and the message. */
  readonly told?: (details: Details) => string;
}

const MESSAGE_SHOWN = 120;

const withStatus = ({ exit_code }: Details): string =>
  exit_code === undefined ? '' : ` with ${formatStatus(exit_code)}`;

function statusAndAge({ exit_code, lifetime_ms }: Details): string {
  const status = exit_code === undefined ? '' : `with ${formatStatus(exit_code).replace(/, (.*)/, ' ($1)')}`;
  return `${status}${lifetime_ms === undefined ? '' : ` after ${duration(lifetime_ms)}`}`.trim();
}

/** A runtime wraps its error in many others, so the end says most. */
function endOfMessage({ message }: Details): string {
  if (!message) return '';
  const end = [...message].slice(-MESSAGE_SHOWN).join('');
  return `with “${end === message ? end : `…${end.replace(/^.*?: /, '')}`}”`;
}

function startOfMessage({ message, reason }: Details): string {
  if (!message) return reason ? `with the reason ${reason}` : '';
  return `with ${quotedStart(message, MESSAGE_SHOWN)}`;
}

const ranOutOfMemory = (details: Details): string =>
  `${details.oom?.scope === 'node' ? 'was hit' : 'ran out of memory'} ${atLimit(details)}`.trimEnd();

const ROWS = {
  oom_killed: {
    kind: 'run',
    label: 'OOM-killed',
    colours: ['#d92d3a', '#f2555f'],
    pattern: '',
    words: ['OOMKilled', 'out of memory'],
    verb: 'was OOM-killed',
    detail: atLimit,
    told: (details) =>
      `${ranOutOfMemory(details)}${details.oom?.process ? `: ${details.oom.process} was killed` : ' and was killed'}`,
  },
  oom_survived: {
    kind: 'kill',
    label: 'OOM, survived',
    colours: ['#cf5fa6', '#ef94cd'],
    pattern: 'M2 2h2v2H2z',
    words: ['out of memory'],
    verb: 'lost a process to an OOM kill',
    detail: atLimit,
    told: (details) =>
      `${ranOutOfMemory(details)}: ${details.oom?.process ?? 'a process'} was killed, and the container lived on`,
  },
  start_failed: {
    kind: 'run',
    label: 'Failed to start',
    colours: ['#6b4bd0', '#a68cfa'],
    pattern: 'M0 0h3v3H0zM3 3h3v3H3z',
    words: ['StartError', 'RunContainerError', 'ContainerCannotRun'],
    verb: 'failed to start',
    detail: endOfMessage,
    told: ({ message }) => `could not be started${message ? `: ${message}` : ''}`,
  },
  crashed: {
    kind: 'run',
    label: 'Crashed',
    colours: ['#d97a06', '#f2a33a'],
    pattern: 'M0 2h6v1H0z',
    words: ['CrashLoopBackOff'],
    verb: 'crashed',
    detail: statusAndAge,
    told: (details) => `crashed${withStatus(details)}`,
  },
  restarted: {
    kind: 'run',
    label: 'Restarted',
    colours: ['#1f86c2', '#54b3ea'],
    pattern: 'M0 0h2l4 4v2zM0 4l2 2H0z',
    words: ['CrashLoopBackOff'],
    verb: 'ended and was started again',
    detail: statusAndAge,
    told: (details) => `ended${withStatus(details)}, and was started again`,
  },
  probe_failed: {
    kind: 'run',
    label: 'Probe failed',
    colours: ['#0b8577', '#3cc7b3'],
    pattern: 'M2 0h1v6H2z',
    words: ['CrashLoopBackOff', 'Unhealthy', 'health check'],
    verb: 'was killed for a failed probe',
    detail: startOfMessage,
    told: ({ reason, message }) =>
      `was killed for its failed ${reason ? `${reason.toLowerCase()} ` : ''}probe${message ? `: ${message}` : ''}`,
  },
  hook_failed: {
    kind: 'run',
    label: 'Hook failed',
    colours: ['#96602b', '#cf9c68'],
    pattern: 'M4 0h2L0 6V4zM6 4v2H4z',
    words: ['CrashLoopBackOff', 'PostStartHookError'],
    verb: 'was killed for its failed postStart hook',
    detail: () => '',
    told: () => 'was killed for its failed postStart hook',
  },
  evicted: {
    kind: 'pod',
    label: 'Evicted',
    colours: ['#9c1458', '#e26a9d'],
    pattern: 'M0 2h2V0h1v2h3v1H3v3H2V3H0z',
    words: ['eviction', 'DiskPressure', 'MemoryPressure'],
    verb: 'was evicted',
    detail: startOfMessage,
  },
  preempted: {
    kind: 'pod',
    label: 'Preempted',
    colours: ['#3648b8', '#8897f5'],
    pattern: 'M1 5l2-4 2 4z',
    words: ['preemption', 'priority'],
    verb: 'was preempted',
    detail: startOfMessage,
  },
  deadline_exceeded: {
    kind: 'pod',
    label: 'Deadline exceeded',
    colours: ['#7d7a08', '#c9c53f'],
    pattern: 'M3 1l2 2-2 2-2-2z',
    words: ['activeDeadlineSeconds', 'timeout'],
    verb: 'ran past its deadline',
    detail: startOfMessage,
  },
  image_pull_failed: {
    kind: 'lasting',
    label: 'Image pull failed',
    colours: ['#a333c2', '#d585ee'],
    pattern: 'M0 0h6v3H0z',
    words: ['ImagePullBackOff', 'ErrImagePull'],
    verb: 'could not get its image',
    detail: endOfMessage,
  },
  setup_failed: {
    kind: 'lasting',
    label: 'Set-up failed',
    colours: ['#3d8a25', '#7fcb63'],
    pattern: 'M0 0h3v6H0z',
    words: ['ContainerCreating', 'Pending'],
    verb: 'could not be set up',
    detail: endOfMessage,
  },
  not_ready: {
    kind: 'lasting',
    label: 'Not ready',
    colours: ['#b8480f', '#f58a58'],
    pattern: 'M1 1h1v1H1zM4 4h1v1H4z',
    words: ['NotReady', 'Unhealthy', 'readiness'],
    verb: 'was not ready',
    detail: startOfMessage,
  },
  unschedulable: {
    kind: 'lasting',
    label: 'Unschedulable',
    colours: ['#3f6070', '#8fb4c6'],
    pattern: 'M1 1h4v4H1zM2 2v2h2V2z',
    words: ['FailedScheduling', 'Pending'],
    verb: 'could not be scheduled',
    detail: startOfMessage,
  },
} satisfies Record<string, CauseRow>;

export type Cause = keyof typeof ROWS;
export const CAUSES = Object.keys(ROWS) as [Cause, ...Cause[]];

export interface FailurePayload extends Details {
  readonly cause: Cause;
}

/** A processor may have made the cause any text. */
export function rowOf(cause: Cause): CauseRow;
export function rowOf(cause: string): CauseRow | undefined;
export function rowOf(cause: string): CauseRow | undefined {
  return Object.hasOwn(ROWS, cause) ? ROWS[cause as Cause] : undefined;
}

export const causesOf = (kind: CauseRow['kind']): Cause[] => CAUSES.filter((cause) => ROWS[cause].kind === kind);

export const isProbable = ({ evidence }: Pick<Details, 'evidence'>): boolean => evidence.includes('timing');

/** What happened, to follow the name of the container or the pod. It has users' text as it came. */
export function describeFailure(payload: FailurePayload): string {
  const { reason, message } = payload;
  const row = rowOf(payload.cause as string);
  if (!row) return `failed${withStatus(payload)}`;
  return row.told?.(payload) ?? `${row.verb}${reason ? ` (${reason})` : ''}${message ? `: ${message}` : ''}`;
}

export function verbAndDetail(payload: FailurePayload): [verb: string, detail: string] {
  const { verb = 'failed', detail = statusAndAge } = rowOf(payload.cause as string) ?? {};
  return [verb, detail(payload)];
}

/** Whether it befalls a container's run, and not a whole pod or one that is stuck. */
export const isOfRun = (cause: string): boolean => ['run', 'kill'].includes(rowOf(cause)?.kind ?? '');

/** Its run had a log, and nobody asked for it. */
export const lacksLogLines = ({ cause, log, no_log }: FailurePayload): boolean =>
  !log && !no_log && cause !== 'start_failed' && isOfRun(cause);
