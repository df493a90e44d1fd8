/** What was recorded on a real node: containerd's events and answers, the kernel's kills, containers' memory, and pods' logs and objects. */

import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { splitTime, toMillis } from '../model/time';
import {
  type Any,
  type ContainerMessage,
  decode,
  type Envelope,
  encode,
  protoType,
  type Timestamp,
  timeOf,
} from '../receivers/containerd/daemon/protos';
import { type Objects, shiftedObjects } from './api';

export interface Recording {
  readonly version: string;
  readonly envelopes: readonly Buffer[];
  /** Replies to Containers/Get, by `namespace/id`. */
  readonly containers: ReadonlyMap<string, Buffer>;
  /** CRI's replies about the containers that ended, by id. */
  readonly statuses: ReadonlyMap<string, Buffer>;
  /** Each record, after its time in milliseconds since the epoch. */
  readonly kernelLog: readonly (readonly [number, string])[];
  /** Text, by path. */
  readonly files: Readonly<Record<string, string>>;
  /** By cgroup, each reading after its time in milliseconds since the epoch. */
  readonly memory: Readonly<Record<string, readonly (readonly [number, number])[]>>;
  readonly objects: Objects;
  /** How many failure records the collector on that node made. */
  readonly failures: number;
}

type Encoded = Record<string, string>;

const decoded = (replies: Encoded = {}): Map<string, Buffer> =>
  new Map(Object.entries(replies).map(([key, text]) => [key, Buffer.from(text, 'base64')]));

export function readRecording(path: string): Recording {
  const bytes = readFileSync(path);
  const file = JSON.parse((path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
  return {
    ...{ kernelLog: [], files: {}, memory: {}, objects: {}, failures: 0, ...file },
    envelopes: file.envelopes.map((text: string) => Buffer.from(text, 'base64')),
    containers: decoded(file.containers),
    statuses: decoded(file.statuses),
  };
}

function edited<T>(replies: ReadonlyMap<string, Buffer>, type: string, edit: (reply: T) => void): Map<string, Buffer> {
  return new Map(
    [...replies].map(([key, bytes]) => {
      const reply = decode<T & object>(type, bytes);
      edit(reply);
      return [key, encode(type, reply)];
    }),
  );
}

/** The same recording, with every time in it moved so that it ends at `end`. */
export function shifted(recording: Recording, end: bigint): Recording {
  const envelopes = recording.envelopes.map((bytes) => decode<Envelope>('Envelope', bytes));
  const by = end - (timeOf(envelopes.at(-1)?.timestamp) ?? end);
  function shift(stamp: Timestamp | null | undefined): void {
    const time = timeOf(stamp);
    if (!stamp || time === undefined) return;
    const [seconds, nanos] = splitTime(time + by);
    Object.assign(stamp, { seconds, nanos });
  }
  for (const { timestamp, event } of envelopes) {
    shift(timestamp);
    if (!event || !/\.(TaskExit|TaskDelete|SandboxExit)$/.test(event.type_url)) continue;
    const type = protoType(event.type_url);
    const message = type.decode(event.value);
    shift((message as { exited_at?: Timestamp }).exited_at);
    Object.assign(event, { value: type.encode(message).finish() });
  }
  return {
    ...recording,
    envelopes: envelopes.map((envelope) => encode('Envelope', envelope)),
    containers: edited<{ container: ContainerMessage }>(recording.containers, 'ContainerResponse', ({ container }) =>
      shift(container.created_at),
    ),
    statuses: edited<{ status: Record<string, unknown> }>(
      recording.statuses,
      'ContainerStatusResponse',
      ({ status }) => {
        for (const key of ['started_at', 'finished_at'])
          if (`${status[key]}` !== '0') status[key] = `${BigInt(`${status[key]}`) + by}`;
      },
    ),
    kernelLog: recording.kernelLog.map(([time, line]) => [time + toMillis(by), line]),
    memory: Object.fromEntries(
      Object.entries(recording.memory).map(([cgroup, readings]) => [
        cgroup,
        readings.map(([time, bytes]) => [time + toMillis(by), bytes]),
      ]),
    ),
    objects: shiftedObjects(recording.objects, toMillis(by)),
  };
}

/** The same recording, with the node's files below `root`. */
export function rootedAt(recording: Recording, root: string): Recording {
  const prefix = JSON.stringify(root).slice(1, -1);
  function move(any: Any | null): void {
    const json = Buffer.from(any?.value ?? [])
      .toString()
      .replace(/"(?:source|LogPath)":"/g, (key) => key + prefix);
    if (any) Object.assign(any, { value: Buffer.from(json) });
  }
  return {
    ...recording,
    containers: edited<{ container: ContainerMessage }>(recording.containers, 'ContainerResponse', ({ container }) => {
      for (const any of [container.spec, ...Object.values(container.extensions ?? {})]) move(any);
    }),
    files: Object.fromEntries(Object.entries(recording.files).map(([path, text]) => [root + path, text])),
  };
}
