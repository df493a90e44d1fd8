import type { VNode } from 'preact';
import type { Answer, Story } from '../../api';
import { FailureChart } from '../charts/failure-chart';
import { NewMark } from '../parts/causes';
import { Chips } from '../parts/filters';
import { Card, Crumbs, Figures, Pager } from '../parts/layout';
import { Link, nameParts, param, toView } from '../parts/location';
import { BareName, Empty } from '../parts/states';
import { Name } from '../parts/text';
import { Ago, timeText } from '../parts/time';
import { Evidence } from './evidence';
import { SpreadCard } from './spread';

/** Low, so that the evidence is in sight. */
const CHART_PX = 80;

type Props = { answer: Answer<'workload'> };

function Told({ answer, story }: Props & { story: Story }): VNode {
  const { totals, spread, failures, asked_at: now } = answer;
  return (
    <>
      <p class="sentence">
        <Name of={story.sentence} />
        {story.earliest < answer.since && (
          <small>
            {' '}
            The workload also failed in this way before this range, as early as {timeText(story.earliest)}.
          </small>
        )}
      </p>
      <Figures
        of={{
          Failures: totals.failures,
          Pods: totals.pods,
          Nodes: totals.nodes,
          'First seen': <Ago at={story.first_seen} now={now} />,
          'Last seen': <Ago at={story.last_seen} now={now} />,
        }}
      />
      <FailureChart answer={answer} height={CHART_PX} />
      <div class="columns">
        <SpreadCard noun="revision" title="Revisions" spread={spread.revision} total={totals.failures} />
        <SpreadCard noun="image" title="Images" spread={spread.image} total={totals.failures} />
        <SpreadCard noun="node" title="Nodes" spread={spread.node} total={totals.failures} />
      </div>
      <Card title="Each failure" aside={<small>Latest first</small>}>
        {failures.rows.map((failure, index) => (
          <Evidence key={failure.id} failure={failure} isOpen={index === 0} />
        ))}
        <Pager of={failures} what="failures" total={totals.failures} />
      </Card>
    </>
  );
}

export function WorkloadView({ answer }: Props): VNode {
  const { story } = answer;
  const [namespace = '', workload = param('name')] = nameParts();
  return (
    <>
      <div class="title">
        <div>
          <Crumbs>
            <Link href={toView('failures')}>Failures</Link>
            {namespace && (
              <Link href={toView('failures', { namespace })}>
                <Name of={namespace} />
              </Link>
            )}
            <Name of={story?.kind || 'Workload'} />
          </Crumbs>
          <h1>
            <Name of={workload} /> {story && <NewMark causes={story.causes} />}
          </h1>
        </div>
        <Chips names={['node', 'pod', 'cause', 'search']} />
      </div>
      {story ? (
        <Told answer={answer} story={story} />
      ) : (
        <>
          <Empty title="No failures were recorded under this name in this range">
            Choose a longer range, remove any filters, or{' '}
            <Link href={toView('failures')}>see what else is failing</Link>.<BareName />
          </Empty>
          <FailureChart answer={answer} height={CHART_PX} />
        </>
      )}
    </>
  );
}
