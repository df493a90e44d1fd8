import type { VNode } from 'preact';
import { counted, duration } from '../../../model/wording';
import type { Answer } from '../../server/views/list';
import type { NodeRow } from '../../server/views/nodes';
import { Sparkline } from '../charts/sparkline';
import { Chips, ClusterChoice, Search } from '../parts/filters';
import { Icon } from '../parts/icons';
import { Card, Figures, Pager, Table } from '../parts/layout';
import { changed, Link, NO_FILTERS, param, toView } from '../parts/location';
import { Empty, NoRows, Notice } from '../parts/states';
import { clusterShown } from '../parts/subject';
import { Name, numberText, Prose } from '../parts/text';
import { Ago, Time } from '../parts/time';

type Props = { answer: Answer<'nodes'> };

const STATES = { reporting: 'Reporting', silent: 'Silent', left: 'Left', unknown: 'Unknown' } as const;
const LACKS: Readonly<Record<string, string>> = {
  containerd: 'could not reach containerd',
  failures: 'gives no verdicts',
  kubernetes: 'could not ask Kubernetes',
};

function Row({ row, answer }: Props & { row: NodeRow }): VNode {
  return (
    <tr>
      <th scope="row" class="who">
        <Link href={toView('failures', { ...NO_FILTERS, cluster: clusterShown(answer, row.cluster), node: row.node })}>
          <Name of={row.node || '(no name)'} />
        </Link>
        <small>
          <Name of={clusterShown(answer, row.cluster)} />
        </small>
      </th>
      <td class="what">
        <span class={`cause ${row.state}`}>
          {row.state !== 'left' && <Icon name={row.state === 'reporting' ? 'ok' : 'warning'} />}
          {STATES[row.state]}
        </span>
        {row.lacks.map((source) => (
          <div key={source}>
            <span class="mark">{LACKS[source]}</span>
          </div>
        ))}
      </td>
      <td class="trend long">
        <Sparkline
          counts={row.over_time}
          top={Math.max(...answer.nodes.rows.flatMap(({ over_time }) => over_time))}
          label={`${counted(row.failures, 'failure')}, and ${counted(row.gaps, 'gap')}`}
          coverage={answer.coverage}
          own={row.state === 'unknown' ? [{ since: answer.since, until: answer.until, nodes: 1 }] : row.blind}
          range={answer}
        />
      </td>
      <td class="number total" data-unit={row.failures === 1 ? 'failure' : 'failures'}>
        {numberText(row.failures)}
      </td>
      <td class="number wide">{numberText(row.gaps)}</td>
      <td class="when">{row.last_heard ? <Ago at={row.last_heard} now={answer.asked_at} /> : 'Not known'}</td>
    </tr>
  );
}

function NodeTable({ answer }: Props): VNode {
  const aside = (
    <small class="cause">
      <span class="swatch shade most" /> Not observed
    </small>
  );
  return (
    <Card title="Each node" aside={aside}>
      <Table
        class="ranked"
        columns={{
          Node: '',
          State: '',
          'Failures and gaps over time': '',
          Failures: 'number',
          Gaps: 'number wide',
          'Last heard': 'when',
        }}
      >
        {answer.nodes.rows.map((row) => (
          <Row key={`${row.cluster}/${row.node}`} row={row} answer={answer} />
        ))}
      </Table>
      <Pager of={answer.nodes} what="nodes" at={answer.asked_at} />
    </Card>
  );
}

function Gaps({ answer }: Props): VNode {
  const { gaps, coverage } = answer;
  return (
    <Card title="Gaps" aside={<small>Latest first, and those of nodes that left last</small>}>
      {gaps.rows.length === 0 ? (
        <p class="body quiet">
          No collector here has told of a gap in this range. One that is down tells of its gap when it is back.
        </p>
      ) : (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
        <section class="scrolls" aria-label="The list of gaps" tabIndex={0}>
          <Table class="list" columns={{ From: '', To: '', Length: '', Node: '', 'Why events may be missing': '' }}>
            {gaps.rows.map(({ cluster, node, since, until, goes_on, reason, meaning, dropped }, index) => (
              <tr key={index}>
                <td>
                  <Time at={since} />
                </td>
                <td>{goes_on ? <span class="mark strong">goes on</span> : <Time at={until} />}</td>
                <td>{duration(until - since)}</td>
                <td>
                  <Name of={[clusterShown(answer, cluster), node].filter(Boolean).join('/')} />
                </td>
                <td>
                  {dropped !== null && `${counted(dropped, 'event')}: `}
                  {meaning}{' '}
                  <small class="id">
                    <Name of={reason} />
                  </small>
                </td>
              </tr>
            ))}
          </Table>
        </section>
      )}
      <Pager of={gaps} what="gaps" name="gaps" at={answer.asked_at} total={coverage.gaps} />
    </Card>
  );
}

export function Body({ answer }: Props): VNode {
  const { coverage, nodes } = answer;
  if (coverage.first_record === null) return <NoRows />;
  if (nodes.rows.length === 0 && nodes.page === 1)
    return ['cluster', 'node', 'search'].some(param) ? (
      <Empty title="No such node was heard from">
        <Link href={changed(NO_FILTERS)}>Show all nodes</Link>, or choose a longer range.
      </Empty>
    ) : (
      <Empty title="No node was heard from in this range, or the day before it">
        <Prose of="Choose a longer range. On a node, `containerd-collector queue` shows whether records are waiting to be sent." />
      </Empty>
    );
  return (
    <>
      <Figures
        of={{ Reporting: coverage.reporting, Silent: coverage.silent, Left: coverage.left, Gaps: coverage.gaps }}
      />
      {coverage.silent > 0 && (
        <Notice>
          <Prose of="A silent node has missed three heartbeats and has not left, so its failures are unseen. One that sends no heartbeats is silent 10 minutes after its last event, and may only be idle." />
        </Notice>
      )}
      {coverage.gaps > 0 && <Gaps answer={answer} />}
      <NodeTable answer={answer} />
      {coverage.gaps === 0 && <Gaps answer={answer} />}
    </>
  );
}

export function Head({ answer }: Partial<Props>): VNode {
  return (
    <div class="title">
      <h1>Nodes</h1>
      <search class="filters">
        <Chips names={['node']} />
        <Search hint="Search nodes" />
        <ClusterChoice answer={answer} />
      </search>
    </div>
  );
}
