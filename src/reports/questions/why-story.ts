/** The rows of `report why` as prose: for each workload, what is wrong, its causes, their spread and bugs, and its last failure's evidence. */

import { describeFailure, isProbable, lacksLogLines } from '../../failures/causes';
import { formatBytes } from '../../failures/payload';
import { counted, duration, printable } from '../../model/wording';
import type { Bug, Previous } from '../bugs';
import type { State } from '../chosen';
import { drawCurve } from '../curve';
import { type Facts, payloadOf } from '../facts';
import type { Filter } from '../filter';
import { objectsOf, type Result } from '../result';
import { sentencesOn } from '../sentence';
import { type Style, sparkline } from '../table';
import type { FailuresRow } from './failures';

type Spread = Readonly<Record<string, number>>;

/** What `why` has beside the columns of `failures`. */
export interface Details extends Facts, Previous {
  readonly by_revision: Spread;
  readonly by_image: Spread;
  readonly by_node: Spread;
  readonly last_time: string;
  readonly last_pod: string;
  readonly last_node: string;
  readonly last_container_id: string;
  readonly last_revision: string;
  readonly last_image: string;
  readonly distinct_bugs: number;
  /** The commonest ten. */
  readonly bugs: readonly Bug[];
}

type Row = FailuresRow & Details;

const STATE_TEXTS: Readonly<Record<State, string>> = {
  '': '',
  ended: 'it has ended',
  unknown: 'not known: its collector stopped telling of it',
  ongoing: 'it still holds',
};

const HOW_TO_GET_LOGS =
  'off; for its last lines and its error, set failure_log_lines: 20 (in the chart, failureLogLines)';
const SPREAD_SHOWN = 3;
const LABEL_WIDTH = 11;

const labelled = (label: string, text: string): string => `  ${label.padEnd(LABEL_WIDTH)}${printable(text)}`.trimEnd();

/** A label, and its text. Each line of a text that has several is marked, so that none can pass for one of ours. */
function field(label: string, text: string | false | null | undefined, quoted = false): string[] {
  if (!text) return [];
  const lines = quoted ? text.split('\n').map((line) => `| ${line.replaceAll('\t', '    ')}`) : [text];
  return lines.map((line, index) => labelled(index === 0 ? label : '', line));
}

function spreadText(spread: Spread, total: number): string {
  const shown = Object.entries(spread)
    .sort(([, a], [, b]) => b - a)
    .slice(0, SPREAD_SHOWN);
  const rest = Object.keys(spread).length > SPREAD_SHOWN ? total - shown.reduce((sum, [, count]) => sum + count, 0) : 0;
  return [...shown.map(([name, count]) => `${name} (${count})`), ...(rest > 0 ? [`others (${rest})`] : [])].join(', ');
}

function bugLines({ bugs, distinct_bugs }: Row): string[] {
  if (!bugs.some(({ fingerprint }) => fingerprint)) return [];
  const lines = bugs.flatMap((bug, index) => {
    const { failures, first_seen, revisions } = bug;
    const within = revisions.length > 0 && `${revisions.length > 1 ? 'revisions' : 'revision'} ${revisions.join(', ')}`;
    const facts = [counted(failures, 'time'), `first seen ${first_seen} UTC`, within, bug.new].filter(Boolean);
    return [
      ...(bug.fingerprint ? field(`bug ${index + 1}`, bug.error, true) : field('no error', 'none was found')),
      ...field('', facts.join(', ')),
    ];
  });
  return [...lines, ...field('and', distinct_bugs > bugs.length && counted(distinct_bugs - bugs.length, 'rarer bug'))];
}

