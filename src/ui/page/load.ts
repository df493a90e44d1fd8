/** Asks the server for the view that the URL names, again when that changes, and again on a timer if it says so. */
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { parseDuration } from '../../config/duration';
import { type Problem, WRONG_TOKEN } from '../api';
import { LIMITS } from '../server/views/limits';
import type { Answer, ViewName } from '../server/views/list';
import { param, question } from './parts/location';
import { wasTokenGiven } from './parts/token';

/** By then the server has answered, if only that it gave up. */
const PATIENCE_MS = (LIMITS.seconds + 3) * 1000;

/** From the URL. A bare number is seconds. */
export function refreshMs(): number | undefined {
  const ms = Number(parseDuration(param('refresh').replace(/^\d+$/, '$&s'))) / 1e6;
  return ms >= 1000 && ms < 2 ** 31 ? ms : undefined;
}

const NO_SERVER: Problem = {
  title: "The page's server does not answer",
  advice: 'See that `containerd-collector ui` still runs. If it was started again, open the link that it printed.',
};

interface Outcome<Name extends ViewName> {
  readonly answer?: Answer<Name>;
  readonly problem?: Problem;
}

export interface Loaded<Name extends ViewName> extends Outcome<Name> {
  readonly isLoading: boolean;
  reload(): void;
}

async function ask<Name extends ViewName>(url: string, signal: AbortSignal): Promise<Outcome<Name>> {
  const response = await fetch(url, { signal }).catch(() => undefined);
  const body = await response?.json().catch(() => undefined);
  if (response?.ok && body?.source) return { answer: body };
  if (body?.needs_token && wasTokenGiven()) return { problem: WRONG_TOKEN };
  // Anything else is a proxy's, such as an error or a sign-in page.
  return {
    problem: body?.advice ? body : { ...NO_SERVER, detail: response && `HTTP ${response.status} from a proxy` },
  };
}

export function useAnswer<Name extends ViewName>(view: Name): Loaded<Name> {
  const url = `api/${view}?${question()}`;
  const [round, setRound] = useState(0);
  const [last, setLast] = useState<Outcome<Name> & { url?: string; round?: number }>({});
  const isLoading = last.url !== url || last.round !== round;
  const reload = (): void => setRound((before) => before + 1);

  // Before the first paint, so that the server works while the browser does.
  useLayoutEffect(() => {
    const asker = new AbortController();
    const timer = setTimeout(() => asker.abort(), PATIENCE_MS);
    let isWanted = true;
    void ask<Name>(url, asker.signal).then((outcome) => {
      clearTimeout(timer);
      if (!isWanted) return;
      // A failed refresh leaves the last answer up, but never one to another question.
      setLast((before) => ({ answer: before.url === url ? before.answer : undefined, ...outcome, url, round }));
    });
    return () => {
      isWanted = false;
      asker.abort();
    };
  }, [url, round]);

  const everyMs = last.answer?.is_live === false && !last.problem ? undefined : refreshMs();
  useEffect(() => {
    if (!everyMs || isLoading) return undefined;
    // Counted from the last answer, and not in a hidden tab, so that a slow server is not asked all the more.
    const onShow = (): unknown => document.hidden || reload();
    const timer = setTimeout(onShow, everyMs);
    document.addEventListener('visibilitychange', onShow);
    return () => {
      clearTimeout(timer);
      document.removeEventListener('visibilitychange', onShow);
    };
  }, [everyMs, isLoading]);

  return { answer: last.answer, problem: last.problem, isLoading, reload };
}
