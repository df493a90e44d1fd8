/** Asks the server for the view that the URL names, again when that changes, and again on a timer if it says so. */
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { Answer, Problem } from '../api';
import { param, question, type ViewName } from './parts/location';

/** In seconds. */
export const REFRESHES = { '10s': 10, '30s': 30, '1m': 60, '5m': 300 } as const;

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
    void ask<Name>(url, asker.signal).then((outcome) => {
      if (asker.signal.aborted) return;
      // A failed refresh leaves the last answer up, but never one to another question.
      setLast((before) => ({ answer: before.url === url ? before.answer : undefined, ...outcome, url, round }));
    });
    return () => asker.abort();
  }, [url, round]);

  const seconds: number | undefined = new Map(Object.entries(REFRESHES)).get(param('refresh'));
  useEffect(() => {
    if (!seconds || isLoading) return undefined;
    // Counted from the last answer, and not in a hidden tab, so that a slow server is not asked all the more.
    const onShow = (): unknown => document.hidden || reload();
    const timer = setTimeout(onShow, seconds * 1000);
    document.addEventListener('visibilitychange', onShow);
    return () => {
      clearTimeout(timer);
      document.removeEventListener('visibilitychange', onShow);
    };
  }, [seconds, isLoading]);

  return { answer: last.answer, problem: last.problem, isLoading, reload };
}