function causeLines(row: Row): string[] {
  const { failures, pods } = row;
  const where = `${pods > 0 ? ` in ${counted(pods, 'pod')}` : ''}${row.nodes > 0 ? ` on ${counted(row.nodes, 'node')}` : ''}`;
  const when = row.first_seen === row.last_seen ? `${row.first_seen} UTC` : `${row.first_seen} to ${row.last_seen} UTC`;
  return [
    printable(
      `${row.container ? `${row.container}: ` : ''}${row.certainty && `${row.certainty} `}${row.cause || 'failed'}, ${counted(failures, 'time')}${where}${row.new ? `, ${row.new}` : ''}`,
    ),
    ...field('when', `${when}  ${sparkline(row.over_time)}`),
    ...field('state', STATE_TEXTS[row.state]),
    ...field('revisions', spreadText(row.by_revision, failures)),
    ...field('images', spreadText(row.by_image, failures)),
    ...field('nodes', spreadText(row.by_node, failures)),
    ...drawCurve(payloadOf(row.cause, row)).map((line, index) => labelled(index === 0 ? 'memory' : '', line)),
    ...bugLines(row),
  ];
}

function lastFailureLines(row: Row): string[] {
  const { cause, exit_code, lifetime_ms, restart_count, memory_limit, oom_process, oom_pid, oom_rss } = row;
  // The message has a field of its own.
  const payload = { ...payloadOf(cause, row), message: undefined };
  const run = [
    restart_count !== null && `restart ${restart_count}`,
    lifetime_ms !== null && `after ${duration(lifetime_ms)}`,
    exit_code !== null && `exit code ${exit_code}`,
    memory_limit !== null && `memory limit ${formatBytes(memory_limit)}`,
    payload.memory && `peak ${formatBytes(payload.memory.peak)}`,
  ];
  const victim = [
    oom_process,
    oom_pid !== null && `pid ${oom_pid}`,
    oom_rss !== null && `using ${formatBytes(oom_rss)}`,
  ];
  return [
    printable(
      `The last failure, at ${row.last_seen} UTC${row.last_pod && ` in ${row.last_pod}`}${row.last_node && ` on ${row.last_node}`}:`,
    ),
    `  ${printable(`${row.container || row.workload} ${isProbable(row) ? 'probably ' : ''}${describeFailure(payload)}.`)}`,
    ...field('error', row.error, true),
    ...field('run', run.filter(Boolean).join(', ')),
    ...field('victim', oom_process && victim.filter(Boolean).join(', ')),
    ...field('message', row.message, true),
    ...field('log', row.log, true),
    ...field('log', row.last_pod && lacksLogLines(payload) && HOW_TO_GET_LOGS),
    ...field('evidence', row.evidence.join(', ')),
  ];
}

export function tellStory(result: Result, { colour }: Style, filter: Filter): string {
  const [pod, id] = [filter.pods?.[0], filter.id];
  const workloads = new Map<string, [Row, ...Row[]]>();
  for (const row of objectsOf<Row>(result)) {
    const name = `${row.namespace}/${row.workload}${row.cluster ? ` in the cluster ${row.cluster}` : ''}`;
    workloads.set(name, [...(workloads.get(name) ?? []), row] as [Row, ...Row[]]);
  }
  const bold = (text: string): string => (colour ? `\x1b[1m${text}\x1b[0m` : text);
  const paragraphs = [...workloads].flatMap(([name, causes]) => {
    const total = causes.reduce((sum, { failures }) => sum + failures, 0);
    const last = causes.reduce((a, b) => (b.last_time > a.last_time ? b : a));
    const where = pod ? ` in the pod ${pod}` : id ? ` in the container ${id}` : '';
    const heading = printable(`${last.kind ? `${last.kind} ` : ''}${name} had ${counted(total, 'failure')}${where}.`);
    const [lead, ...more] = sentencesOn({ ...causes[0], payload: payloadOf(causes[0].cause, causes[0]) }, total);
    return [[lead, ...more].map(printable), [heading], ...causes.map(causeLines), lastFailureLines(last)];
  });
  return `${paragraphs.map(([first = '', ...rest]) => [bold(first), ...rest].join('\n')).join('\n\n')}\n`;
}
