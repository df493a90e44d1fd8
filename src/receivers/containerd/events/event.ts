import type { Labels, Timestamp } from '../daemon/protos';

/** The fields of any payload that we look at. */
export interface Message {
  readonly container_id?: string;
  readonly sandbox_id?: string;
  readonly id?: string;
  readonly exec_id?: string;
  readonly pid?: number;
  readonly exit_status?: number;
  /** Text in an inferred event. */
  readonly exited_at?: Timestamp | string | null;
  readonly image?: string;
  readonly labels?: Labels;
  readonly name?: string;
  readonly digest?: string;
  readonly key?: string;
}

/** What is known of an inferred event beyond its payload. */
export interface Inference {
  /** Set if its time is only the latest possible. */
  readonly notBefore?: bigint;
  /** CRI gave its time, and an exit's status. */
  readonly fromCri?: boolean;
  /** CRI says that its run had an OOM at some time. */
  readonly hadOom?: boolean;
}

export interface Event {
  readonly id: string;
  readonly time: bigint;
  readonly observedTime: bigint;
  readonly namespace: string;
  readonly topic: string;
  /** The short name, such as TaskOOM. */
  readonly type: string;
  /** Undefined if the type is unknown or the payload broken. */
  readonly message: Message | undefined;
  readonly payload: string;
  /** Empty if the event is about no container. */
  readonly containerId: string;
  /** Set if containerd did not send it to us, and we worked it out. */
  readonly inferred: Inference | undefined;
}

/** The exec that the event is about, or "" if it is about the container's own process. */
export function execIdOf({ type, message, containerId }: Event): string {
  if (type !== 'TaskExit' && type !== 'TaskDelete') return message?.exec_id ?? '';
  return message?.id === containerId ? '' : (message?.id ?? '');
}
