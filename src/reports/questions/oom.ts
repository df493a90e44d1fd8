/** Which images were OOM-killed, in which pods, and when? */
import { andFilters, type Filter, OF_EVENTS } from '../filter';
import { ON_EVENTS, type Question } from '../question';
import type { Relations } from '../relations';
import { barOf, between, bucketOf, millis, PAGE, SINCE, SPARK_BUCKETS, someOf } from '../sql';

const kills = ({ workloads }: Relations, filter: Filter): string =>
  `FROM ${workloads} WHERE kind = 'oom' AND ${between(SINCE)}${andFilters(filter)}`;

const POD = "concat(k8s_namespace, '/', k8s_pod)";

export const oom: Question = {
  title: 'OOM kills by image and pod',
  takes: OF_EVENTS,
  caveats: ['unjudged', ...ON_EVENTS],
  sql: (relations, filter) => `SELECT image_name, uniqExact(id) AS oom_kills,
  uniqExactIf(${POD}, k8s_pod != '') AS pods, uniqExact(node_id) AS nodes,
  uniqExactResample(0, ${SPARK_BUCKETS}, 1)(id, ${bucketOf(millis('event_timestamp'), SPARK_BUCKETS)}) AS over_time,
  ${someOf(POD, "k8s_pod != ''")} AS pod_names, ${someOf('node_id')} AS node_names, k8s_cluster AS cluster
${kills(relations, filter)}
GROUP BY image_name, k8s_cluster ORDER BY oom_kills DESC, image_name, cluster ${PAGE}`,
  terminal: { none: 'No OOM kills', bar: 'oom_kills' },
  panel: { type: 'table', description: 'As in report oom.' },
};

export const killsOverTime: Question = {
  title: 'OOM kills',
  takes: OF_EVENTS,
  sql: (relations, filter) => `SELECT ${barOf('event_timestamp')} AS time, image_name, uniqExact(id) AS kills
${kills(relations, filter)}
GROUP BY time, image_name ORDER BY time`,
  panel: { type: 'timeseries', description: 'Each kill counts once, as in report oom.' },
};
