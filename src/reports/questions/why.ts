/** Why is this workload or pod failing? */
import { BUG_AGGREGATES, BUGS, PREVIOUS, pastOf } from '../bugs';
import { lastRecords, WORKLOAD } from '../chosen';
import { factColumns } from '../facts';
import { type Filter, OF_FAILURES } from '../filter';
import { ON_FAILURES, type Question } from '../question';
import type { Relations } from '../relations';
import { leftJoin, listed, NAMES_SHOWN } from '../sql';
import { byCause, countsBy, type FailuresRow } from './failures';
import { type Details, tellStory } from './why-story';

/** A map from the column's commonest values to their numbers of failures. */
function spread(column: string): string {
  const pairs = `arrayFilter(pair -> pair.1 != '', arrayZip(${countsBy(column)}.1, ${countsBy(column)}.2))`;
  return `CAST(arraySlice(arraySort(pair -> (-toInt64(pair.2), pair.1), ${pairs}), 1, ${NAMES_SHOWN}), 'Map(String, UInt32)')`;
}

const FROM_RECORD = {
  last_pod: 'k8s_pod',
  last_node: 'node_id',
  last_container_id: 'container_id',
  ...factColumns(),
  last_revision: 'toString(revision)',
  last_image: 'image_name',
};

/** `more` are further columns. */
function whySql(relations: Relations, filter: Filter, more: readonly string[] = []): string {
  const aggregates = { by_revision: spread('revision'), by_image: spread('image_name'), by_node: spread('node_id') };
  const errors = 'groupArray((record_id, error)) OVER (PARTITION BY its_row) AS errors';
  const columns = listed({ record_id: 'id', its_row: `(${WORKLOAD}, k8s_container, cause)`, ...FROM_RECORD });
  return byCause(relations, filter, {
    apart: ['image_name', 'node_id', 'fingerprint'],
    aggregates: { ...aggregates, ...BUG_AGGREGATES, last_id: 'argMax(latest, (last, latest))' },
    joins(page) {
      const lasts = `SELECT each.1, each.2 FROM (${page.pick('commonest', 'last_shown', 'last_id')}) ARRAY JOIN arrayPushBack(commonest.3, (last_shown, last_id)) AS each`;
      return [
        leftJoin(
          `SELECT *, ${errors} FROM (${lastRecords(relations, filter, columns, lasts)})`,
          'record_id',
          'last_id',
        ),
        leftJoin(pastOf(relations, filter, page), 'its_container', `cityHash64(${WORKLOAD}, k8s_container)`),
      ];
    },
    columns: [
      ...Object.keys(aggregates),
      'last_shown AS last_time',
      ...Object.keys(FROM_RECORD),
      listed(PREVIOUS),
      'distinct_bugs',
      `${BUGS} AS bugs`,
      ...more,
    ],
  });
}

export const why: Question<FailuresRow & Details> = {
  title: 'Causes',
  takes: OF_FAILURES,
  caveats: ON_FAILURES,
  sql: (relations, filter) => whySql(relations, filter),
  terminal: { none: 'No failures of a workload or pod', subject: 'workload', tell: tellStory },
};

/** With the first failure of each sort that we know of, in seconds, which may be long before the range. */
export const whyWithEarliest: Question<FailuresRow & Details & { readonly earliest: number }> = {
  ...why,
  sql: (relations, filter) => whySql(relations, filter, ['earliest']),
  row: undefined,
};
