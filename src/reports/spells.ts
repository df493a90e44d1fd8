/** A lasting failure has a record every five minutes. As SQL, this makes one row of each spell, with its state. */
import { type CauseRow, causesOf } from '../failures/causes';
import { LASTING } from '../failures/timing';
import { ENDED_TYPE, FAILURE_TYPE } from '../model/failure';
import { END, SINCE, UNTIL } from './filter';
import type { Relations } from './relations';

/** From least to most urgent. `unknown`: its records stopped, and none told of its end. Other failures have none. */
export const STATES = ['', 'ended', 'unknown', 'ongoing'] as const;
export type State = (typeof STATES)[number];

export function isOfKind(column: string, ...kinds: CauseRow['kind'][]): string {
  return `${column} IN (${kinds
    .flatMap(causesOf)
    .map((cause) => `'${cause}'`)
    .join(', ')})`;
}

export const IS_LASTING = isOfKind('cause', 'lasting');

const COVERS_MINUTES = LASTING.covers / 60_000;
const COVERS = `INTERVAL ${COVERS_MINUTES} MINUTE`;
/** Only the large table has the ends. A spell whose records stopped before this is over, if only because its node is gone. */
const ENDS_SINCE = `${END} - INTERVAL 1 DAY`;

const SPELL = "coalesce(nullIf(JSONExtractString(payload, 'spell'), ''), toString(event_uuid))";

function recordsSince({ failures }: Relations, from: string): string {
  return `${failures}
      WHERE event_type = '${FAILURE_TYPE}' AND ${IS_LASTING} AND event_timestamp BETWEEN ${from} - ${COVERS} AND ${UNTIL}`;
}

/** An end is told within minutes of a spell's last record, so only those minutes are read. */
function ends(relations: Relations): string {
  const from = `greatest(${SINCE}, ${ENDS_SINCE})`;
  return `SELECT JSONExtractString(event_payload, 'spell') AS spell, toNullable(max(event_timestamp)) AS ended_at
      FROM ${relations.events}
      WHERE event_type = '${ENDED_TYPE}' AND event_timestamp BETWEEN ${from} - ${COVERS} AND ${UNTIL}
        AND toStartOfMinute(event_timestamp) GLOBAL IN (
          SELECT toStartOfMinute(max(event_timestamp)) + 60 * arrayJoin(range(${COVERS_MINUTES + 1}))
          FROM ${recordsSince(relations, from)} GROUP BY ${SPELL})
      GROUP BY spell`;
}

/**
 * A row for each spell since `from`, with its last record's columns, `began_at`, `seen_at`, `state` and `more`. One that
 * held at any time in the range has its `event_timestamp` there, however long before that it began.
 *
 * It is nested no deeper than it must be, since ClickHouse plans a query again for each level around it.
 */
export function spells(relations: Relations, from: string, more: string): string {
  const since = "parseDateTime64BestEffortOrNull(JSONExtractString(payload, 'since'), 9, 'UTC')";
  return `SELECT * EXCEPT (seen_at, spell, ended_at, began_at)
    REPLACE (if(ifNull(ended_at, seen_at + ${COVERS}) >= ${SINCE}, greatest(began_at, ${SINCE}), seen_at) AS event_timestamp),
    began_at, seen_at,
    multiIf(ended_at IS NOT NULL OR seen_at < ${ENDS_SINCE}, 'ended', seen_at < ${END} - ${COVERS}, 'unknown', 'ongoing') AS state,
    ${more}
  FROM (
    SELECT *, event_timestamp AS seen_at, least(ifNull(${since}, seen_at), seen_at) AS began_at, ${SPELL} AS spell
    FROM ${recordsSince(relations, from)}
    ORDER BY event_timestamp DESC LIMIT 1 BY spell
  ) AS last_records
  LEFT JOIN (${ends(relations)}) AS ends USING (spell)`;
}
