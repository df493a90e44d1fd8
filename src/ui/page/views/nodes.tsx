import type { VNode } from 'preact';
import { counted, duration } from '../../../model/wording';
import type { Answer, NodeRow } from '../../api';
import { Sparkline } from '../charts/sparkline';
import { Chips, Search } from '../parts/filters';
import { Icon } from '../parts/icons';
import { Card, Figures, Pager, Table } from '../parts/layout';
import { changed, Link, NO_FILTERS, param, toView } from '../parts/location';
import { Empty, NoRows, Notice } from '../parts/states';
import { Name, numberText, Prose } from '../parts/text';
import { Ago, Time } from '../parts/time';

type Props = { answer: Answer<'nodes'> };

const STATES = { reporting: 'Reporting', silent: 'Silent', unknown: 'Unknown' } as const;

function Row({ row, answer }: Props & { row: NodeRow }): VNode {
  return (
    <tr>
      <th scope="row" class="who">
        <Link href={toView('failures', { ...NO_FILTERS, node: row.node })}>
          <Name of={row.node || '(no name)'} />
        </Link>
      </th>
      <td class="what">
        <span class={`cause ${row.state}`}>
          <Icon name={row.state === 'reporting' ? 'ok' : 'warning'} />
          {STATES[row.state]}
        </span>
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
          <Row key={row.node} row={row} answer={answer} />
        ))}
      </Table>
      <Pager of={answer.nodes} what="nodes" total={param('search') ? undefined : answer.coverage.nodes} />
    </Card>
  );
}

function Gaps({ answer: { gaps, coverage } }: Props): VNode {
  return (
    <Card title="Gaps" aside={<small>Latest first</small>}>
      {gaps.rows.length === 0 ? (
        <p class="body quiet">
          No collector here has told of a gap in this range. One that is down tells of its gap when it is back.
        </p>
      ) : (
        <Table class="list" columns={{ From: '', Length: '', Node: '', 'Why events may be missing': '' }}>
          {gaps.rows.map(({ node, since, until, reason, meaning, dropped }, index) => (
            <tr key={index}>
              <td>
                <Time at={since} />
              </td>
              <td>{duration(until - since)}</td>
              <td>
                <Name of={node} />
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
      )}
      <Pager of={gaps} what="gaps" name="gaps" total={param('search') ? undefined : coverage.gaps} />
    </Card>
  );
}

function Found({ answer }: Props): VNode {
  const { coverage, nodes } = answer;
  if (coverage.first_record === null) return <NoRows />;
  if (nodes.rows.length === 0 && nodes.page === 1)
    return param('node') || param('search') ? (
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
      <Figures of={{ Reporting: coverage.reporting, Silent: coverage.silent, Gaps: coverage.gaps }} />
      {coverage.silent > 0 && (
        <Notice>
          <Prose of="A silent node sent nothing in the last 10 minutes of the range. It may be gone or cut off, or only idle: its metric `containerd_collector_subscribed` tells which." />
        </Notice>
      )}
      <NodeTable answer={answer} />
      <Gaps answer={answer} />
    </>
  );
}

export function NodesView({ answer }: Props): VNode {
  return (
    <>
      <div class="title">
        <h1>Nodes</h1>
        <search class="filters">
          <Chips names={['node']} />
          <Search hint="Search nodes" />
        </search>
      </div>
      <Found answer={answer} />
    </>
  );
}
