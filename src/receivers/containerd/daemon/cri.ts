/** The replies of CRI, the kubelet's interface, which containerd serves on the same socket. */
import type { PodStatus } from '../../common/pod-details';
import { decode } from './protos';

const STATES = ['created', 'running', 'exited'] as const;

export interface ContainerStatus {
  readonly state: (typeof STATES)[number] | 'unknown';
  /** 0 if it never started. */
  readonly startedAt: bigint;
  readonly finishedAt: bigint;
  readonly exitCode: number;
  /** Such as Error, StartError or OOMKilled. */
  readonly reason: string;
  readonly message: string;
}

interface StatusMessage {
  readonly state: number;
  readonly started_at: object | number;
  readonly finished_at: object | number;
  readonly exit_code: number;
  readonly reason: string;
  readonly message: string;
}

export function containerStatusIn(reply: Buffer): ContainerStatus | undefined {
  const { status } = decode<{ status: StatusMessage | null }>('ContainerStatusResponse', reply);
  if (!status) return undefined;
  const { exit_code: exitCode, reason, message } = status;
  // With the reason Unknown, containerd has lost the task, and makes up the exit code.
  const state = reason === 'Unknown' ? 'unknown' : (STATES[status.state] ?? 'unknown');
  const [startedAt, finishedAt] = [BigInt(`${status.started_at}`), BigInt(`${status.finished_at}`)];
  return { state, startedAt, finishedAt, exitCode, reason, message };
}

export function podStatusIn(reply: Buffer): PodStatus | undefined {
  return decode<{ status: PodStatus | null }>('PodSandboxStatusResponse', reply).status ?? undefined;
}
