import { existsSync } from 'node:fs';
import { suggest } from '../config/suggest';
import { UsageError } from '../model/errors';
import { printableLines } from '../model/wording';
import { FORMATS } from '../reports/formats';
import { parseResult } from '../reports/result';
import { clickhouseOf, type Target } from '../service/clickhouse';
import { rootsOf } from '../service/data-dir';
import type { Plan } from '../service/plan';
import { queueStatus, queuesOf, retryQueues } from '../service/queue-admin';
import { choose, type Flags } from './arguments';
import { dataDirFor, planFor } from './config-flags';
import { note, print, printResult } from './output';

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
