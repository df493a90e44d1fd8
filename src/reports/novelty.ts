/** Since when a workload has failed in some way, and whether that is new, as SQL. It is judged from all of its failures. */
import { isOfKind, WORKLOAD } from './chosen';
import { andFilters, type Filter } from './filter';
import type { Relations } from './relations';
import { leftJoin, lookBack, type Page, SINCE, UNTIL } from './sql';

const [HOUR, DAY] = [3600, 86_400];
/** Failures with no longer a pause between them are one streak. */
const STREAK_PAUSE = 6 * HOUR;
/** A container with this many restarts before its first known failure was in a loop before we watched. */
const LOOP_RESTARTS = 5;
/** A revision is blamed if it fails at more than this many times the earlier rate, and at least twice more than that. */
const TIMES_THE_RATE = 4;

const seconds = (time: string): string => `toInt64(toUnixTimestamp(${time}))`;

/** A page with the columns of a workload, `k8s_container`, `cause` and `main_revision`, and now also what `novelty` needs. */
export function withHistory(relations: Relations, filter: Filter, page: Page): string {
  const rows = `FROM ${relations.history}
    WHERE event_timestamp >= ${lookBack(false)} AND first_at <= ${UNTIL}${andFilters(filter, ['cluster'])}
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

/**
 * The columns `first_seen` and `new`, given a row's `first_shown`, `main_revision`, `kind`, `failures` and `pods`. Each of its
 * `hours` is the first and the last failure's time, their number, and their revision.
 */
export function novelty({ nodes }: Relations): {
  readonly named: string;
  readonly firstSeen: string;
  readonly mark: string;
} {
  const watched = `(SELECT CAST(minMap([toString(k8s_cluster)], [${seconds('first_at')}]), 'Map(String, Int64)') FROM ${nodes})[k8s_cluster]`;
  const named = `earliest - ${watched} AS calm,
  arrayFilter(hour -> hour.4 = main_revision AND hour.1 < began + ${DAY}, hours) AS own,
  arrayFilter(hour -> hour.4 != main_revision AND hour.1 < began AND hour.2 >= began - ${DAY}, hours) AS before,
  arrayLast((first, last) -> first <= ${seconds('first_shown')} AND first - last > ${STREAK_PAUSE}, hours.1, arrayPushFront(arrayPopBack(hours.2), 0)) AS streak`;
  const expected = `arraySum(before.3) / greatest(${HOUR}, began - before[1].1) * (own[-1].2 - began)`;
  // A leak takes hours to show, so a later onset counts once the failures have gone on for as long.
  const isWithRevision = `is_later AND notEmpty(own) AND own[1].1 - began <= greatest(${HOUR}, own[-1].2 - own[1].1)
    AND (arraySum(own.3) >= ${TIMES_THE_RATE} * ${expected} + 2 OR (hours[1].1 >= began AND own[1].1 - began <= ${HOUR}))`;
  // A CronJob, and a container outside a pod, count no restarts.
  const isInherited = `unseen_restarts >= if(calm < ${DAY}, 1, ${LOOP_RESTARTS})
    OR (calm < ${HOUR / 6} AND failures > 2 AND (kind = 'CronJob' OR pods = 0) AND ${isOfKind('cause', 'run', 'kill')})`;
  const isCut = `streak BETWEEN 1 AND ${seconds(SINCE)} - 1 AND ${seconds('first_shown')} - ${seconds(SINCE)} <= ${STREAK_PAUSE}`;
  return {
    named,
    firstSeen: `toDateTime(if(${isCut}, streak, ${seconds('first_shown')}), 'UTC')`,
    mark: `multiIf(${isWithRevision}, concat('new with ', main_revision),
    earliest >= ${seconds(SINCE)} AND NOT (${isInherited}), 'new', '')`,
  };
}
