import { createLog, redact } from './log';

export type Kind = 'receiver' | 'exporter' | 'queue';

export interface ComponentState {
  readonly kind: Kind;
  readonly id: string;
  /** `degraded` should pass by itself; `blocked` needs an operator. */
  readonly status: 'starting' | 'ok' | 'degraded' | 'blocked';
  readonly since: string;
  readonly error?: string;
}

/** One component's state. It logs changes only, so an outage is told once however often we retry. */
export interface Health {
  ok(recovered?: string): void;
  fail(status: 'degraded' | 'blocked', message: string): void;
  close(): void;
}

const MAX_FAULTS_TOLD = 8;
const states = new Map<Health, ComponentState>();

export function trackHealth(kind: Kind, id: string): Health {
  const log = createLog(id);
  const told = new Set<string>();
  let state: ComponentState = { kind, id, status: 'starting', since: new Date().toISOString() };

  function set(status: ComponentState['status'], error?: string): void {
    state = { kind, id, status, since: status === state.status ? state.since : new Date().toISOString(), error };
    if (states.has(health)) states.set(health, state);
  }

  const health: Health = {
    ok(recovered) {
      if (state.status === 'ok') return;
      if (told.size > 0 && recovered) log.info(recovered);
      told.clear();
      set('ok');
    },
    fail(status, message) {
      set(status, redact(message));
      // Ports, counts and ids vary between reports of one fault.
      const fault = status + message.replace(/[0-9a-f-]*\d[0-9a-f-]*/g, '');
      if (told.has(fault) || (told.size >= MAX_FAULTS_TOLD && status !== 'blocked')) return;
      if (told.size >= 2 * MAX_FAULTS_TOLD) return;
      told.add(fault);
      log[status === 'blocked' ? 'error' : 'warn'](message);
    },
    close: () => void states.delete(health),
  };
  states.set(health, state);
  return health;
}

export function componentStates(): ComponentState[] {
  return [...states.values()];
}
