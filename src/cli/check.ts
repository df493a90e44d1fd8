/** `check WORKLOAD`: a gate for a deploy. It looks at the store until it can say whether the workload failed. */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UsageError } from '../model/errors';
import { counted, printable } from '../model/wording';
import { type Answer, answer } from '../reports/answer';
import { askerOn } from '../reports/asker';
import { schemaCaveats } from '../reports/caveats';
import { type Check, type Look, look, type Progress } from '../reports/check/look';
import { filterOf, momentText } from '../reports/filter';
import { safeJson } from '../reports/formats';
import { why } from '../reports/questions/why';
import { parseSpan } from '../reports/range';
import { objectsOf } from '../reports/result';
import { nameOf } from '../reports/subject';
import type { Target } from '../service/clickhouse';
import { choose, type Flags } from './arguments';
import { targetOf } from './data-commands';
import { note, print, printResult } from './output';
import { forPeople } from './report';

const STATUSES = { passed: 0, failed: 3, unknown: 4, waiting: 4 } as const;
const [QUICKEST_MS, SLOWEST_MS] = [250, 2000];
/** A store that has answered may then fail for this long, so that its restart does not fail a deploy. */
const PATIENCE_MS = 30_000;
const MOST_CAUSES = 50;

type Outcome = Look & { readonly why?: Answer };

function checkOf(flags: Flags, name: string): Check {
  if (!name.trim()) throw new UsageError("check needs a workload's name, as in: check shop/cart --since 10m");
  if (!flags.since?.trim()) throw new UsageError('check needs --since, with the time at which the deploy began');
  // An empty variable in a script must not widen the question.
  const empty = (['revision', 'cluster', 'node', 'namespace', 'for', 'until'] as const).find(
    (flag) => flags[flag]?.trim() === '',
  );
  if (empty) throw new UsageError(`--${empty} is empty; give it a value, or leave it out`);
  if (flags.for && flags.until) throw new UsageError('check takes --for or --until, but not both');
  const now = Date.now();
  const until = flags.for ? new Date(now + parseSpan('--for', flags.for)).toISOString() : flags.until;
  const given = { ...filterOf({ ...flags, until }, '--', now), limit: MOST_CAUSES };
  const deadline = given.until.getTime() + parseSpan('--timeout', flags.timeout ?? '15m');
  return { name, revision: flags.revision, given, deadline };
}

function lookOnce({ read, config }: Target, check: Check, progress: Progress): Promise<Outcome> {
  return read(async (reader) => {
    const asker = await askerOn(reader, config, { ...check.given, until: new Date(check.deadline) });
    const found = await look(asker, check, progress);
    if (found.verdict !== 'failed')
      return { ...found, warnings: [...found.warnings, ...schemaCaveats(asker.relations, config.table)] };
    const told = await answer(asker, config.table, why, found.filter, { ...check.given, until: found.filter.until });
    return { ...found, why: told, warnings: told.warnings };
  });
}

async function outcomeOf(target: Target, check: Check): Promise<Outcome> {
  let progress: Progress = { end: check.given.until.getTime(), startedOn: [], startingOn: [] };
  let [answeredAt, said] = [Number.NEGATIVE_INFINITY, new Set<string>()];
  function say(line: string): void {
    // Which nodes we wait for changes at each look.
    const sort = line.split(' ', 5).join();
    if (!said.has(sort)) note(line);
    said.add(sort);
  }
  for (let waitMs = QUICKEST_MS; ; waitMs = Math.min(2 * waitMs, SLOWEST_MS)) {
    const isLast = Date.now() >= check.deadline;
    try {
      const outcome = await lookOnce(target, check, progress);
      if (outcome.verdict !== 'waiting' || isLast) return outcome;
      [progress, answeredAt] = [outcome.progress, Date.now()];
      say(`waiting: ${outcome.reasons[0]}`);
    } catch (error) {
      if (Date.now() - answeredAt > PATIENCE_MS) throw error;
      say(`waiting: ${messageOf(error)}`);
    }
    await sleep(waitMs);
  }
}

function sentenceOf({ verdict, workload, filter, reasons, nodes }: Outcome, { name, revision }: Check): string {
  const subject = `${workload ? nameOf(workload, false) : name}${revision ? ` at the revision ${revision}` : ''}`;
  const range = `from ${momentText(filter.since)} to ${momentText(filter.until)} UTC`;
  if (verdict === 'passed') return `${subject} ran on ${counted(nodes, 'node')} ${range}, and did not fail.`;
  if (verdict === 'failed') return `${subject} failed in the range ${range}.`;
  return `Cannot tell whether ${subject} failed ${range}: ${reasons.join('; ')}${verdict === 'waiting' ? ', and --timeout has passed' : ''}.`;
}

export async function check(flags: Flags, [name = '']: string[]): Promise<void> {
  const [asked, format] = [checkOf(flags, name), choose('format', flags.format, ['table', 'json'])];
  const outcome = await outcomeOf(targetOf(flags), asked);
  const { verdict, workload, filter, reasons, warnings, why: told } = outcome;
  const message = sentenceOf(outcome, asked);
  if (format === 'json')
    print(
      safeJson({
        ...{ verdict: verdict === 'waiting' ? 'unknown' : verdict, exit_code: STATUSES[verdict], message },
        ...{
          cluster: workload?.cluster ?? null,
          namespace: workload?.scope ?? null,
          workload: workload?.workload ?? null,
        },
        ...{ revision: asked.revision ?? null, since: filter.since, until: filter.until, reasons, warnings },
        failures: told ? objectsOf(told.result) : [],
      }),
    );
  else if (told) printResult(forPeople(told.result, told.hasClusters), format, message, why.terminal, filter);
  else print(`${printable(message)}\n`);
  for (const warning of warnings) note(`warning: ${warning}`);
  process.exitCode = STATUSES[verdict];
}
