// Rows as the receivers make them, for times that no test can wait for. Times are in minutes before `NOW`.
const { randomUUID } = require('node:crypto');
const { range } = require('../numbers');

const NOW = Math.floor(Date.now() / 1000) * 1000;
const [HOUR, DAY] = [60, 1440];
const ago = (minutes) => new Date(NOW - Math.round(minutes * 60_000)).toISOString();

function row(
  minutes,
  event_type,
  { cluster = 'prod', revision = '', restarts = 0, payload = {}, attributes, ...columns },
) {
  return {
    ...{ event_timestamp: ago(minutes).slice(0, -1), event_uuid: randomUUID(), event_type, ...columns },
    event_payload: JSON.stringify(payload),
    attributes: {
      ...{ 'k8s.cluster.name': cluster, 'containerd.workload.revision': revision },
      ...{ 'k8s.container.restart_count': `${restarts}`, ...attributes },
    },
  };
}

/** A stretch of heartbeats, of which the first and the last stand for all. With no end, it outlasts any test. */
function beats(node_id, from, to, { cluster, ...more } = {}) {
  const payload = {
    interval_ms: to === undefined ? 3_600_000 : 60_000,
    since: ago(from),
    sources: { containerd: 'ok' },
  };
  return [
    row(from, 'CollectorHeartbeat', { node_id, cluster, payload }),
    row(to ?? 0, 'CollectorHeartbeat', { node_id, cluster, payload: { ...payload, ...more } }),
  ];
}

const gap = (node_id, from, to, cluster) =>
  row(to, 'CollectorGap', { node_id, cluster, payload: { from: ago(from), to: ago(to), reason: 'collector_crash' } });

const news = (type, node, minutes) => row(minutes, type, { payload: { node } });

const container = (workload, more) => ({
  ...{ namespace: 'k8s.io', k8s_namespace: 'shop', workload, workload_kind: 'Deployment', node_id: 'node-1' },
  ...{ k8s_pod: `${workload}-0`, k8s_container: 'app', container_kind: 'container', image_name: `shop/${workload}:1` },
  container_id: randomUUID().replaceAll('-', '').repeat(2),
  ...more,
});

const start = (of, minutes) => row(minutes, 'TaskStart', of);

const failure = (of, minutes, { restarts = of.restarts ?? 0, ...payload } = {}) =>
  row(minutes, 'ContainerFailure', {
    ...of,
    restarts,
    payload: { cause: 'crashed', exit_code: 1, restart_count: restarts, evidence: ['events'], ...payload },
  });

/** A failure every so many minutes. */
const loop = (of, from, to, every, payload) =>
  range(Math.floor((from - to) / every) + 1).map((count) =>
    failure(of, from - count * every, { restarts: (of.restarts ?? 0) + count, ...payload }),
  );

/** Each is stored twice, as after a resend that no merge has reached. */
async function store(server, rows) {
  const lines = rows.flat(3).map((each) => JSON.stringify(each));
  for (const kind of ['workloads', 'history', 'nodes'])
    await server.sql(`SYSTEM STOP MERGES containerd_events_${kind}`);
  for (const _ of range(2)) await server.sql(`INSERT INTO containerd_events FORMAT JSONEachRow\n${lines.join('\n')}`);
}

module.exports = { NOW, HOUR, DAY, ago, row, beats, gap, news, container, start, failure, loop, store };
