import { createLog, redact } from './log';

export type Kind = 'receiver' | 'exporter' | 'queue' | 'source';

/** `degraded` should pass by itself; `blocked` needs an operator; `unavailable` is optional, and nobody asked for it. */
export type Fault = keyof typeof FAULT_LEVELS;

const FAULT_LEVELS = { unavailable: 'info', degraded: 'warn', blocked: 'error' } as const;

export interface ComponentState {
  readonly kind: Kind;
  readonly id: string;
  readonly status: 'starting' | 'ok' | Fault;
  readonly since: string;
  readonly error?: string;
  /** Nothing else can end the fault. */
  readonly needs_restart?: true;
}

/** One component's state. It logs changes only, so an outage is told once however often we retry. */
export interface Health {
  ok(recovered?: string): void;
  fail(status: Fault, message: string, needsRestart?: boolean): void;
  close(): void;
}

const MAX_FAULTS_LOGGED = 8;
const states = new Map<Health, ComponentState>();

export function trackHealth(kind: Kind, id: string): Health {
  const log = createLog(id);
  const logged = new Set<string>();
  let state: ComponentState = { kind, id, status: 'starting', since: new Date().toISOString() };

  function set(status: ComponentState['status'], error?: string, needsRestart = false): void {
    const since = status === state.status ? state.since : new Date().toISOString();
    state = { kind, id, status, since, error, ...(needsRestart && { needs_restart: true }) };
    if (states.has(health)) states.set(health, state);
  }

  const health: Health = {
    ok(recovered) {
      if (state.status === 'ok') return;
      if (logged.size > 0 && recovered) log.info(recovered);
      logged.clear();
      set('ok');
    },
    fail(status, message, needsRestart) {
      set(status, redact(message), needsRestart);
      // Ports, counts and ids vary between reports of one fault.
      const fault = status + message.replace(/[0-9a-f-]*\d[0-9a-f-]*/g, '');
      if (logged.has(fault) || (logged.size >= MAX_FAULTS_LOGGED && status !== 'blocked')) return;
      if (logged.size >= 2 * MAX_FAULTS_LOGGED) return;
      logged.add(fault);
      log[FAULT_LEVELS[status]](message);
    },
    close: () => void states.delete(health),
  };
  states.set(health, state);
  return health;
}

/** The state of something optional that a component reads. It is listed only once it has failed. */
export interface SourceHealth {
  ok(): void;
  fail(message: string, needsRestart?: boolean): void;
  close(): void;
}

/** A source that is only a default is missing on many nodes, which is no fault. */
export function trackSource(id: string, wasAskedFor: boolean): SourceHealth {
  let health: Health | undefined;
  let closed = false;
  return {
    ok: () => health?.ok('it can be read again'),
    fail(message, needsRestart) {
      if (closed) return;
      health ??= trackHealth('source', id);
      health.fail(wasAskedFor ? 'degraded' : 'unavailable', message, needsRestart);
    },
    close() {
      closed = true;
      health?.close();
    },
  };
}

export function componentStates(): ComponentState[] {
  return [...states.values()];
}
