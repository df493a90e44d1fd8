/** The failure record's public form, which the receiver writes and the reports read. */
import { eventNameOf } from './record';

export const FAILURE_TOPIC = '/collector/failure';
export const FAILURE_TYPE = 'ContainerFailure';
export const FAILURE_EVENT_NAME = eventNameOf(FAILURE_TOPIC);

export const CAUSES = ['oom_killed', 'oom_survived', 'start_failed', 'crashed', 'restarted'] as const;
export type Cause = (typeof CAUSES)[number];

/** Where a fact came from. */
export type Source = 'events' | 'kernel_log' | 'cgroup' | 'cri' | 'docker';

/** Whose memory ran out: the container's, that of a cgroup above it, or the node's. */
export type OomScope = 'container' | 'parent' | 'node';

/** Sizes are in bytes. What is not known is left out. */
export interface FailurePayload {
  readonly cause: Cause;
  readonly exit_code?: number;
  readonly lifetime_ms?: number;
  readonly restart_count?: number;
  readonly memory_limit?: number;
  readonly message?: string;
  readonly log?: string;
  readonly evidence: readonly Source[];
  readonly oom?: {
    readonly scope?: OomScope;
    /** The parent's limit, if that is the scope. */
    readonly limit?: number;
    readonly process?: string;
    readonly pid?: number;
    readonly rss?: number;
  };
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** The signals that end containers, by the numbers that x86 and Arm share. */
const SIGNALS: Readonly<Record<number, string>> = {
  1: 'SIGHUP',
  2: 'SIGINT',
  3: 'SIGQUIT',
  4: 'SIGILL',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  7: 'SIGBUS',
  8: 'SIGFPE',
  9: 'SIGKILL',
  11: 'SIGSEGV',
  13: 'SIGPIPE',
  15: 'SIGTERM',
};

export function formatStatus(status: number): string {
  const signal = SIGNALS[status - 128];
  return signal ? `status ${status}, ${signal}` : `status ${status}`;
}

const STATUSES: Readonly<Record<number, string>> = {
  0: 'a clean exit',
  126: "a shell's status for a command that cannot be run",
  127: "a shell's status for a command that was not found",
  129: 'its terminal hung up',
  130: 'it was interrupted',
  131: 'it was told to quit',
  132: 'it ran an illegal instruction',
  133: 'it hit a trap or a breakpoint',
  134: 'it aborted, as after a failed assertion',
  135: 'it made a bad access to memory or to a mapped file',
  136: 'it made an arithmetic error',
  137: 'it was killed outright',
  139: 'it touched memory that is not its own',
  141: 'it wrote to a closed pipe',
  143: 'it was asked to stop',
  255: "the program's own error, or an exit whose status containerd did not learn",
};

/** What an exit status means by convention. */
export function explainStatus(status: number): string {
  const number = status - 128;
  const meaning =
    STATUSES[status] ?? (number > 0 && number <= 64 ? `it got signal ${number}` : "the program's own error");
  return SIGNALS[number] ? `${SIGNALS[number]}: ${meaning}` : meaning;
}

/** Where memory ran out, as a phrase. Empty if that is not known. */
export function atLimit({ memory_limit, oom }: FailurePayload): string {
  if (oom?.scope === 'node') return 'when the node ran out of memory';
  if (oom?.scope === 'parent') return `at its parent cgroup's ${oom.limit ? `${formatBytes(oom.limit)} ` : ''}limit`;
  if (memory_limit === undefined) return '';
  // Without a scope, that it had a limit does not show that it reached it.
  return `${oom?.scope === 'container' ? 'at its' : 'with a'} ${formatBytes(memory_limit)} limit`;
}

const ranOutOfMemory = (payload: FailurePayload): string =>
  `${payload.oom?.scope === 'node' ? 'was hit' : 'ran out of memory'} ${atLimit(payload)}`.trimEnd();

/** What happened, to follow the container's name. It has users' text as it came. */
export function describeFailure(payload: FailurePayload): string {
  const { cause, exit_code, message, oom } = payload;
  const withStatus = exit_code === undefined ? '' : ` with ${formatStatus(exit_code)}`;
  switch (cause) {
    case 'oom_killed':
      return `${ranOutOfMemory(payload)}${oom?.process ? `: ${oom.process} was killed` : ' and was killed'}`;
    case 'oom_survived':
      return `${ranOutOfMemory(payload)}: ${oom?.process ?? 'a process'} was killed, and the container lived on`;
    case 'start_failed':
      return `could not be started${message ? `: ${message}` : ''}`;
    case 'crashed':
      return `crashed${withStatus}`;
    case 'restarted':
      return `ended${withStatus}, and was started again`;
    // A processor has changed the cause.
    default:
      return `failed${withStatus}`;
  }
}
