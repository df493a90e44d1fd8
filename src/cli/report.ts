/** `report NAME`: any question that has a form for the terminal. */
import { suggest } from '../config/suggest';
import { messageOf, UsageError } from '../model/errors';
import { NO_CLUSTER } from '../model/names';
import { printable, printableLines } from '../model/wording';
import { answer } from '../reports/answer';
import { type Asker, askerOn, withValues } from '../reports/asker';
import { type Filter, filterOf, momentText, OF_FAILURES, paramsOf } from '../reports/filter';
import { FORMATS } from '../reports/formats';
import type { Question, Terminal } from '../reports/question';
import { QUESTIONS } from '../reports/questions/list';
import { relationsOf } from '../reports/relations';
import type { Result } from '../reports/result';
import { asTyped, findSubject, narrowedTo, type Subject } from '../reports/subject';
import type { Target } from '../service/clickhouse';
import { choose, type Flags } from './arguments';
import { targetOf } from './data-commands';
import { note, print, printResult } from './output';

const MAX_LIMIT = 1_000_000;
const SUBJECTS = { workload: "a workload's or a pod's name", pod: "a container's id, or its start, or a pod's name" };
const NOUNS = { workload: 'workload or pod', pod: 'container or pod' };

type Report = Question & { readonly terminal: Terminal };

function reportNamed(name: string, flags: Flags, subject?: string): Report {
  const reports = new Map(Object.entries<Question>(QUESTIONS).filter(([, { terminal }]) => terminal));
  const [report, names] = [reports.get(name) as Report | undefined, [...reports.keys()]];
  if (!report)
    throw new UsageError(
      name
        ? `there is no report "${name}"; ${suggest(name, names)}`
        : `report needs a name; the choices are ${names.join(', ')}`,
    );
  const wanted = report.terminal.subject;
  if (subject && !wanted) throw new UsageError(`report ${name} takes only flags, and "${subject}" is not one`);
  if (wanted && !subject?.trim()) throw new UsageError(`report ${name} needs ${SUBJECTS[wanted]}`);
  const unused =
    OF_FAILURES.find((flag) => flags[flag] !== undefined && !report.takes.includes(flag)) ??
    (flags['no-execs'] && wanted !== 'pod' && 'no-execs');
  if (unused)
    throw new UsageError(
      `${name === 'gaps' ? 'a gap concerns a whole node, so ' : ''}report ${name} does not take --${unused}`,
    );
  return report;
}

function filterFor(flags: Flags, { defaults }: Terminal): Filter {
  const filter = filterOf({ ...flags, since: flags.since ?? defaults?.since }, '--', Date.now());
  const limit = Number(flags.limit ?? defaults?.limit ?? 50);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    throw new UsageError(`--limit must be a whole number from 1 to ${MAX_LIMIT}`);
  return { ...filter, limit, noExecs: flags['no-execs'] };
}

/** People see the cluster first, and only if there are several. Scripts always have it, after the columns that they know. */
export function forPeople({ columns, rows }: Result, hasClusters: boolean): Result {
  const at = columns.indexOf('cluster');
  const moved = <T>(row: readonly T[], first: T): T[] => [...(hasClusters ? [first] : []), ...row.toSpliced(at, 1)];
  return at < 0
    ? { columns, rows }
    : { columns: moved(columns, 'cluster'), rows: rows.map((row) => moved(row, row[at] || NO_CLUSTER)) };
}

function noneText({ none, subject: of }: Terminal, { since, until }: Filter, name?: string, subject?: Subject): string {
  const [from, to] = [since, until].map(momentText);
  if (!of || !subject || subject.matches.length > 0)
    return `${none}${name ? ` named "${name}"` : ''} from ${from} to ${to} UTC.`;
  const nearest = subject.nearest.length > 0 ? ` The nearest names are ${subject.nearest.join(', ')}.` : '';
  return `There is no such ${NOUNS[of]} as "${name}" in the records, so nothing can be said of it.${nearest}`;
}

export async function showReport(target: Target, flags: Flags, [reportName = '', name]: string[]): Promise<void> {
  const report = reportNamed(reportName, flags, name);
  const [{ terminal }, { config }] = [report, target];
  const [format, given] = [choose('format', flags.format, FORMATS), filterFor(flags, terminal)];
  const typed = terminal.subject ? asTyped(name ?? '', terminal.subject, given) : given;

  function ask<T>(use: (asker: Asker, filter: Filter, subject?: Subject) => Promise<T>): Promise<T> {
    return target.read(async (reader) => {
      const asker = await askerOn(reader, config, given);
      const subject = terminal.subject && (await findSubject(asker, name ?? '', terminal.subject, given));
      return use(asker, subject?.matches.length ? narrowedTo(subject.matches, given) : typed, subject);
    });
  }

  if (flags.sql) {
    const sql = await ask(async (asker, filter) =>
      withValues(await asker.sqlOf(report, filter), paramsOf(filter)),
    ).catch((error) => {
      note(`notice: this query assumes the full schema, since the table could not be looked at: ${messageOf(error)}`);
      return withValues(report.sql(relationsOf(config), typed), paramsOf(typed));
    });
    return print(printableLines(`${sql}\n`));
  }
  await ask(async (asker, filter, subject) => {
    const { result, warnings, hasClusters } = await answer(asker, config.table, report, filter, given);
    const none = printable(noneText(terminal, given, name, subject));
    printResult(format === 'table' ? forPeople(result, hasClusters) : result, format, none, terminal, filter);
    for (const warning of warnings) note(`warning: ${warning}`);
  });
}

export const report = (flags: Flags, positionals: string[]): Promise<void> =>
  showReport(targetOf(flags), flags, positionals);
