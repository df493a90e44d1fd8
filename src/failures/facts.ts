/** What is known of a run when it is judged, and what a rule can say. Times are in milliseconds since the epoch. */
import type { ObjectEvent } from '../kubernetes/events';
import type { Pod, PodContainer, Termination } from '../kubernetes/pod';
import { type Finding, SIGKILL_STATUS } from './runs';

export interface Moment {
  readonly time: number;
  /** Set if it fell in a gap, somewhere between this and `time`. */
  readonly notBefore?: number;
  /** When we learnt of it. Waiting is counted from here. */
  readonly seenAt: number;
}

export interface EndFacts extends Moment {
  readonly status?: number;
  /** From the exit to the deletion of its task. */
  readonly cleanupMs?: number;
}

export interface KillFacts extends Moment {
  /** The victim was the container's own process, or its whole group. */
  readonly certain: boolean;
  /** `time` is only the latest possible. */
  readonly untimed?: boolean;
}

/** What the node shows of the run's pod. */
export interface SandboxFacts {
  /** That of its workload, or of the one below an operator's. */
  readonly kind: string;
  readonly graceMs?: number;
  /** This container's. */
  readonly createdAt: number;
  /** The other containers that ran in its sandbox. */
  readonly others: readonly { readonly createdAt: number; readonly end?: Pick<EndFacts, 'time' | 'cleanupMs'> }[];
  /** The sandbox's. */
  readonly end?: Moment;
  /** It is a step of Tekton's, and an earlier one has failed. */
  readonly followsFailedStep?: boolean;
}

/** What the API server has shown. */
export interface ApiFacts {
  /** Since when the watch has worked, or has not. */
  readonly watch: { readonly isLive: boolean; readonly since: number };
  /** When the watch last came back after a failure. The kubelet may have lost the server too, and with it some Events. */
  readonly backAt?: number;
  /** When it last went on after an end of any kind. The server may have been away too briefly for us to notice. */
  readonly resumedAt?: number;
  /** Both undefined if we do not know the pod, or it went in a way that we did not see. */
  readonly pod?: Pod;
  readonly container?: PodContainer;
  /** The first update of the pod that showed the run to be over. */
  readonly told?: { readonly at: number; readonly isDeleting: boolean; readonly termination?: Termination };
  /** When we first saw that the pod was being deleted. */
  readonly deletionSeenAt?: number;
  /** When we saw a change for which the kubelet would stop the run. */
  readonly doomedAt?: number;
  /** The execs that had failed in a row by its end. */
  readonly failedExecs?: { readonly count: number; readonly lastStatus: number };
  /** The pod's Events, if we have asked. `list` is undefined if there was no answer. */
  readonly events?: { readonly list?: readonly ObjectEvent[]; readonly at: number; readonly looks: number };
}

export interface RunFacts {
  /** The container's. */
  readonly name?: string;
  readonly restartCount?: number;
  readonly lifetimeMs?: number;
  readonly end: EndFacts;
  /** Set if it never started. */
  readonly startError?: string;
  readonly kills: readonly KillFacts[];
  /** It was started again. `changed`: with another image or other resources, and so on purpose. */
  readonly restart?: { readonly time: number; readonly changed: boolean; readonly inNewSandbox?: boolean };
  /** The container was deleted, and so cannot be started again, unless it is a pod's. */
  readonly removed: boolean;
  /** The machine has been started again since the end. */
  readonly isBeforeBoot?: boolean;
  /** Docker or nerdctl says that somebody stopped it. */
  readonly stopRequested?: boolean;
  /** Set for Docker's containers if it can be asked. */
  readonly docker?: { readonly isAsked: boolean; readonly startError?: string; readonly isByPolicy?: boolean };
  readonly pod?: SandboxFacts;
  /** The container's run before this one, if Kubernetes' facts decided its cause. */
  readonly previous?: Finding & { readonly time: number; readonly status?: number; readonly lifetimeMs?: number };
  /** Undefined with no access to the API server. */
  readonly api?: ApiFacts;
}

/** The sources that are too costly to ask about every run. */
export type Askable = 'docker' | 'kubernetes';

export type Verdict = Finding | 'none' | { readonly waitUntil: number } | { readonly ask: Askable };

/** Undefined if it has nothing to say. `now` is the time up to which we have all of containerd's events. */
export type Rule = (facts: RunFacts, now: number) => Verdict | undefined;

export const after = <T>(deadline: number, now: number, verdict: T): T | { waitUntil: number } =>
  now >= deadline ? verdict : { waitUntil: deadline };

export const isFinding = (verdict: Verdict | undefined): verdict is Finding =>
  typeof verdict === 'object' && 'cause' in verdict;

/** What a process gives when it is asked to stop: success, SIGINT, SIGKILL after the grace period, and SIGTERM. */
export const isStop = ({ status }: EndFacts): boolean => [0, 130, SIGKILL_STATUS, 143].some((each) => each === status);
