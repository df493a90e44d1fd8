import { eventList, runs } from '../../../reports/runs';
import { failureList, OF_POD } from '../../../reports/workloads';
import type { Pod, PodEvent, Range, Run } from '../../api';
import { coverageOf } from './coverage';
import { type FailureRow, failureOf } from './failures';
import type { View } from './view';

const [RUNS_A_PAGE, EVENTS_A_PAGE] = [200, 50];
/** Around the runs, as a share of their time, so that a mark at either end is whole. */
const MARGIN = 0.04;

interface Row extends Pick<Run, 'container' | 'container_id' | 'node' | 'image' | 'cause' | 'kill_count' | 'kills'> {
  readonly started: number;
  readonly ended: number;
  readonly status: number | null;
  readonly span_since: number;
  readonly span_until: number;
}

function runOf({ started, ended, status, span_since: since, span_until: until, ...same }: Row): Run {
  return { ...same, started: started || null, ended: ended || null, span: { since, until }, exit_code: status };
}

function extentOf(drawn: readonly Run[], range: Range): Range {
  if (drawn.length === 0) return range;
  const since = Math.min(...drawn.map(({ span }) => span.since));
  const until = Math.max(...drawn.map(({ span }) => span.until));
  const margin = Math.max(500, Math.round((until - since) * MARGIN));
  return { since: Math.max(range.since, since - margin), until: Math.min(range.until, until + margin) };
}

export const podView: View<Pod> = {
  takes: ['name'],
  reports: ['timeline'],
  async answer(context) {
    const { relations, filter } = context;
    const [found, events, [last]] = await Promise.all([
      context.paged<Row>('Runs', runs(relations, filter), 'runs', RUNS_A_PAGE),
      context.paged<PodEvent>('Events', eventList(relations, filter, context.withExecs), 'page', EVENTS_A_PAGE),
      context.rows<FailureRow>('The last failure', failureList(relations, filter, OF_POD), { limit: 1, offset: 0 }),
    ]);
    const range = { since: filter.since.getTime(), until: filter.until.getTime() };
    const rows = found.rows.map(runOf);
    const extent = extentOf(rows, range);
    const nodes = [...new Set([...rows, ...events.rows].map(({ node }) => node))];
    const coverage = await coverageOf(context, {
      since: new Date(extent.since),
      until: new Date(extent.until),
      limit: 0,
      nodes: nodes.length > 0 ? JSON.stringify(nodes) : undefined,
    });
    return { extent, coverage, nodes, runs: { ...found, rows }, events, last_failure: last ? failureOf(last) : null };
  },
};
