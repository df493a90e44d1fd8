// Rows of 30 nodes, node-00 to node-29, written straight into the events table. In the last three hours:
//   node-03  has been silent for 40 minutes
//   node-05  had a gap from 90 to 80 minutes ago, while steady-0 ran there, and node-06 dropped 12 records
//   api      runs on eight nodes, and crashes in both of its pods on node-07; it did so once two days ago too
//   cart     is OOM-killed on six nodes since its rollout; its pod cart-0 has a sidecar, and probes
//   db-0     ran on a node that vanished, and was started again on another
//   job-N    30 workloads that fail once each
//   lossy-0  has a run whose start is missing
//   cache    a container of Docker's, started three times; another, decaf, ran and later failed to start, before these hours
//   and a workload whose every text is hostile
const { randomUUID } = require('node:crypto');
const { clickhouse } = require('../clickhouse/proxy');
const { range } = require('../numbers');
const { node, pipeline } = require('../product/cli');

const [MINUTE, MIB] = [60_000, 2 ** 20];
const HOSTILE = `-<img src=x onerror=alert(1)>'"\`$(id){limit:UInt32}\\&#%2F\u202e\x1b[2J\n${'w'.repeat(150)}`;
const nodeName = (number) => `node-${`${number}`.padStart(2, '0')}`;

function rowsAt(now) {
  const rows = [];
  const iso = (minutes) => new Date(now - Math.round(minutes * MINUTE)).toISOString();
  function add(minutes, event_type, { revision = '', attributes, payload = {}, ...columns }) {
    rows.push({
      ...{ event_timestamp: iso(minutes).slice(0, -1), event_uuid: randomUUID(), event_type, namespace: 'k8s.io' },
      ...columns,
      event_payload: JSON.stringify(payload),
      attributes: { 'containerd.workload.revision': revision, ...attributes },
    });
  }
  const container = (name, pod, on, more) => ({
    ...{ k8s_namespace: 'shop', workload: name, workload_kind: 'Deployment', k8s_pod: pod, k8s_container: name },
    ...{
      node_id: nodeName(on),
      image_name: `registry.example/${name}:1`,
      revision: 'aaa',
      container_kind: 'container',
    },
    ...more,
  });
  /** From and to so many minutes ago. With no end, it still runs. */
  function run(of, from, to, failure) {
    const own = { container_id: `${of.k8s_pod}.${of.k8s_container}.${from}`, ...of };
    if (from !== undefined) add(from, 'TaskStart', own);
    if (to === undefined) return own;
    const { exit_code = 0, cause } = failure ?? {};
    if (cause === 'oom_killed') add(to + 0.001, 'TaskOOM', own);
    add(to, 'TaskExit', { ...own, exit_code, attributes: { 'containerd.exit.judged': 'true' } });
    const payload = { lifetime_ms: Math.round((from - to) * MINUTE), evidence: ['events'], ...failure };
    if (cause) add(to, 'ContainerFailure', { ...own, payload });
    return own;
  }
  const crash = (exit_code, log) => ({ cause: 'crashed', exit_code, log });

  for (const number of range(30))
    for (const minutes of [5000, 100, 40, 0].filter((each) => number !== 3 || each > 0))
      add(minutes, 'ImageUpdate', { node_id: nodeName(number) });
  const gap = (on, from, to, reason, dropped) =>
    add(to, 'CollectorGap', { node_id: nodeName(on), payload: { from: iso(from), to: iso(to), reason, dropped } });
  gap(5, 90, 80, 'collector_crash');
  gap(6, 85, 84, 'queue_full', 12);

  for (const number of range(8)) run(container('api', `api-${number}`, 10 + number - (number === 0 ? 3 : 0)), 4000);
  run(container('api', 'api-0', 7), 2900, 2899, crash(139));
  for (const number of range(12))
    run(
      container('api', `api-${number % 2 ? 0 : 8}`, 7),
      130 - 10 * number,
      125 - 10 * number,
      crash(139, 'segfault in libssl'),
    );

  const oom = { scope: 'container', process: 'java', pid: 77, rss: 192 * MIB };
  const killed = { cause: 'oom_killed', exit_code: 137, memory_limit: 256 * MIB, oom, log: 'Warming\nLoaded 4 of 26' };
  for (const number of range(6)) {
    run(container('cart', `cart-old-${number}`, 20 + number), 4000, 31);
    const bad = container('cart', `cart-${number}`, 20 + number, {
      revision: 'bbb',
      image_name: 'registry.example/cart:2',
    });
    for (const restart of range(4)) run(bad, 30 - 7 * restart - number / 2, 26 - 7 * restart - number / 2, killed);
  }
  const sidecar = run(container('cart', 'cart-0', 20, { k8s_container: 'proxy', revision: 'bbb' }), 30);
  for (const minutes of range(20)) add(minutes, 'TaskExit', { ...sidecar, exec_id: `probe-${minutes}`, exit_code: 0 });

  // A rollout long ago: on each node an old pod ended after the new one had started.
  for (const number of range(7))
    run(container('api', `api-old-${number}`, 11 + number, { revision: 'old' }), 4500, 3999);
  run(container('lossy', 'lossy-0', 1), 20, 15);
  run(container('lossy', 'lossy-0', 1), undefined, 5);
  const once = run({ namespace: 'moby', container_id: 'decaf', node_id: nodeName(2) }, 400, 390);
  add(200, 'ContainerFailure', { ...once, payload: { cause: 'start_failed' } });
  run(container('steady', 'steady-0', 5), 4000);
  run(container('db', 'db-0', 99), 4900);
  run(container('db', 'db-0', 1), 3000, 50, crash(1));
  for (const number of range(30))
    run(
      container(`job-${number}`, `job-${number}-x`, number + (number === 3), { k8s_namespace: 'batch' }),
      171 - 5 * number,
      170 - 5 * number,
      {
        cause: ['crashed', 'restarted', 'start_failed'][number % 3],
        exit_code: 143,
      },
    );

  const docker = {
    namespace: 'moby',
    workload: 'cache',
    workload_kind: 'Container',
    container_id: 'c0ffee',
    node_id: nodeName(2),
  };
  run(docker, 60, 55, crash(1));
  run(docker, 54, 45, crash(1));
  run(docker, 44);

  const texts = { k8s_namespace: '<b>', node_id: HOSTILE, revision: HOSTILE, workload_kind: HOSTILE };
  for (const minutes of [9, 6, 3])
    run(container(HOSTILE, HOSTILE, 0, texts), minutes, minutes - 1, {
      ...killed,
      ...{ log: HOSTILE, message: HOSTILE, evidence: [HOSTILE], restart_count: HOSTILE },
      oom: { ...oom, process: HOSTILE },
    });
  return rows;
}

/** Our tables with no rows, and a config that reads them. */
async function emptyTables(options) {
  const server = await clickhouse(options);
  const here = node(pipeline({}, { clickhouse: server.config }));
  await server.apply(await here.schema());
  return { server, here };
}

/** `range` is the last three hours, and `ago` gives the time so many minutes before their end. */
async function fleet(options) {
  const { server, here } = await emptyTables(options);
  const now = Math.floor(Date.now() / 1000) * 1000;
  const lines = rowsAt(now).map((row) => JSON.stringify(row));
  await server.sql(`INSERT INTO containerd_events FORMAT JSONEachRow\n${lines.join('\n')}`);
  const ago = (minutes) => now - minutes * MINUTE;
  return { server, here, ago, range: { since: new Date(ago(180)).toISOString(), until: new Date(now).toISOString() } };
}

module.exports = { fleet, emptyTables, HOSTILE };
