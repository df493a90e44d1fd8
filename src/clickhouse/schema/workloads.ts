/**
 * Failures, kills, starts, exits and peaks, in the order of day and workload. So a question reads its range and its subject, and
 * passes by another workload's storm. What is counted has a column, since a payload can have kilobytes of log.
 */
import { ENDED_TYPE, FAILURE_TYPE, MEMORY_TYPE } from '../../model/failure';
import { Attr, Res } from '../../model/names';
import { TAG } from './columns';
import { BLOOM, column, type Events, IS_RUNS_EXIT, named, type SmallTable, workloadOf } from './small-table';

/** As much of an id as Docker and crictl print. */
export const SHORT_ID = 12;

/** A pod's namespace, or else containerd's. */
export const SCOPE = "if(k8s_namespace = '', namespace, k8s_namespace)";

/** Has all that a search could find in a failure. With a constant in it, no query would be seen to match its index. */
export const INDEXED_TEXT =
  'lower(concat(k8s_cluster, scope, workload, k8s_pod, k8s_container, workload_kind, image_name, revision, node_id, container_id, fingerprint, error, payload))';

const TEXT_FACTS =
  "JSONExtract(payload, 'Tuple(reason String, oom Tuple(process String), message String, log String)')";
const textAt = (path: string): string =>
  path.split('.').reduce((tuple, key) => `tupleElement(${tuple}, '${key}')`, TEXT_FACTS);
/** A failure's texts that a search looks in. */
export const TEXTS = `concat(error, ' ', ${['reason', 'oom.process', 'message', 'log'].map(textAt).join(", ' ', ")})`;
const WORDS = `arrayStringConcat(arrayDistinct(splitByWhitespace(replaceRegexpAll(${TEXTS}, '[[:alnum:]]*[0-9][[:alnum:]]*', ' '))), '\\n')`;

const COPIED = [
  'event_timestamp',
  'event_type',
  'namespace',
  'k8s_namespace',
  'k8s_pod',
  'k8s_container',
  'node_id',
  'image_name',
];
const FACTS =
  'Tuple(cause String, spell String, since String, evidence Array(String), exit_code Nullable(Int64), lifetime_ms Nullable(Int64), restart_count Nullable(Int64), exception Tuple(type String, message String, fingerprint String), memory_limit Int64, memory Tuple(peak Int64))';

/** Of a row that tells of a run, and of no failure. */
export const IS_RUN = "kind IN ('run', 'peak')";

const KEEPS = `event_type IN ('${FAILURE_TYPE}', '${ENDED_TYPE}', '${MEMORY_TYPE}', 'TaskOOM', 'TaskStart', 'TaskExit')
  AND (event_type != 'TaskExit' OR (${IS_RUNS_EXIT}))`;

