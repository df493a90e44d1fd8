import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../model/wording';
import type { Answer, Views } from '../api';
import { useAnswer } from './load';
import { currentView, param, scrollAsBefore, useLocation, type ViewName } from './parts/location';
import { SourcePanel } from './parts/source';
import { Failed, Loading, Notice } from './parts/states';
import { Header, Toolbar } from './toolbar';
import { NodesView } from './views/nodes';
import { OverviewView } from './views/overview';
import { PodView } from './views/pod';
import { WorkloadView } from './views/workload';

const VIEWS: { [Name in keyof Views]: (props: { answer: Answer<Name> }) => VNode } = {
  failures: OverviewView,
  workload: WorkloadView,
  pod: PodView,
  nodes: NodesView,
};

function Shown<Name extends ViewName>({ view, title }: { view: Name; title: string }): VNode {
  const { answer, problem, isLoading, reload } = useAnswer(view);
  const View: (props: { answer: Answer<Name> }) => VNode = VIEWS[view];
  useLayoutEffect(scrollAsBefore, [answer !== undefined]);
  return (
    <>
      <Toolbar answer={answer} isLoading={isLoading} reload={reload} />
      {problem && <Failed problem={problem} staleSince={answer?.asked_at} retry={reload} />}
      {!answer && !problem && <Loading title={title} />}
      {answer && (
        <div class="view" aria-busy={isLoading}>
          {answer.warnings.map((warning) => (
            <Notice key={warning}>
              <b>Warning:</b> {printable(warning)}.
            </Notice>
          ))}
          <View answer={answer} />
          <SourcePanel source={answer.source} />
        </div>
      )}
    </>
  );
}

export function App(): VNode {
  useLocation();
  const view = currentView();
  const title = { failures: 'Failures', nodes: 'Nodes' }[view as string] ?? printable(param('name'));
  const main = useRef<HTMLElement>(null);
  const hasMoved = useRef(false);
  useEffect(() => {
    document.title = `${title} · containerd-collector`;
    // The link that had the focus is gone, and a keyboard would start again from the top.
    if (hasMoved.current) main.current?.focus({ preventScroll: true });
    hasMoved.current = true;
  }, [view, title]);
  return (
    <>
      <Header />
      <main ref={main} tabIndex={-1}>
        <Shown key={`${view} ${title}`} view={view} title={title} />
      </main>
    </>
  );
}
