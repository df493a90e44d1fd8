/** The distinct bugs of a cause, and the revision before the one that fails, as SQL. */
import { inPastOf, WORKLOAD } from './chosen';
import type { Filter } from './filter';
import type { Relations } from './relations';
import { all, given, millis, NAMES_SHOWN, type Page, SINCE, seconds } from './sql';

export interface Bug {
  /** It and the error are empty for the failures in which no error was found. */
  readonly fingerprint: string;
  /** Of its last failure. */
  readonly error: string;
  readonly failures: number;
  /** This may be before the range. */
  readonly first_seen: string;
  readonly last_seen: string;
  readonly revisions: readonly string[];
  /** Empty, `new`, or `new with REVISION`. */
  readonly new: string;
}

/** The one that began before the last failure's. Its name is empty if that is not known, and a size is then 0. */
export interface Previous {
  readonly previous_revision: string;
  readonly previous_image: string;
  readonly previous_limit: number;
  readonly previous_peak: number;
}

const HOUR = 3600;
const BUG =
  "Tuple(fingerprint String, error String, failures UInt32, first_seen DateTime('UTC'), last_seen DateTime('UTC'), revisions Array(String), new String)";

const byBug = (aggregate: string, value: string): string => `${aggregate}Map(map(toString(fingerprint), ${value}))`;
const COUNTS = byBug('sum', 'n');

/** Of a row's cells. Each of the commonest is its fingerprint, its count, its last failure's time and id, and its revisions. */
export const BUG_AGGREGATES = {
  distinct_bugs: `toUInt32(length(${COUNTS}))`,
  commonest: `arraySlice(arraySort(bug -> (-toInt64(bug.2), -${millis('bug.3.1')}, bug.1), arrayZip(mapKeys(${COUNTS}), mapValues(${COUNTS}),
    mapValues(${byBug('max', '(last, latest)')}), mapValues(${byBug('groupUniqArray', 'toString(revision)')}))), 1, ${NAMES_SHOWN})`,
};

/**
 * For each container of a page's workloads. `sightings` has each bug's first time and revision. Each of `turns` is a revision:
 * when it began, or 0 if we saw none of its starts; when we last saw it, its name, its image, its limit and its peak.
 */
export const pastOf = ({ history }: Relations, filter: Filter, page: Page): string =>
  `SELECT cityHash64(${WORKLOAD}, container) AS its_container, minMap(firsts) AS sightings, minIf(first_error, first_error > 0) AS errors_since,
  arraySort(groupArrayIf((start, last, name, its_image, its_limit, its_peak), least(name != '', container != ''))) AS turns
FROM (
  SELECT ${WORKLOAD}, container, toString(revision) AS name, ${seconds('max(event_timestamp)')} AS last,
    min(min(first_start)) OVER whole AS started, if(started IS NULL, 0, ${seconds('least(assumeNotNull(started), min(min(first_at)) OVER whole)')}) AS start,
    minMap(map(concat(failure_cause, toString(fingerprint)), (${seconds('first_at')}, toString(revision)))) AS firsts,
    ${seconds("minIf(first_at, fingerprint != '')")} AS first_error, argMax(toString(image), (NOT is_failure, event_timestamp)) AS its_image,
    argMax(toInt64(most_limit), (most_limit > 0, event_timestamp)) AS its_limit, toInt64(max(most_peak)) AS its_peak
  FROM ${history}
  WHERE ${inPastOf(filter, page)}
  GROUP BY ${WORKLOAD}, container, revision WINDOW whole AS (PARTITION BY ${WORKLOAD}, revision)
)
GROUP BY ${WORKLOAD}, container`;

const turnOf = (revision: string): string => `indexOf(turns.3, ${revision})`;

/** Before errors were first found, a bug could not be seen. So it is new only if they were, or its whole cause is new. */
const MARK = `multiIf(bug.1 = '', '',
    ${all(`${turnOf('first.2')} > 1`, `first.1 - start <= ${HOUR}`, 'errors_since < start')} OR mark = concat('new with ', first.2), concat('new with ', first.2),
    ${all(`first.1 >= ${seconds(SINCE)}`, `mark != '' OR errors_since < greatest(${seconds(SINCE)}, first.1 - ${HOUR})`)}, 'new', '')`;

/** The column `bugs`, given those above, the row's `new`, and the `errors` of the bugs' last failures. */
export const BUGS = `CAST(arrayMap((bug, first, error, mark) -> (bug.1, error.2, bug.2, if(first.1 > 0, first.1, ${seconds('bug.3.1')}), ${seconds('bug.3.1')},
  arraySort(arrayFilter(name -> name != '', bug.4)), ${given({ start: `turns[${turnOf('first.2')}].1` }, MARK)}),
  commonest, arrayMap(bug -> sightings[concat(cause, bug.1)], commonest), arrayMap(bug -> errors[indexOf(errors.1, bug.3.2)], commonest),
  arrayWithConstant(length(commonest), new)), 'Array(${BUG.replaceAll("'", "\\'")})')`;

/** Likewise, given `last_revision`. One whose start we did not see has no known place. */
export const PREVIOUS: Readonly<Record<keyof Previous, string>> = Object.fromEntries(
  ['revision', 'image', 'limit', 'peak'].map((name, index) => [
    `previous_${name}`,
    `turns[if(turns[${turnOf('last_revision')}].1 > 0, ${turnOf('last_revision')} - 1, 0)].${index + 3}`,
  ]),
) as Record<keyof Previous, string>;
