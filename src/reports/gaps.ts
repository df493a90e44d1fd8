/** The report on gaps and silent nodes, as SQL. */
import { andFilters, andSearch, END, LIMIT, OF_NODES, PAGE, type ReportFilter, SINCE, UNTIL } from './filter';
import type { Relations } from './relations';

/** Stands for the node in the gaps of `kubernetes_cluster`, whose records have none. */
export const CLUSTER = '(cluster)';

const SILENT_MINUTES = 10;
/** A node that was last heard from before this is silent. */
export const SILENT_SINCE = `${END} - INTERVAL ${SILENT_MINUTES} MINUTE`;

/** A gap record bears the time of the gap's end, which may be after the range. */
export function gapsInRange({ incidents }: Relations, filter: ReportFilter): string {
  const time = (key: string): string => `parseDateTime64BestEffortOrZero(JSONExtractString(gap, '${key}'), 3, 'UTC')`;
  return `SELECT if(i.node_id = '', '${CLUSTER}', i.node_id) AS node_id, JSONExtractString(gap, 'reason') AS reason, ${time('from')} AS \`from\`, ${time('to')} AS \`to\`,
    JSONExtract(gap, 'dropped', 'Nullable(UInt64)') AS dropped
  FROM ${incidents} AS i
  WHERE event_type = 'CollectorGap' AND event_timestamp >= ${SINCE} AND \`from\` <= ${UNTIL}${andFilters(filter, OF_NODES)}
  LIMIT 1 BY event_uuid`;
}

/** Rows that include each node's last. Those before the last hour are read only for nodes that have none since. */
export function lastHeard({ events, timeline }: Relations, filter: ReportFilter): string {
  const heard = `node_id != '' AND event_timestamp BETWEEN ${SINCE} - INTERVAL 1 DAY AND ${UNTIL}${andFilters(filter, OF_NODES)}`;
  const lately = `SELECT groupArray((node_id, last)) FROM (
      SELECT node_id, max(event_timestamp) AS last FROM ${events}
      WHERE ${heard} AND event_timestamp >= ${END} - INTERVAL 1 HOUR GROUP BY node_id)`;
  const quiet = 'node_id GLOBAL NOT IN (SELECT arrayJoin(lately).1)';
  // As a scalar, the last hour is read only once.
  return `WITH (${lately}) AS lately
    SELECT * FROM (
      SELECT pair.1 AS node_id, pair.2 AS last FROM (SELECT arrayJoin(lately) AS pair)
      UNION ALL
      SELECT node_id, max(event_timestamp) FROM ${timeline(`${quiet} AND ${heard}`)} GROUP BY node_id
    )`;
}

export function gaps(relations: Relations, filter: ReportFilter): string {
  return `SELECT node_id, reason, \`from\`, \`to\`, round(dateDiff('millisecond', \`from\`, ifNull(\`to\`, ${END})) / 1000, 1) AS seconds, dropped
FROM (
  ${gapsInRange(relations, filter)}
  UNION ALL
  SELECT node_id, 'silent', toDateTime64(max(last), 3, 'UTC') AS last_heard, NULL, NULL
  FROM (
    ${lastHeard(relations, filter)}
  )
  GROUP BY node_id HAVING last_heard < ${SILENT_SINCE}
)
ORDER BY reason = 'silent' DESC, \`from\` DESC, node_id ${LIMIT}`;
}

/** A page of the gap records alone, the latest first. */
export function gapList(relations: Relations, filter: ReportFilter): string {
  return `SELECT node_id AS node, reason, toUnixTimestamp64Milli(\`from\`) AS since, toUnixTimestamp64Milli(\`to\`) AS until, dropped
FROM (
  ${gapsInRange(relations, filter)}
)
WHERE true${andSearch(filter, ['node_id'])}
ORDER BY since DESC, node, reason ${PAGE}`;
}
