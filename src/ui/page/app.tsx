import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../model/wording';
import type { ViewName } from '../server/views/list';
import { useAnswer } from './load';
import { currentView, param, resume, useLocation } from './parts/location';
import { SourcePanel } from './parts/source';
import { Failed, Loading, Notice } from './parts/states';
import { Namesakes } from './parts/subject';
import { Header, Toolbar } from './toolbar';
import { type Drawn, VIEWS } from './views/list';

function Shown<Name extends ViewName>({ view }: { view: Name }): VNode {
  const { answer, problem, isLoading, reload } = useAnswer(view);
  const { Head, Body }: Drawn<Name> = VIEWS[view];
  useLayoutEffect(() => void (answer && !isLoading && resume()), [answer, isLoading]);
  return (
    <>
      <Toolbar answer={answer} isLoading={isLoading} reload={reload} />
      <Head answer={answer} />
      {problem && <Failed problem={problem} staleSince={answer?.asked_at} retry={reload} />}
      {!answer && !problem && <Loading />}
      {answer && (
        <div class="view" aria-busy={isLoading}>
          {answer.warnings.map((warning) => (
            <Notice key={warning}>
              <b>Warning:</b> {printable(warning)}.
            </Notice>
          ))}
          <Namesakes answer={answer} />
          <Body answer={answer} />
          <SourcePanel source={answer.source} />
        </div>
      )}
    </>
  );
}

export function App(): VNode {
  useLocation();
  const view = currentView();
  const title = printable(param('name')) || view.replace(/^./, (first) => first.toUpperCase());
  const main = useRef<HTMLElement>(null);
  const hasMoved = useRef(false);
  useLayoutEffect(() => {
    // The link that had the focus is gone, and a keyboard would start again from the top.
    if (hasMoved.current) main.current?.focus({ preventScroll: true });
    hasMoved.current = true;
  }, [view, title]);
  useEffect(() => {
    document.title = `${title} · containerd-collector`;
  }, [title]);
  return (
    <>
      <Header />
      <main ref={main} tabIndex={-1}>
        <Shown key={`${view} ${title}`} view={view} />
      </main>
    </>
  );
}
