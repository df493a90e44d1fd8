import { existsSync } from 'node:fs';
import { suggest } from '../config/suggest';
import { messageOf, UsageError } from '../model/errors';
import { printable, printableLines } from '../model/wording';
import { answer, findRelations, standaloneSql } from '../reports/answer';
import { utcText } from '../reports/filter';
import { FORMATS } from '../reports/formats';
import { flagsOf, NARROWING, REPORTS, type Report } from '../reports/queries';
import { relationsOf } from '../reports/relations';
import { parseResult } from '../reports/result';
import { clickhouseOf, type Target } from '../service/clickhouse';
import { rootsOf } from '../service/data-dir';
import type { Plan } from '../service/plan';
import { queueStatus, queuesOf, retryQueues } from '../service/queue-admin';
import { choose, type Flags } from './arguments';
import { dataDirFor, planFor } from './config-flags';
import { note, print, printResult } from './output';
import { filterOf } from './report-flags';

export function targetOf(flags: Flags, plan: Plan = planFor(flags)): Target {
  for (const notice of plan.notices.filter((text) => text.endsWith('is not set'))) note(`notice: ${notice}`);
  return clickhouseOf(plan, dataDirFor(flags), flags.exporter);
}

const asScript = (statements: readonly string[], between: string): string =>
  statements.map((sql) => `${sql};\n`).join(between);

export async function schema(flags: Flags): Promise<void> {
  if (flags.grants && flags.upgrade) throw new UsageError('schema takes --grants or --upgrade, but not both');
  const [target, tell] = [targetOf(flags), (notice: string): void => note(`notice: ${notice}`)];
  if (flags.grants) {
    const groups = await target.grants(tell);
    return print(
      printableLines(groups.map(({ purpose, statements }) => `-- ${purpose}\n${asScript(statements, '')}`).join('\n')),
    );
  }
  const statements = await target.schema(flags.upgrade ?? false, tell);
  if (statements.length === 0) note('The schema is up to date.');
  print(printableLines(asScript(statements, '\n')));
}

export async function query(flags: Flags, [sql]: string[]): Promise<void> {
  if (!sql?.trim())
    throw new UsageError('query needs a statement, such as: query "SELECT count() FROM containerd_events"');
  const format = choose('format', flags.format, FORMATS);
  const text = await targetOf(flags).read((reader) => reader.select(sql, {}, { untrusted: true }));
  const result = parseResult(text);
  // A statement with a FORMAT of its own is printed as it comes.
  if (result) printResult(result, format, 'No rows.');
  else print(process.stdout.isTTY ? printableLines(text) : text);
}

export async function showReport(target: Target, flags: Flags, [name = '', subject]: string[]): Promise<void> {
  const report = new Map<string, Report>(Object.entries(REPORTS)).get(name);
  if (!report)
    throw new UsageError(
      `${name ? `there is no report "${name}"` : 'report needs a name'}; ${name ? suggest(name, Object.keys(REPORTS)) : `the choices are ${Object.keys(REPORTS).join(', ')}`}`,
    );
  if (Boolean(report.subject) !== Boolean(subject))
    throw new UsageError(
      subject
        ? `report ${name} takes only flags, and "${subject}" is not one`
        : `report ${name} needs ${report.subject}`,
    );
  const unused = NARROWING.find((flag) => flags[flag] !== undefined && !flagsOf(report).includes(flag));
  if (unused)
    throw new UsageError(
      `${name === 'gaps' ? 'a gap concerns a whole node, so ' : ''}report ${name} does not take --${unused}`,
    );
  const format = choose('format', flags.format, FORMATS);
  const filter = filterOf(flags, report, subject);
  if (flags.sql) {
    const relations = await target
      .read((reader) => findRelations(reader, target.config, { report, filter }))
      .catch((error) => {
        note(`notice: this query assumes the full schema, since the table could not be looked at: ${messageOf(error)}`);
        return relationsOf(target.config);
      });
    return print(printableLines(`${standaloneSql(relations, report, filter)}\n`));
  }
  const { result, warnings } = await target.read(async (reader) =>
    answer(reader, await findRelations(reader, target.config, { report, filter }), report, filter),
  );
  const [since, until] = [filter.since, filter.until].map((time) => utcText(time).slice(0, -4));
  const named = subject ? ` named "${printable(subject)}"` : '';
  printResult(result, format, `${report.none}${named} from ${since} to ${until} UTC.`, report, subject);
  for (const warning of warnings) note(`warning: ${warning}`);
}

export function report(flags: Flags, positionals: string[]): Promise<void> {
  return showReport(targetOf(flags), flags, positionals);
}

export async function queue(flags: Flags, [action]: string[]): Promise<void> {
  if (action !== undefined && action !== 'retry')
    throw new UsageError(`there is no "queue ${action}"; ${suggest(action, ['retry'])}`);
  const [plan, dataDir, format] = [planFor(flags), dataDirFor(flags), choose('format', flags.format, FORMATS)];
  if (!rootsOf(plan, dataDir).some(existsSync))
    throw new Error(`there is no folder ${dataDir}; give the collector's --data-dir`);
  const rows = action ? await retryQueues(plan, dataDir) : queueStatus(plan, dataDir);
  const none =
    action && queuesOf(plan, dataDir).length > 0 ? 'Nothing is set aside.' : `There are no queues in ${dataDir}.`;
  printResult({ columns: Object.keys(rows[0] ?? {}), rows: rows.map(Object.values) }, format, none);
}
