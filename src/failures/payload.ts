/** What a failure record says beside its cause, and those facts as words. */
import type { Sample } from './evidence/series';

/** Where a fact came from. `timing` says that no fact decided the cause. */
export type Source = 'events' | 'kernel_log' | 'cgroup' | 'cri' | 'docker' | 'kubernetes' | 'timing';

/** Whose memory ran out: the container's, that of a cgroup above it, or the node's. */
export type OomScope = 'container' | 'parent' | 'node';

export interface Oom {
  readonly scope?: OomScope;
  /** The parent's limit, if that is the scope. */
  readonly limit?: number;
  readonly process?: string;
  readonly pid?: number;
  readonly rss?: number;
}

export interface Memory {
  readonly peak: number;
  /** The rest is set for an OOM. The last sample is the kill. */
  readonly samples?: readonly Sample[];
  readonly shape?: 'growth' | 'spike' | 'startup';
  /** Where the growth or the leap began. */
  readonly onset?: Sample;
}

/** The error that a run printed. */
export interface Exception {
  readonly type?: string;
  readonly message?: string;
}

/** Sizes are in bytes. What is not known is left out. */
export interface Details {
  /** Kubernetes' own word for it. */
  readonly reason?: string;
  readonly exit_code?: number;
  readonly lifetime_ms?: number;
  readonly restart_count?: number;
  readonly memory_limit?: number;
  readonly message?: string;
  readonly exception?: Exception & { readonly fingerprint?: string };
  readonly log?: string;
  /** Log lines were asked for, and there were none to be had. */
  readonly no_log?: boolean;
  readonly oom?: Oom;
  readonly memory?: Memory;
  /** Of a lasting failure: when it began, in RFC 3339, and the id that all of its records share. */
  readonly since?: string;
  readonly spell?: string;
  readonly evidence: readonly Source[];
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** The top of a chart of a run's memory. */
export function ceilingOf({ memory, memory_limit }: Details): { bytes: number; label: string } {
  const bytes = Math.max(memory_limit ?? 0, memory?.peak ?? 0);
  return { bytes, label: `${formatBytes(bytes)} ${bytes === memory_limit ? 'limit' : 'peak'}` };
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
export function atLimit({ memory_limit, oom }: Details): string {
  if (oom?.scope === 'node') return 'when the node ran out of memory';
  if (oom?.scope === 'parent') return `at its parent cgroup's ${oom.limit ? `${formatBytes(oom.limit)} ` : ''}limit`;
  if (memory_limit === undefined) return '';
  // Without a scope, that it had a limit does not show that it reached it.
  return `${oom?.scope === 'container' ? 'at its' : 'with a'} ${formatBytes(memory_limit)} limit`;
}
