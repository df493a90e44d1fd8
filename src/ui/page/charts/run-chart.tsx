/** A pod's runs as bars on one time axis, with a lane for each container. */
import type { VNode } from 'preact';
import { formatStatus } from '../../../failures/payload';
import { counted, duration, printable } from '../../../model/wording';
import type { Range } from '../../api';
import type { Answer } from '../../server/views/list';
import type { Run } from '../../server/views/pod';
import { lookOf } from '../parts/causes';
import { Name, shortId } from '../parts/text';
import { rangeText, timeText } from '../parts/time';
import { Cursor, type Stop } from './cursor';
import { Plot } from './plot';
import { blindText, placed, Shading, ShadingNote } from './shading';

const LANE_PX = 62;

const ENDS = {
  failed: { sign: '✕', label: 'Ended in a failure' },
  ended: { sign: '●', label: 'Other exit' },
  open: { sign: '›', label: 'Goes on' },
} as const;

const endOf = ({ cause, ended, span }: Run): keyof typeof ENDS =>
  !ended || ended > span.until ? 'open' : cause ? 'failed' : 'ended';

export const laneOf = ({ container, container_id }: Run): string => container || shortId(container_id);

export function lifetimeText({ started, ended }: Run): string {
  return started && ended ? duration(ended - started) : '';
}

export function outcomeText(run: Run): string {
  const { cause, ended, exit_code, kill_count } = run;
  return [
    cause ? lookOf(cause).label : ended ? 'Ended' : 'No end seen',
    exit_code !== null && formatStatus(exit_code),
    kill_count > Number(cause === 'oom_killed') && counted(kill_count, 'OOM kill'),
  ]
    .filter(Boolean)
    .join(', ');
}

function Bar({ run, range }: { run: Run; range: Range }): VNode {
  const end = endOf(run);
  const at = (time: number): { left: string } => ({ left: placed({ since: time, until: time }, range).left });
  return (
    <>
      {run.cause !== 'start_failed' && <span class="run" style={placed(run.span, range)} />}
      <span class={`sign ${end}`} style={at(run.span.until)}>
        {ENDS[end].sign}
      </span>
      {[...new Set(run.kills)].map((time) => (
        <span key={time} class="sign kill" style={at(time)}>
          ▲
        </span>
      ))}
    </>
  );
}

export function RunChart({ pod: { runs, extent, coverage } }: { pod: Answer<'pod'> }): VNode {
  const lanes = [...new Set(runs.rows.map(laneOf))].sort();
  const stops = [...runs.rows].reverse().map((run): Stop => {
    const lines = (): string[] =>
      [
        `${printable(laneOf(run))}: ${outcomeText(run)}`,
        `${run.started || run.cause === 'start_failed' ? '' : 'Start not seen; '}${rangeText(run.span)}`,
        run.ended !== null && run.ended > run.span.until ? `It ended after this range, at ${timeText(run.ended)}` : '',
        lifetimeText(run) && `It ran for ${lifetimeText(run)}`,
        blindText(coverage, run.span),
      ].filter(Boolean);
    return {
      ...run.span,
      lane: { top: lanes.indexOf(laneOf(run)) * LANE_PX, height: LANE_PX },
      text: () => lines().join('. '),
      tip: () =>
        lines().map((line, index) => (index === 0 ? <b key={line}>{line}</b> : <span key={line}>{line}</span>)),
    };
  });
  return (
    <>
      <Plot range={extent} height={lanes.length * LANE_PX}>
        <Shading coverage={coverage} range={extent} />
        {lanes.map((lane) => (
          <div key={lane} class="lane" style={{ height: `${LANE_PX}px` }} aria-hidden="true">
            <span class="lane-name">
              <Name of={lane} />
            </span>
            {runs.rows
              .filter((run) => laneOf(run) === lane)
              .map((run) => (
                <Bar key={`${run.container_id} ${run.started}`} run={run} range={extent} />
              ))}
          </div>
        ))}
        <Cursor range={extent} stops={stops} label="Runs" />
      </Plot>
      <div class="legend">
        <span class="cause">
          <span class="run" /> Running
        </span>
        {Object.entries({ kill: { sign: '▲', label: 'OOM kill' }, ...ENDS }).map(([kind, { sign, label }]) => (
          <span key={kind} class="cause">
            <span class={`sign ${kind}`} aria-hidden="true">
              {sign}
            </span>
            {label}
          </span>
        ))}
        <ShadingNote coverage={coverage} range={extent} />
      </div>
    </>
  );
}
