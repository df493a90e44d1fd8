/** Since when a workload has failed in some way, and whether that is new, as SQL. It is judged from all of its failures. */
import { inPastOf, isOfKind, WORKLOAD } from './chosen';
import type { Filter } from './filter';
import type { Relations } from './relations';
import { all, given, leftJoin, lookBack, type Page, SINCE, seconds, sinceMonthOf } from './sql';

const [HOUR, DAY] = [3600, 86_400];
/** Failures with no longer a pause between them are one streak. */
const STREAK_PAUSE = 6 * HOUR;
/** A container with this many restarts before its first known failure was in a loop before we watched. */
const LOOP_RESTARTS = 5;
/** A revision is blamed if it fails at more than this many times the earlier rate, and at least twice more than that. */
const TIMES_THE_RATE = 4;

/** Gives a page with the columns of a workload, `k8s_container` and `cause` what the two columns below need. */
export function historyJoin(relations: Relations, filter: Filter, page: Page): string {
  const sort = `${WORKLOAD}, failed_container, failure_cause`;
  const periods = `SELECT ${WORKLOAD}, if(is_failure, container, '') AS failed_container, failure_cause, revision, ${seconds('min(first_at)')} AS first, ${seconds('max(event_timestamp)')} AS last,
      ${seconds('min(first_start)')} AS start, uniqCombinedMerge(12)(failures) AS count, min(least_restarts) AS restarts, min(is_failure) AS failed
    FROM ${relations.history}
    WHERE ${inPastOf(filter, page)}
    GROUP BY ${sort}, revision, period`;
  // A revision that ran, and whose start we did not see, began before the others.
  const revisions = `SELECT ${sort}, toString(revision) AS name, groupArray((first, last, count, toString(revision))) AS its_hours,
    min(first) AS its_first, argMin(restarts, first) AS its_restarts,
    min(min(start)) OVER whole AS its_start, ifNull(its_start, min(its_first) OVER whole) AS its_beginning,
    (its_start IS NOT NULL OR min(min(failed)) OVER whole, its_beginning, name) AS turn
  FROM (\n    ${periods}\n  )
  GROUP BY ${sort}, revision WINDOW whole AS (PARTITION BY ${WORKLOAD}, revision)`;
  const history = `SELECT cityHash64(${sort}) AS its_sort, min(its_first) AS earliest,
  arraySort(groupArrayArray(its_hours)) AS hours, groupArray((name, its_beginning)) AS beginnings,
  argMinIf(argMinIf(name, turn, name != ''), minIf(turn, name != ''), max(name != '')) OVER (PARTITION BY ${WORKLOAD}) AS first_revision,
  argMin(argMin(its_restarts, its_first), earliest) OVER (PARTITION BY ${WORKLOAD}, failed_container) AS unseen_restarts
FROM (\n  ${revisions}\n)
GROUP BY ${sort}`;
  return leftJoin(history, 'its_sort', `cityHash64(${WORKLOAD}, k8s_container, cause)`);
}

/** Each of a row's `hours` is the first and the last failure's time, their number, and their revision. */
function isWithRevision(): string {
  const expected = `arraySum(before.3) / greatest(${HOUR}, start - before[1].1) * (own[-1].2 - start)`;
  // A leak takes hours to show, so a later onset counts once the failures have gone on for as long.
  const isBlamed = given(
    {
      own: `arrayFilter(hour -> ${all('hour.4 = main_revision', `hour.1 < start + ${DAY}`)}, hours)`,
      before: `arrayFilter(hour -> ${all('hour.4 != main_revision', 'hour.1 < start', `hour.2 >= start - ${DAY}`)}, hours)`,
    },
    all(
      'notEmpty(main_revision)',
      'main_revision != first_revision',
      'notEmpty(own)',
      `own[1].1 - start <= greatest(${HOUR}, own[-1].2 - own[1].1)`,
      `arraySum(own.3) >= ${TIMES_THE_RATE} * ${expected} + 2 OR ${all('earliest >= start', `own[1].1 - start <= ${HOUR}`)}`,
    ),
  );
  return given({ start: 'arrayFirst(each -> each.1 = main_revision, beginnings).2' }, isBlamed);
}

/** Whether it was failing before we watched. A CronJob, and a container outside a pod, count no restarts. */
function isInherited({ nodes }: Relations): string {
  const watched = `(SELECT CAST(groupArray((toString(k8s_cluster), first)), 'Map(String, Int64)') FROM (
    SELECT k8s_cluster, ${seconds('min(first_at)')} AS first FROM ${nodes}
    WHERE ${sinceMonthOf('month', `${lookBack(false)} - INTERVAL 1 DAY`)} AND kind IN ('events', 'heartbeat') GROUP BY k8s_cluster))`;
  const isUncountedLoop = ['failures > 2', "kind = 'CronJob' OR pods = 0", isOfKind('cause', 'run', 'kill')];
  return given(
    { calm: `earliest - ${watched}[k8s_cluster]` },
    `unseen_restarts >= if(calm < ${DAY}, 1, ${LOOP_RESTARTS}) OR ${all(`calm < ${HOUR / 6}`, ...isUncountedLoop)}`,
  );
}

/** The column `new`, given a row's `main_revision`, `kind`, `failures` and `pods`. */
export const mark = (relations: Relations): string =>
  `multiIf(${isWithRevision()}, concat('new with ', main_revision),
  ${all(`earliest >= ${seconds(SINCE)}`, `NOT ${isInherited(relations)}`)}, 'new', '')`;

const SHOWN = seconds('first_shown');
const IS_ONSET = all(`first <= ${SHOWN}`, `first - last > ${STREAK_PAUSE}`);

/** The column `first_seen`, given a row's `first_shown`. */
export const FIRST_SEEN = given(
  {
    onset: `arrayLast((first, last) -> ${IS_ONSET}, hours.1, arrayPushFront(arrayPopBack(hours.2), 0))`,
    shown: SHOWN,
    start: seconds(SINCE),
  },
  `toDateTime(if(${all('onset > 0', 'onset < start', `shown - start <= ${STREAK_PAUSE}`)}, onset, shown), 'UTC')`,
);
