/** Answers a view. Each opens a reader of its own and closes it, so the embedded store is free for a collector between two. */
import type { CallOptions, Reader } from '../../clickhouse/connections/connection';
import { inTurn } from '../../model/blocking';
import { caveats, findRelations } from '../../reports/answer';
import { REPORTS } from '../../reports/queries';
import type { Target } from '../../service/clickhouse';
import type { Envelope, Views } from '../api';
import { commandFor, type Flag } from './command';
import { REFUSALS, Refused } from './problems';
import { LIMITS } from './views/limits';
import { nodesView } from './views/nodes';
import { overview } from './views/overview';
import { podView } from './views/pod';
import { type Question, questionOf } from './views/question';
import { contextOf, type View } from './views/view';
import { workloadView } from './views/workload';

export interface Backend {
  readonly target: Target;
  /** Those that lead `report` to the same tables. */
  readonly flags: readonly Flag[];
  readonly isRecording?: boolean;
}

export interface Api {
  answer(name: string, search: URLSearchParams, asker: AbortSignal): Promise<Envelope>;
  /** Resolves once every reader is closed. */
  idle(): Promise<unknown>;
}

const VIEWS: { [Name in keyof Views]: View<Views[Name]> } = {
  failures: overview,
  workload: workloadView,
  pod: podView,
  nodes: nodesView,
};

async function ask(reader: Reader, view: View<object>, question: Question, backend: Backend): Promise<Envelope> {
  const { filter } = question;
  // Every view shows the nodes' coverage, which reads all three small tables.
  const relations = await findRelations(reader, backend.target.config, { report: REPORTS.nodes, filter });
  const context = contextOf(reader, relations, question);
  const [data, warnings] = await Promise.all([
    view.answer(context),
    caveats(reader, relations, REPORTS[view.reports[0]], filter),
  ]);
  const commands = view.reports.map((name) => commandFor(name, filter, backend.flags));
  const source = { store: reader.name, is_recording: backend.isRecording ?? false, commands, queries: context.queries };
  const range = { since: filter.since.getTime(), until: filter.until.getTime() };
  return { asked_at: question.now, ...range, ...data, warnings, source };
}

export function apiOn(backend: Backend): Api {
  const { target } = backend;
  const reads = new Set<Promise<unknown>>();

  /** Resolves with the answer, which does not wait for the reader to close. */
  function read<T>(use: (reader: Reader) => Promise<T>, signal: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      const done = new AbortController();
      // Node warns of a leak when one signal has the listeners of all the queries.
      const options = (): CallOptions => ({ signal: AbortSignal.any([signal, done.signal]) });
      signal.addEventListener('abort', () => reject(signal.reason), { once: true });
      const run = (): Promise<void> =>
        target.read(
          (reader) =>
            use({ ...reader, select: (sql, params) => reader.select(sql, params, options()) })
              .then(resolve, reject)
              // When one query fails, the others are still running.
              .finally(() => done.abort()),
          { isOneOfMany: true },
        );
      // Views that overlapped could keep the store from a collector for ever.
      const closed: Promise<unknown> = (target.config.endpoint.includes('embedded') ? inTurn('ui', run) : run())
        .catch(reject)
        .finally(() => reads.delete(closed));
      reads.add(closed);
    });
  }

  return {
    async answer(name, search, asker) {
      const view = new Map<string, View<object>>(Object.entries(VIEWS)).get(name);
      if (!view) throw new Refused(REFUSALS.notFound);
      const question = questionOf(search, view.takes, Date.now());
      if (reads.size >= LIMITS.views) throw new Refused(REFUSALS.busy);
      const late = new AbortController();
      const timer = setTimeout(() => late.abort(new Refused(REFUSALS.slow)), LIMITS.seconds * 1000);
      const answer = read((reader) => ask(reader, view, question, backend), AbortSignal.any([asker, late.signal]));
      return answer.finally(() => clearTimeout(timer));
    },
    idle: () => Promise.all(reads),
  };
}
