import type { VNode } from 'preact';
import { counted } from '../../../model/wording';
import type { Answer } from '../../server/views/list';
import type { PodEvent } from '../../server/views/pod';
import { laneOf, lifetimeText, outcomeText, RunChart } from '../charts/run-chart';
import { CauseLabel } from '../parts/causes';
import { Card, Crumbs, Pager, Table } from '../parts/layout';
import { changed, go, Link, NO_FILTERS, param, toView } from '../parts/location';
import { Empty } from '../parts/states';
import { clusterShown, fullName, NoSuch } from '../parts/subject';
import { Name, shortId } from '../parts/text';
import { Time } from '../parts/time';
import { Evidence } from './evidence';

type Props = { answer: Answer<'pod'> };

function Runs({ answer }: Props): VNode {
  const { rows } = answer.runs;
  return (
    <Card title="Runs" aside={<small>Drag to zoom.</small>}>
      <RunChart pod={answer} />
      <details class="more">
        <summary>{counted(rows.length, 'run')} as a table</summary>
        <Table class="list" columns={{ Started: '', Container: '', 'Ran for': '', Outcome: '', Image: 'wide' }}>
          {rows.map((run) => (
            <tr key={`${run.container_id} ${run.started}`}>
              <td>{run.started ? <Time at={run.started} /> : run.cause === 'start_failed' ? 'Never' : 'Not seen'}</td>
              <td>
                <Name of={laneOf(run)} />
              </td>
              <td>{lifetimeText(run)}</td>
              <td>{outcomeText(run)}</td>
              <td class="wide">
                <Name of={run.image} />
              </td>
            </tr>
          ))}
        </Table>
      </details>
      <Pager of={answer.runs} what="runs" at={answer.asked_at} name="runs" />
    </Card>
  );
}

function EventRow({ event }: { event: PodEvent }): VNode {
  const { type, exit_code, exit_reason, note } = event;
  const isFailure = type === 'ContainerFailure';
  const details = [exit_code !== null && `exit code ${exit_code}`, exit_reason, note].filter(Boolean).join(' · ');
  return (
    <tr class={isFailure || type === 'TaskOOM' ? 'grave' : undefined}>
      <td>
        <Time at={event.time} withMillis />
      </td>
      <td class="type">
        <Name of={type} />
      </td>
      <td>
        <Name of={event.container} />
      </td>
      <td>{isFailure ? <CauseLabel cause={note} /> : <Name of={details} />}</td>
      <td class="wide id">
        <Name of={shortId(event.container_id)} />
      </td>
    </tr>
  );
}

function Events({ answer: { events, asked_at } }: Props): VNode {
  const execs = (
    <label class="check">
      <input
        type="checkbox"
        checked={param('execs') === '1'}
        onChange={({ currentTarget }) => go(changed({ execs: currentTarget.checked ? 1 : '' }))}
      />
      Show probes and execs
    </label>
  );
  return (
    <Card title="Events" aside={execs}>
      {events.rows.length === 0 ? (
        <p class="body quiet">There are none to show in this range.</p>
      ) : (
        <Table class="list" columns={{ Time: '', Event: '', Container: '', Details: '', "Container's id": 'wide' }}>
          {events.rows.map((event, index) => (
            <EventRow key={index} event={event} />
          ))}
        </Table>
      )}
      <Pager of={events} what="events" at={asked_at} />
    </Card>
  );
}

function workloadOf(answer: Props['answer']): string | null {
  const failure = answer.last_failure;
  return failure && fullName(answer, failure.cluster, failure.namespace, failure.workload);
}

export function Head({ answer }: Partial<Props>): VNode {
  const { cluster = '', namespace = '', pod = '', container_id = '' } = answer?.subject ?? {};
  const [workload, nodes] = [answer && workloadOf(answer), answer?.nodes ?? []];
  const shown = answer?.subject?.is_known ? clusterShown(answer, cluster) : '';
  return (
    <div class="title">
      <div>
        <Crumbs>
          <Link href={toView('failures')}>Failures</Link>
          {workload ? (
            <Link href={toView('workload', { name: workload })}>
              <Name of={workload} />
            </Link>
          ) : (
            namespace && <Name of={[shown, namespace].filter(Boolean).join('/')} />
          )}
          {answer && pod && container_id && (
            <Link href={changed({ name: fullName(answer, cluster, namespace, pod) })}>
              <Name of={pod} />
            </Link>
          )}
          <span>{container_id ? 'Container' : 'Pod'}</span>
        </Crumbs>
        <h1>
          <Name of={shortId(container_id) || pod || param('name')} />
        </h1>
      </div>
      <p class="chips">
        {nodes.length > 0 && <span class="quiet">On</span>}
        {nodes.map((node) => (
          <Link key={node} class="chip" href={toView('nodes', { ...NO_FILTERS, cluster: shown, node })}>
            <Name of={node} />
          </Link>
        ))}
      </p>
    </div>
  );
}

export function Body({ answer }: Props): VNode {
  const { runs, events, subject, last_failure: failure } = answer;
  if (!subject?.is_known) return <NoSuch answer={answer} what="pod or container" />;
  const [{ pod }, workload] = [subject, workloadOf(answer)];
  return (
    <>
      {runs.rows.length > 0 || runs.page > 1 ? (
        <Runs answer={answer} />
      ) : (
        <Empty
          title={
            events.rows.length > 0 ? 'None of its containers ran in this range' : 'Nothing is known of it in this range'
          }
        >
          Choose a longer range. A pod's events are kept for the exporter's <code>ttl</code>, and its failures for
          longer.
        </Empty>
      )}
      {failure && workload && (
        <Card
          title="Its last failure"
          aside={
            pod && <Link href={toView('workload', { ...NO_FILTERS, name: workload, pod })}>All of its failures</Link>
          }
        >
          <Evidence key={failure.id} failure={failure} answer={answer} isOpen={false} />
        </Card>
      )}
      <Events answer={answer} />
    </>
  );
}
