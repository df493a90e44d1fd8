/** Since when a workload has failed in some way, and whether that is new, as SQL. It is judged from all of its failures. */
import { isOfKind, WORKLOAD } from './chosen';
import { andFilters, type Filter } from './filter';
import type { Relations } from './relations';
import { given, leftJoin, lookBack, millis, type Page, SINCE, sinceMonthOf, UNTIL } from './sql';

const [HOUR, DAY] = [3600, 86_400];
/** Failures with no longer a pause between them are one streak. */
const STREAK_PAUSE = 6 * HOUR;
/** A container with this many restarts before its first known failure was in a loop before we watched. */
const LOOP_RESTARTS = 5;
/** A revision is blamed if it fails at more than this many times the earlier rate, and at least twice more than that. */
const TIMES_THE_RATE = 4;

const seconds = (time: string): string => `intDiv(${millis(time)}, 1000)`;

/** A page with the columns of a workload, `k8s_container`, `cause` and `main_revision`, and now also what the two columns below need. */
export function withHistory(relations: Relations, filter: Filter, page: Page): string {
  const rows = `FROM ${relations.history}
    WHERE ${sinceMonthOf('period', lookBack(false))} AND first_at <= ${UNTIL}${andFilters(filter, ['cluster'])}
      AND workload GLOBAL IN (${page.pick('workload')})`;
  const hours = `  SELECT ${WORKLOAD}, container AS k8s_container, failure_cause AS cause, min(first) AS earliest,
    arraySort(groupArray((first, last, count, toString(revision)))) AS hours,
    argMin(argMin(restarts, first), earliest) OVER (PARTITION BY ${WORKLOAD}, container) AS unseen_restarts
  FROM (
    SELECT ${WORKLOAD}, container, failure_cause, revision, ${seconds('min(first_at)')} AS first, ${seconds('max(event_timestamp)')} AS last,
      uniqCombinedMerge(12)(failures) AS count, min(least_restarts) AS restarts
    ${rows} AND is_failure
    GROUP BY ${WORKLOAD}, container, failure_cause, revision, period
  )
  GROUP BY ${WORKLOAD}, container, failure_cause`;
  // A revision that ran, and whose start we did not see, began before the others.
  const revisions = `  SELECT ${WORKLOAD}, toString(revision) AS main_revision, ${seconds('ifNull(min(first_start), min(first_at))')} AS began,
    row_number() OVER (PARTITION BY ${WORKLOAD} ORDER BY if(min(first_start) IS NULL AND NOT min(is_failure), 0, began), began) > 1 AS is_later
  ${rows} AND revision != ''
  GROUP BY ${WORKLOAD}, revision`;
  return leftJoin(
    leftJoin(page.rows, hours, `${WORKLOAD}, k8s_container, cause`),
    revisions,
    `${WORKLOAD}, main_revision`,
  );
}

/** Each of a row's `hours` is the first and the last failure's time, their number, and their revision. */
function isWithRevision(): string {
  const expected = `arraySum(before.3) / greatest(${HOUR}, start - before[1].1) * (own[-1].2 - start)`;
  // A leak takes hours to show, so a later onset counts once the failures have gone on for as long.
  return given(
    {
      own: `arrayFilter(hour -> hour.4 = main_revision AND hour.1 < began + ${DAY}, hours)`,
      before: `arrayFilter(hour -> hour.4 != main_revision AND hour.1 < began AND hour.2 >= began - ${DAY}, hours)`,
      start: 'began',
      first: 'earliest',
    },
    `notEmpty(own) AND own[1].1 - start <= greatest(${HOUR}, own[-1].2 - own[1].1)
    AND (arraySum(own.3) >= ${TIMES_THE_RATE} * ${expected} + 2 OR (first >= start AND own[1].1 - start <= ${HOUR}))`,
  );
}

/** Whether it was failing before we watched. A CronJob, and a container outside a pod, count no restarts. */
function isInherited({ nodes }: Relations): string {
  const watched = `(SELECT CAST(minMap([toString(k8s_cluster)], [${seconds('first_at')}]), 'Map(String, Int64)')
    FROM ${nodes} WHERE ${sinceMonthOf('month', `${lookBack(false)} - INTERVAL 1 DAY`)} AND kind IN ('events', 'heartbeat'))`;
  return given(
    {
      calm: `earliest - ${watched}[k8s_cluster]`,
      restarts: 'unseen_restarts',
      is_uncounted_loop: `failures > 2 AND (kind = 'CronJob' OR pods = 0) AND ${isOfKind('cause', 'run', 'kill')}`,
    },
    `restarts >= if(calm < ${DAY}, 1, ${LOOP_RESTARTS}) OR (calm < ${HOUR / 6} AND is_uncounted_loop)`,
  );
}

/** The column `new`, given a row's `main_revision`, `kind`, `failures` and `pods`. */
export const mark = (relations: Relations): string =>
  `multiIf(is_later AND ${isWithRevision()}, concat('new with ', main_revision),
  earliest >= ${seconds(SINCE)} AND NOT ${isInherited(relations)}, 'new', '')`;

const STREAK = `arrayLast((first, last) -> first <= shown AND first - last > ${STREAK_PAUSE}, past.1, arrayPushFront(arrayPopBack(past.2), 0))`;

/** The column `first_seen`, given a row's `first_shown`. */
export const FIRST_SEEN = given(
  { shown: seconds('first_shown'), past: 'hours', start: seconds(SINCE) },
  `toDateTime(if(${STREAK} BETWEEN 1 AND start - 1 AND shown - start <= ${STREAK_PAUSE}, ${STREAK}, shown), 'UTC')`,
);
