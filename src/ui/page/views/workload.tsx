import type { VNode } from 'preact';
import type { Answer } from '../../server/views/list';
import type { Story } from '../../server/views/workload';
import { FailureChart } from '../charts/failure-chart';
import { hasCurve, MemoryChart } from '../charts/memory-chart';
import { CauseLabel, NewMark, StateMark } from '../parts/causes';
import { Chips } from '../parts/filters';
import { Card, Crumbs, Figures, Pager } from '../parts/layout';
import { changed, Link, param, toView } from '../parts/location';
import { Empty } from '../parts/states';
import { clusterShown, fullName, NoSuch } from '../parts/subject';
import { Name, shortId } from '../parts/text';
import { Ago, timeText } from '../parts/time';
import { Bugs } from './bugs';
import { Evidence } from './evidence';
import { SpreadCard } from './spread';

/** Low, so that the evidence is in sight. */
const CHART_PX = 80;

type Props = { answer: Answer<'workload'> };

/** Each is a link that lists only its failures. */
function Causes({ story: { causes } }: { story: Story }): VNode {
  return (
    <Card title="Causes" aside={<small>Choose one to see only its failures.</small>}>
      <ul class="causes body">
        {causes.map(({ container, cause, failures, state, certainty, first_seen, new: mark }) => (
          <li key={`${container} ${cause}`}>
            <Link href={changed({ cause })}>
              <CauseLabel cause={cause} count={failures} />
            </Link>
            {certainty && <small> {certainty}</small>}
            {container && ' in '}
            {container && (
              <Link href={changed({ container })}>
                <Name of={container} />
              </Link>
            )}
            <small> since {timeText(first_seen)}</small>
            <StateMark state={state} /> <NewMark of={mark} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

function Told({ answer, story }: Props & { story: Story }): VNode {
  const { totals, spread, failures, asked_at: now } = answer;
  return (
    <>
      <p class="sentence">
        <Name of={story.sentence} />
        {story.earliest < Math.min(answer.since, story.causes[0]?.first_seen ?? 0) && (
          <small>
            {' '}
            The workload also failed in this way before this range, as early as {timeText(story.earliest)}.
          </small>
        )}
      </p>
      {story.notes.length > 0 && (
        <p class="notes">
          <Name of={story.notes.join(' ')} />
        </p>
      )}
      <Figures
        of={{
          Failures: totals.failures,
          Pods: totals.pods,
          Nodes: totals.nodes,
          'First seen': <Ago at={story.first_seen} now={now} />,
          'Last seen': <Ago at={story.last_seen} now={now} />,
        }}
      />
      {story.causes.length > 1 && <Causes story={story} />}
      {story.bugs.length > 0 && <Bugs story={story} />}
      {hasCurve(story.last) && (
        <Card title="Memory" aside={<small>Of the last run that was killed, without the page cache</small>}>
          <div class="body">
            <MemoryChart of={story.last} />
          </div>
        </Card>
      )}
      <FailureChart answer={answer} height={CHART_PX} />
      <div class="columns">
        <SpreadCard noun="revision" title="Revisions" spread={spread.revision} total={totals.failures} />
        <SpreadCard noun="image" title="Images" spread={spread.image} total={totals.failures} />
        <SpreadCard noun="node" title="Nodes" spread={spread.node} total={totals.failures} />
      </div>
      <Card title="Each failure" aside={<small>Latest first</small>}>
        {failures.rows.map((failure, index) => (
          <Evidence key={failure.id} failure={failure} answer={answer} isOpen={index === 0} />
        ))}
        <Pager of={failures} what="failures" at={now} total={totals.failures} />
      </Card>
    </>
  );
}

export function Head({ answer }: Partial<Props>): VNode {
  const { story, subject } = answer ?? {};
  const { cluster = '', namespace = '', workload = '', pod = '', container_id = '' } = subject ?? {};
  const [shown, part] = [answer && subject?.is_known && clusterShown(answer, cluster), pod || shortId(container_id)];
  return (
    <div class="title">
      <div>
        <Crumbs>
          <Link href={toView('failures')}>Failures</Link>
          {shown && (
            <Link href={toView('failures', { cluster: shown })}>
              <Name of={shown} />
            </Link>
          )}
          {namespace && (
            <Link href={toView('failures', { namespace, ...(shown && { cluster: shown }) })}>
              <Name of={namespace} />
            </Link>
          )}
          <Name of={story?.kind || 'Workload'} />
        </Crumbs>
        <h1>
          <Name of={workload || part || param('name')} /> <NewMark of={story?.causes[0]?.new} />
        </h1>
      </div>
      {answer && workload && part && (
        <p class="chips">
          <span class="quiet">
            Only <Name of={part} />.
          </span>
          <Link href={changed({ name: fullName(answer, cluster, namespace, workload) })}>See the whole workload</Link>
        </p>
      )}
      <Chips names={['cluster', 'node', 'pod', 'container', 'cause', 'search']} />
    </div>
  );
}

export function Body({ answer }: Props): VNode {
  if (answer.story) return <Told answer={answer} story={answer.story} />;
  if (!answer.subject?.is_known) return <NoSuch answer={answer} what="workload or pod" />;
  return (
    <>
      <Empty title="No failures were recorded under this name in this range">
        Choose a longer range, remove any filters, or <Link href={toView('failures')}>see what else is failing</Link>.
      </Empty>
      <FailureChart answer={answer} height={CHART_PX} />
    </>
  );
}
