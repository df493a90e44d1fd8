/** Answers a view. Each opens a reader of its own and closes it, so the embedded store is free for a collector between two. */
import type { CallOptions, Reader } from '../../clickhouse/connections/connection';
import { inTurn } from '../../model/blocking';
import { askerOn } from '../../reports/asker';
import { caveatsOf, schemaCaveats } from '../../reports/caveats';
import type { Question } from '../../reports/question';
import { QUESTIONS } from '../../reports/questions/list';
import { asTyped, type Subject as Found, findSubject, type Match, nameOf, narrowedTo } from '../../reports/subject';
import type { Target } from '../../service/clickhouse';
import type { Envelope, Subject } from '../api';
import { commandFor, type Flag } from './command';
import { REFUSALS, Refused } from './problems';
import { coverageOf } from './views/coverage';
import { LIMITS } from './views/limits';
import { VIEWS } from './views/list';
import { type Request, requestOf } from './views/request';
import type { View } from './views/view';

export interface Backend {
  readonly target: Target;
  /** Those that lead `report` to the same tables. */
  readonly flags: readonly Flag[];
  /** Those that would too, but may hold a secret. */
  readonly omitted?: readonly string[];
  readonly isRecording?: boolean;
}

export interface Api {
  answer(name: string, search: URLSearchParams, asker: AbortSignal): Promise<Envelope>;
  /** Resolves once every reader is closed. */
  idle(): Promise<unknown>;
}

const MOST_OTHERS = 20;

function subjectOf({ matches, nearest }: Found, shown: Match | undefined, hasClusters: boolean): Subject {
  const { cluster = '', scope: namespace = '', workload = '', pod = '', id: container_id = '' } = shown ?? {};
  const names = new Set(matches.map((match) => nameOf(match, hasClusters)));
  if (shown) names.delete(nameOf(shown, hasClusters));
  const others = [...names, ...nearest].slice(0, MOST_OTHERS);
  return { is_known: shown !== undefined, others, cluster, namespace, workload, pod, container_id };
}

/** Of several things that a name could mean, a view shows one, and never mixes them. */
async function ask(reader: Reader, view: View<object>, request: Request, backend: Backend): Promise<Envelope> {
  const [{ config }, { filter: given, name, now }] = [backend.target, request];
  const asker = await askerOn(reader, config, given);
  const found = view.subject && (await findSubject(asker, name, view.subject, given));
  const shown = found?.matches.find(({ scope }) => scope === request.namespace) ?? found?.matches[0];
  const filter = shown ? narrowedTo([shown], given) : view.subject ? asTyped(name, view.subject, given) : given;
  const { observed, ...data } = await view.answer({ ...request, filter, asker });
  const [{ relations }, hasClusters] = [asker, observed.row.clusters.length > 1];
  // The charts show the others.
  const caveats = (QUESTIONS[view.reports[0]] as Question).caveats?.filter(
    (each) => each === 'unjudged' || each === 'noKubernetes',
  );
  const known = { coverage: observed.row, filter, relations, isEmpty: false };
  const asked = { ...given, cluster: hasClusters ? filter.cluster : given.cluster };
  return {
    ...{ asked_at: now, since: filter.since.getTime(), until: filter.until.getTime(), is_live: request.isLive },
    subject: found ? subjectOf(found, shown, hasClusters) : null,
    coverage: coverageOf(observed, now),
    ...data,
    warnings: [...schemaCaveats(relations, config.table), ...caveatsOf(caveats ?? [], known)],
    source: {
      store: reader.name,
      is_recording: backend.isRecording ?? false,
      commands: view.reports.map((report) =>
        commandFor(report, shown ? nameOf(shown, false) : name, asked, backend.flags),
      ),
      omitted: backend.omitted ?? [],
      queries: asker.asked,
    },
  };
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
      const request = requestOf(search, view.takes, view.subject !== undefined, Date.now());
      if (reads.size >= LIMITS.views) throw new Refused(REFUSALS.busy);
      const late = new AbortController();
      const timer = setTimeout(() => late.abort(new Refused(REFUSALS.slow)), LIMITS.seconds * 1000);
      const answer = read((reader) => ask(reader, view, request, backend), AbortSignal.any([asker, late.signal]));
      return answer.finally(() => clearTimeout(timer));
    },
    idle: () => Promise.all(reads),
  };
}