function rowsOf(events: Events): string {
  const [kind, name] = workloadOf(events);
  const isVerdict = `event_type IN ('${FAILURE_TYPE}', '${ENDED_TYPE}')`;
  const attribute = (key: string): string => `e.attributes['${key}']`;
  const either = (key: string, fact: string): string => `if(${attribute(key)} = '', ${fact}, ${attribute(key)})`;
  const bytes = (key: string, fact: string): string => `greatest(toInt64OrZero(${attribute(key)}), ${fact})`;
  return `WITH JSONExtract(if(${isVerdict} OR event_type = '${MEMORY_TYPE}', event_payload, ''), '${FACTS}') AS facts
SELECT multiIf(event_type = 'TaskOOM', 'oom', event_type = '${MEMORY_TYPE}', 'peak', NOT ${isVerdict}, 'run', event_type = '${ENDED_TYPE}' OR facts.2 != '', 'spell', 'failure') AS kind,
  ${COPIED.join(', ')},
  ${events.cluster} AS k8s_cluster,
  ${SCOPE} AS scope,
  multiIf(${name} != '', ${name}, k8s_pod != '', k8s_pod, image_name != '', image_name, e.container_id) AS workload,
  ${kind} AS workload_kind,
  ${attribute(Res.workloadRevision)} AS revision,
  multiIf(${IS_RUN}, cityHash64(node_id, namespace, e.container_id), kind = 'spell', cityHash64(facts.2), cityHash64(e.event_uuid)) AS id,
  if(${IS_RUN}, defaultValueOfTypeName('UUID'), e.event_uuid) AS event_uuid,
  if(${IS_RUN}, '', e.container_id) AS container_id,
  ${either(Attr.failureCause, 'facts.1')} AS cause,
  arrayStringConcat(arrayFilter(text -> text != '', [${either(Attr.exceptionType, '(facts.8).1')}, ${either(Attr.exceptionMessage, '(facts.8).2')}]), ': ') AS error,
  if(error = '', '', ${either(Attr.fingerprint, '(facts.8).3')}) AS fingerprint,
  ${bytes(Attr.memoryLimit, 'facts.9')} AS limit_bytes,
  ${bytes(Attr.memoryPeak, '(facts.10).1')} AS peak_bytes,
  least(ifNull(parseDateTime64BestEffortOrNull(facts.3, 9, 'UTC'), event_timestamp), event_timestamp) AS began_at,
  has(facts.4, 'timing') AS is_probable,
  facts.5 AS status,
  facts.6 AS lifetime_ms,
  ifNull(facts.7, toInt64OrZero(${attribute(Res.k8sRestartCount)})) AS restarts,
  if(event_type = '${FAILURE_TYPE}', event_payload, '') AS payload,
  ${WORDS} AS words
FROM ${events.from} AS e
WHERE ${KEEPS} AND ${events.where}`;
}

export const workloads: SmallTable = {
  columns: [
    // `spell` is a lasting failure's record, or its end. `run` is a start or an exit, and `peak` a running container's.
    column('kind', TAG),
    ...named(...COPIED, 'k8s_cluster'),
    column('scope', TAG),
    // Or the nearest thing that is known.
    column('workload', TAG),
    column('workload_kind', TAG),
    column('revision', TAG),
    // The same in each copy of a row, in all the records of a spell, and in a container's starts and exits.
    column('id', 'UInt64'),
    column('event_uuid', 'UUID'),
    ...named('container_id'),
    column('cause', TAG),
    // The exception's type and message. Both of these are empty if none was found.
    column('error', 'String'),
    column('fingerprint', TAG),
    // 0 if there is none, or it is not known.
    column('limit_bytes', 'Int64'),
    column('peak_bytes', 'Int64'),
    { name: 'began_at', type: "DateTime64(9, 'UTC')", options: 'CODEC(Delta, ZSTD(1))' },
    column('is_probable', 'Bool'),
    column('status', 'Nullable(Int64)'),
    column('lifetime_ms', 'Nullable(Int64)'),
    column('restarts', 'Int64'),
    column('payload', 'String'),
    // The words of its texts that have no digit. A storm's rows share one value, which spares a search their logs.
    column('words', TAG),
  ],
  indexes: [
    { name: 'by_pod', expression: 'k8s_pod', ...BLOOM },
    { name: 'by_container_prefix', expression: `substring(container_id, 1, ${SHORT_ID})`, ...BLOOM },
    { name: 'by_text', expression: INDEXED_TEXT, type: 'ngrambf_v1(3, 4096, 1, 0)', granularity: 1 },
  ],
  layout: [
    'PARTITION BY toYYYYMM(event_timestamp)',
    'PRIMARY KEY (kind, toDate(event_timestamp), workload, event_timestamp)',
    'ORDER BY (kind, toDate(event_timestamp), workload, event_timestamp, id, event_type)',
  ],
  // A question on one workload also reads the rest of a granule, which may be a storm's logs.
  settings: { index_granularity: 1024, index_granularity_bytes: 1024 * 1024 },
  ttl: 'incidents_ttl',
  keeps: KEEPS,
  rowsOf,
};
