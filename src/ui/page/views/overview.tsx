import type { VNode } from 'preact';
import { CAUSES } from '../../../failures/causes';
import { counted } from '../../../model/wording';
import type { Answer } from '../../server/views/list';
import type { RankedWorkload } from '../../server/views/overview';
import { FailureChart } from '../charts/failure-chart';
import { blindText } from '../charts/shading';
import { Sparkline } from '../charts/sparkline';
import { CauseList, lookOf, NewMark } from '../parts/causes';
import { Choice, ClusterChoice, Search } from '../parts/filters';
import { Icon } from '../parts/icons';
import { Card, Figures, Pager, Table } from '../parts/layout';
import { changed, FILTERS, Link, NO_FILTERS, param, toItsNodes, toView } from '../parts/location';
import { Empty, NoRows } from '../parts/states';
import { clusterShown, fullName } from '../parts/subject';
import { Name, numberText } from '../parts/text';
import { Ago, agoText, timeText } from '../parts/time';

type Props = { answer: Answer<'failures'> };

function Row({ row, answer }: Props & { row: RankedWorkload }): VNode {
  return (
    <tr>
      <th scope="row" class="who">
        <Link href={toView('workload', { name: fullName(answer, row.cluster, row.namespace, row.workload) })}>
          <Name of={row.workload} />
        </Link>{' '}
        <NewMark of={row.causes[0]?.new} />
        <small>
          <Name of={[clusterShown(answer, row.cluster), row.namespace, row.kind].filter(Boolean).join(' · ')} />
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
      aside={<small>Most failures first. “New” means none before this range, or far fewer before that revision.</small>}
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
          <Row key={`${row.cluster}/${row.namespace}/${row.workload}`} row={row} answer={answer} />
        ))}
      </Table>
      <Pager of={answer.workloads} what="workloads" at={answer.asked_at} total={answer.totals.workloads} />
    </Card>
  );
}

function NoFailures({ answer }: Props): VNode {
  const isWhole = !blindText(answer.coverage, answer) && answer.warnings.length === 0;
  if (FILTERS.some(param))
    return (
      <Empty title="No failures match these filters">
        {!isWhole && 'Not everything was observed, as the notes above say, so there may have been some. '}
        <Link href={changed(NO_FILTERS)}>Clear the filters</Link>, or choose a longer range.
      </Empty>
    );
  return (
    <Empty title={isWhole ? 'No failures in this range' : 'No failures were recorded in this range'}>
      {isWhole
        ? `${counted(answer.coverage.reporting + answer.coverage.left, 'node')} reported, with no gaps.`
        : 'Not everything was observed, as the notes above say, so there may have been some.'}{' '}
      Choose a longer range to look further back.
    </Empty>
  );
}

function Reporting({ answer: { coverage, asked_at } }: Props): VNode {
  const { reporting, nodes, silent, gaps, last_heard } = coverage;
  const amiss = [silent > 0 && `${numberText(silent)} silent`, gaps > 0 && counted(gaps, 'gap')]
    .filter(Boolean)
    .join(', ');
  const tone = reporting === 0 || silent > nodes / 10 ? 'bad' : amiss && 'amiss';
  return (
    <Link class={`stacked ${tone}`} href={toItsNodes()}>
      <span>
        {tone && <Icon name="warning" />} {numberText(reporting)} of {numberText(nodes)}
      </span>{' '}
      <small>{amiss || (last_heard ? `last heard ${agoText(last_heard, asked_at)}` : 'none was heard')}</small>
    </Link>
  );
}

export function Head({ answer }: Partial<Props>): VNode {
  return (
    <div class="title">
      <h1>Failures</h1>
      <search class="filters">
        <Search hint="Search names and logs" />
        <ClusterChoice answer={answer} />
        <Choice name="namespace" label="Namespace" none="All namespaces" values={answer?.choices.namespace ?? []} />
        <Choice name="node" label="Node" none="All nodes" values={answer?.choices.node ?? []} />
        <Choice name="cause" label="Cause" none="All causes" values={CAUSES} labelOf={(cause) => lookOf(cause).label} />
      </search>
    </div>
  );
}

export function Body({ answer }: Props): VNode {
  const { totals, coverage } = answer;
  if (coverage.first_record === null) return <NoRows />;
  return (
    <>
      <Figures
        of={{
          Failures: totals.failures,
          ...(totals.ongoing > 0 && { 'Still holding': totals.ongoing }),
          Workloads: totals.workloads,
          Pods: totals.pods,
          'Nodes hit': totals.nodes,
          'Nodes reporting': <Reporting answer={answer} />,
        }}
      />
      <FailureChart answer={answer} height={170} />
      {totals.failures > 0 ? <Ranking answer={answer} /> : <NoFailures answer={answer} />}
    </>
  );
}
