import type { VNode } from 'preact';
import { CAUSES } from '../../../failures/causes';
import { counted } from '../../../model/wording';
import type { Answer, RankedWorkload } from '../../api';
import { FailureChart } from '../charts/failure-chart';
import { blindText } from '../charts/shading';
import { Sparkline } from '../charts/sparkline';
import { CauseList, lookOf, NewMark } from '../parts/causes';
import { Choice, Search } from '../parts/filters';
import { Card, Figures, Pager, Table } from '../parts/layout';
import { changed, Link, NO_FILTERS, param, toView } from '../parts/location';
import { Empty, NoRows } from '../parts/states';
import { Name, numberText } from '../parts/text';
import { Ago, agoText, timeText } from '../parts/time';

type Props = { answer: Answer<'failures'> };

function Row({ row, answer }: Props & { row: RankedWorkload }): VNode {
  return (
    <tr>
      <th scope="row" class="who">
        <Link href={toView('workload', { name: `${row.namespace}/${row.workload}` })}>
          <Name of={row.workload} />
        </Link>{' '}
        <NewMark causes={row.causes} />
        <small>
          <Name of={row.namespace} />
          {row.kind && ' · '}
          <Name of={row.kind} />
        </small>
      </th>
      <td class="what">
        <CauseList causes={row.causes} />
      </td>
      <td class="trend">
        <Sparkline
          counts={row.over_time}
          label={`From ${timeText(row.first_seen)} to ${timeText(row.last_seen)}`}
          coverage={answer.coverage}
          range={answer}
        />
      </td>
      <td class="number total" data-unit={row.failures === 1 ? 'failure' : 'failures'}>
        {numberText(row.failures)}
      </td>
      <td class="number wide">{numberText(row.pods)}</td>
      <td class="number wide">{numberText(row.nodes)}</td>
      <td class="when wide">
        <Ago at={row.first_seen} now={answer.asked_at} />
      </td>
      <td class="when">
        <Ago at={row.last_seen} now={answer.asked_at} />
      </td>
    </tr>
  );
}

function Ranking({ answer }: Props): VNode {
  return (
    <Card
      title="Workloads"
      aside={<small>Most failures first. “New” means none before this range, or few before that revision.</small>}
    >
      <Table
        class="ranked"
        columns={{
          Workload: '',
          Causes: '',
          'Over time': '',
          Failures: 'number',
          Pods: 'number wide',
          Nodes: 'number wide',
          'First seen': 'when wide',
          'Last seen': 'when',
        }}
      >
        {answer.workloads.rows.map((row) => (
          <Row key={`${row.namespace}/${row.workload}`} row={row} answer={answer} />
        ))}
      </Table>
      <Pager of={answer.workloads} what="workloads" total={answer.totals.workloads} />
    </Card>
  );
}

function NoFailures({ answer }: Props): VNode {
  if (['namespace', 'node', 'cause', 'search'].some(param))
    return (
      <Empty title="No failures match these filters">
        <Link href={changed(NO_FILTERS)}>Clear the filters</Link>, or choose a longer range.
      </Empty>
    );
  const isWhole = !blindText(answer.coverage, answer) && answer.warnings.length === 0;
  return (
    <Empty title={isWhole ? 'No failures in this range' : 'No failures were recorded in this range'}>
      {isWhole
        ? `${counted(answer.coverage.reporting, 'node')} reported, with no gaps.`
        : 'Not everything was observed, as the notes above say, so there may have been some.'}{' '}
      Choose a longer range to look further back.
    </Empty>
  );
}

export function OverviewView({ answer }: Props): VNode {
  const { totals, coverage, choices } = answer;
  const reporting = (
    <Link class="stacked" href={toView('nodes', { ...NO_FILTERS, node: param('node') })}>
      <span>
        {numberText(coverage.reporting)} of {numberText(coverage.nodes)}
      </span>{' '}
      <small>{coverage.last_heard ? `last event ${agoText(coverage.last_heard, answer.asked_at)}` : 'no events'}</small>
    </Link>
  );
  return (
    <>
      <div class="title">
        <h1>Failures</h1>
        <search class="filters">
          <Search hint="Search names and logs" />
          <Choice name="namespace" label="Namespace" none="All namespaces" values={choices.namespace} />
          <Choice name="node" label="Node" none="All nodes" values={choices.node} />
          <Choice
            name="cause"
            label="Cause"
            none="All causes"
            values={CAUSES}
            labelOf={(cause) => lookOf(cause).label}
          />
        </search>
      </div>
      {coverage.first_record === null ? (
        <NoRows />
      ) : (
        <>
          <Figures
            of={{
              Failures: totals.failures,
              Workloads: totals.workloads,
              Pods: totals.pods,
              'Nodes hit': totals.nodes,
              'Nodes reporting': reporting,
            }}
          />
          <FailureChart answer={answer} height={170} />
          {totals.failures > 0 ? <Ranking answer={answer} /> : <NoFailures answer={answer} />}
        </>
      )}
    </>
  );
}
