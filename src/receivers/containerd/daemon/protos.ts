import { Root, type Type } from 'protobufjs';
import { packageFile } from '../../../model/product';
import { SECOND } from '../../../model/time';

let root: Root | undefined;

/** Parses the files on first use; protobufjs then generates a decoder for each type. */
export function protoType(name: string): Type {
  if (!root) {
    root = new Root().loadSync(packageFile('proto', 'services.proto'), { keepCase: true });
    root.resolveAll();
  }
  return root.lookupType(name);
}

export function decode<T>(type: string, bytes: Uint8Array): T {
  return protoType(`containerd.services.${type}`).decode(bytes) as T;
}

export function encode(type: string, message: object): Buffer {
  return Buffer.from(protoType(`containerd.services.${type}`).encode(message).finish());
}

export interface Timestamp {
  readonly seconds: number | { toNumber(): number };
  readonly nanos: number;
}

/** The last second whose nanoseconds fit 64 bits, in the year 2262. */
const LAST_SECOND = 9_223_372_035;

/** Undefined for what is no time: Go sends an unset one as the year 1. */
export function secondsOf(time: Timestamp | null | undefined): number | undefined {
  if (!time || time.nanos < 0 || time.nanos > 999_999_999) return undefined;
  const seconds = typeof time.seconds === 'number' ? time.seconds : time.seconds.toNumber();
  return seconds > 0 && seconds <= LAST_SECOND ? seconds : undefined;
}

export function timeOf(time: Timestamp | null | undefined): bigint | undefined {
  const seconds = secondsOf(time);
  return time && seconds !== undefined ? BigInt(seconds) * SECOND + BigInt(time.nanos) : undefined;
}

export interface Any {
  readonly type_url: string;
  readonly value: Uint8Array;
}

export interface Envelope {
  readonly timestamp: Timestamp | null;
  readonly namespace: string;
  readonly topic: string;
  readonly event: Any | null;
}

export type Labels = Readonly<Record<string, string>>;

export interface ContainerMessage {
  readonly id: string;
  readonly labels: Labels;
  readonly image: string;
  readonly spec: Any | null;
  readonly created_at: Timestamp | null;
  readonly extensions?: Readonly<Record<string, Any>>;
}

export const TaskStatus = { unknown: 0, created: 1, stopped: 3 } as const;

export interface Task {
  readonly id: string;
  readonly pid: number;
  readonly status: number;
  readonly exit_status: number;
  readonly exited_at: Timestamp | null;
}
