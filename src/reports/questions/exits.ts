/** For which reasons did containers exit? */
import { FAILURE_TYPE } from '../../model/failure';
import { andFilters, type Filter, OF_EVENTS } from '../filter';
import { ON_EVENTS, type Question } from '../question';
import type { Relations } from '../relations';
import { CONTAINER, IN_RANGE, PAGE, SINCE, UNTIL } from '../sql';

/** A kill can show after its exit has left. The verdict then has it, and bears the time of the exit, just before its event's. */
function sql({ failures, missing, events }: Relations, filter: Filter): string {
  const killed = `SELECT node_id, container_id, toInt64(event_timestamp) + arrayJoin([0, 1]) FROM ${failures}
    WHERE event_type = '${FAILURE_TYPE}' AND cause = 'oom_killed' AND event_timestamp BETWEEN ${SINCE} - 2 AND ${UNTIL}`;
  // A ten-column table does not mark a shim's second exit.
  const rows = missing.includes('attributes')
    ? `(SELECT * FROM ${events} WHERE event_type = 'TaskExit' AND exec_id = '' AND ${IN_RANGE}
    ORDER BY event_timestamp LIMIT 1 BY ${CONTAINER}, JSONExtractUInt(event_payload, 'pid'))`
    : failures;
  return `SELECT reason AS exit_reason, uniqExact(event_uuid) AS exits
FROM (
  SELECT event_uuid, multiIf(exit_code != 0 AND (node_id, container_id, toInt64(event_timestamp)) GLOBAL IN (${killed}), 'oom_killed',
    exit_reason = '', 'unknown', exit_reason) AS reason
  FROM ${rows} WHERE event_type = 'TaskExit' AND container_kind != 'sandbox' AND ${IN_RANGE}${andFilters(filter)}
)
GROUP BY reason ORDER BY exits DESC, reason ${PAGE}`;
}

export const exits: Question = {
  title: 'Exits',
  takes: OF_EVENTS,
  caveats: ON_EVENTS,
  sql,
  terminal: { none: 'No exits', bar: 'exits' },
};
