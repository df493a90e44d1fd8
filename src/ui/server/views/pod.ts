import { eachFailure } from '../../../reports/questions/each-failure';
import { type RunRow, runs } from '../../../reports/questions/runs';
import { type EventRow, timeline } from '../../../reports/questions/timeline';
import type { Failure, Paged, Range } from '../../api';
import { observe } from './coverage';
import { failureOf } from './failures';
import { millisOf, paged, type View } from './view';

const [RUNS_A_PAGE, EVENTS_A_PAGE] = [200, 50];
/** Around the runs, as a share of their time, so that a mark at either end is whole. */
const MARGIN = 0.04;

export interface Run
  extends Pick<RunRow, 'container' | 'container_id' | 'node' | 'image' | 'cause' | 'kill_count' | 'kills'> {
  /** Null if we did not see it. Either may lie outside the range. */
  readonly started: number | null;
  readonly ended: number | null;
  /** What to draw: the two above, or the most that is known in their place, within the range. */
  readonly span: Range;
  readonly exit_code: number | null;
}

export interface PodEvent extends Pick<EventRow, 'container' | 'container_id' | 'exit_code' | 'exit_reason' | 'note'> {
  readonly time: number;
  readonly type: string;
  readonly node: string;
}

interface Pod {
  /** The part of the range that its runs take up. The coverage is that of its own nodes, over this. */
  readonly extent: Range;
  readonly nodes: readonly string[];
  readonly runs: Paged<Run>;
  readonly events: Paged<PodEvent>;
  readonly last_failure: Failure | null;
}

function runOf({ started, ended, status, span_since: since, span_until: until, ...same }: RunRow): Run {
  return { ...same, started: started || null, ended: ended || null, span: { since, until }, exit_code: status };
}

function eventOf({
  event_timestamp,
  event_type: type,
  node_id: node,
  container,
  container_id,
  exit_code,
  exit_reason,
  note,
}: EventRow): PodEvent {
  return { time: millisOf(event_timestamp), type, node, container, container_id, exit_code, exit_reason, note };
}

function extentOf(drawn: readonly Run[], range: Range): Range {
  if (drawn.length === 0) return range;
  const since = Math.min(...drawn.map(({ span }) => span.since));
  const until = Math.max(...drawn.map(({ span }) => span.until));
  const margin = Math.max(500, Math.round((until - since) * MARGIN));
  return { since: Math.max(range.since, since - margin), until: Math.min(range.until, until + margin) };
}

export const pod: View<Pod> = {
  takes: ['cluster'],
  subject: 'pod',
  reports: ['timeline'],
  async answer(context) {
    const { asker, filter } = context;
    const [found, events, [last]] = await Promise.all([
      paged(context, runs, ['runs', RUNS_A_PAGE], runOf),
      paged(context, timeline, ['page', EVENTS_A_PAGE], eventOf),
      asker.rows(eachFailure, { ...filter, limit: 1 }),
    ]);
    const extent = extentOf(found.rows, { since: filter.since.getTime(), until: filter.until.getTime() });
    const nodes = [...new Set([...found.rows, ...events.rows].map(({ node }) => node))];
    const observed = await observe(context, {
      since: new Date(extent.since),
      until: new Date(extent.until),
      nodes: nodes.length > 0 ? nodes : undefined,
    });
    return { extent, observed, nodes, runs: found, events, last_failure: last ? failureOf(last) : null };
  },
};
