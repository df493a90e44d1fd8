/** How long does each image take from creation to start? */
import { IS_STARTING } from '../../clickhouse/schema/failures';
import { andFilters, type Filter, OF_EVENTS } from '../filter';
import { ON_EVENTS, type Question } from '../question';
import type { Relations } from '../relations';
import { CONTAINER, PAGE, SINCE, UNTIL } from '../sql';

const PERCENTILES = [50, 90, 99];

/**
 * A start counts if the container's event before it is a creation. So restarts are left out, as are second copies of a
 * row, and inferred events, which have no true time.
 *
 * Each event becomes one number: its container's hash, its microsecond, and two bits for its kind. Sorting an image's
 * numbers pairs them up, several times faster than a window over the containers does.
 */
function sql({ failures, faults, timeline }: Relations, filter: Filter): string {
  const wanted = `${IS_STARTING} AND event_timestamp BETWEEN ${SINCE} - INTERVAL 1 HOUR AND ${UNTIL}${andFilters(filter)}`;
  // The failures table does not keep a start's pod.
  const starts =
    faults.failures || filter.pod !== undefined
      ? `(SELECT *, cityHash64(${CONTAINER}) AS container_hash, note = 'inferred' AS inferred FROM ${timeline(wanted)})`
      : `${failures} WHERE ${wanted}`;
  const [created, started, inferred] = [0, 1, 2];
  const kind = `multiIf(inferred, ${inferred}, event_type = 'TaskStart', ${started}, ${created})`;
  const percentiles = PERCENTILES.map((rank, index) => `round(ranks[${index + 1}] / 1000, 1) AS p${rank}_ms`);
  return `SELECT image_name, length(micros) AS starts, ${percentiles.join(', ')}, round(arrayMax(micros) / 1000, 1) AS max_ms
FROM (
  SELECT image_name, micros, arrayReduce('quantilesExact(${PERCENTILES.map((rank) => rank / 100).join(', ')})', micros) AS ranks
  FROM (
    WITH arraySort(groupArray(bitOr(bitShiftLeft(toUInt128(container_hash), 64), toUInt64(4 * toUnixTimestamp64Micro(event_timestamp) + ${kind})))) AS sorted,
      arrayMap(x -> toUInt64(bitShiftRight(x, 64)), sorted) AS containers, CAST(sorted, 'Array(Int64)') AS steps
    SELECT image_name, arrayFilter(
      (_, step, previous, container, before) -> container = before AND bitAnd(step, 3) = ${started} AND bitAnd(previous, 3) = ${created}
        AND step >= 4 * toUnixTimestamp64Micro(${SINCE}),
      arrayMap(x -> bitShiftRight(x, 2), arrayPopFront(arrayDifference(steps))),
      arrayPopFront(steps), arrayPopBack(steps), arrayPopFront(containers), arrayPopBack(containers)) AS micros
    FROM ${starts}
    GROUP BY image_name
  )
  WHERE notEmpty(micros)
)
ORDER BY p90_ms DESC, image_name ${PAGE}`;
}

export const startup: Question = {
  title: 'Start-up times',
  takes: OF_EVENTS,
  caveats: ON_EVENTS,
  sql,
  terminal: { none: 'No container starts', bar: 'p90_ms' },
};
