/** Says that a receiver runs, so that a node on which nothing happens is not taken for one that fell silent. */
import { ownRecord } from '../../failures/record';
import {
  HEARTBEAT_TOPIC,
  HEARTBEAT_TYPE,
  type HeartbeatPayload,
  MISSED_BEATS,
  type Starting,
  VITAL_SOURCES,
} from '../../model/heartbeat';
import type { LogRecord } from '../../model/record';
import { now, toMillis } from '../../model/time';
import type { Origin } from './spells';

/** A source that begins or ceases to work is told this soon, and no more often. */
const LOOK_MS = 5000;

export interface Pulse extends Pick<HeartbeatPayload, 'sources' | 'node' | 'drained'> {
  /** In milliseconds since the epoch. */
  readonly judgedUntil?: number;
}

interface Parts extends Origin {
  /** 0 for no heartbeats. */
  readonly intervalMs: number;
  pulse(): Pulse;
  /** Is given the time of the heartbeat before. */
  starting?(after: number): Starting[] | undefined;
  emit(record: LogRecord): void;
}

export interface Heartbeats {
  /** Sends the last one. */
  stop(): void;
}

const vitalsOf = ({ sources }: Pulse): string => VITAL_SOURCES.map((name) => sources[name]).join();

export function startHeartbeats({ intervalMs, pulse, starting, emit, idOf, resource }: Parts): Heartbeats {
  if (intervalMs === 0) return { stop: () => {} };
  let last: { at: number; since: number; vitals: string } | undefined;

  function beat(stopping?: true): void {
    const [time, found] = [now(), pulse()];
    const [at, vitals, { judgedUntil, ...rest }] = [toMillis(time), vitalsOf(found), found];
    const follows = last && at >= last.at && at - last.at <= MISSED_BEATS * intervalMs ? last : undefined;
    // A change came at some time since the last one.
    const since = !follows ? at : follows.vitals === vitals ? follows.since : follows.at;
    const payload: HeartbeatPayload = {
      interval_ms: Math.ceil(intervalMs),
      ...rest,
      since: new Date(since).toISOString(),
      judged_until: judgedUntil ? new Date(judgedUntil).toISOString() : undefined,
      starting: starting?.(last?.at ?? 0),
      stopping,
    };
    last = { at, since, vitals };
    // Two clusters may have nodes of one name, whose clocks agree.
    const id = idOf(Buffer.from(JSON.stringify([`${time}`, `${process.hrtime.bigint()}`])));
    const sentence = stopping ? 'the collector stops' : 'the collector runs';
    emit(
      ownRecord({ id, time, namespace: '', resource: resource() }, HEARTBEAT_TOPIC, HEARTBEAT_TYPE, payload, sentence),
    );
  }

  beat();
  const timers = [
    setInterval(() => beat(), intervalMs).unref(),
    setInterval(() => vitalsOf(pulse()) === last?.vitals || beat(), LOOK_MS).unref(),
  ];
  return {
    stop() {
      timers.forEach(clearInterval);
      beat(true);
    },
  };
}
