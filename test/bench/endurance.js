// Ours alone: container churn, an idle node, an OOM's way to a row, and a long backlog.
const path = require('node:path');
const { Queue } = require('../../dist/delivery/queue/queue');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { freePort } = require('../support/ports');
const { metricsOn, scrape } = require('../support/product/cli');
const { sleep, until } = require('../support/waiting');
const { CONTENDERS, ourNode, startFleetNode, table } = require('./contenders');
const { benchDaemon, create, hex, inParallel, nthEvent, remove } = require('./load');
const { cpuSeconds, median, peakRss, percentile, round, rss, SETTLE_MS } = require('./meters');
const { usualRecords } = require('./records');

const LONG_MS = 900_000;

async function busyDaemon() {
  const daemon = await benchDaemon();
  await inParallel(150, (number) => create(daemon, number));
  return daemon;
}

async function setUp(telemetry) {
  const [daemon, server] = [await busyDaemon(), await table()];
  return { daemon, server, here: ourNode(daemon, { clickhouse: server }, telemetry) };
}

const stored = (server, count) =>
  until(() => sleep(200).then(async () => (await server.count()) >= count), `${count} rows`, LONG_MS);

async function churn(count = 100_000, alive = 200) {
  const { daemon, server, here } = await setUp();
  const { child } = await here.start();
  await inParallel(
    count,
    async (number) => {
      await create(daemon, 1000 + number);
      if (number >= alive) await remove(daemon, 1000 + number - alive);
    },
    8,
  );
  await stored(server, 2 * count - alive);
  const [{ named }] = await server.sql("SELECT countIf(k8s_pod != '') AS named FROM containerd_events");
  return [
    {
      containers: count,
      'events with their pod, %': round((100 * named) / (2 * count - alive), 2),
      'peak MiB': round(peakRss(child.pid)),
    },
  ];
}

/** Side by side, with no events, and then with those of a busy node. */
async function idle(seconds = 120) {
  const daemon = await busyDaemon();
  const pids = {};
  for (const name of [
    'ours, to ClickHouse',
    'baseline, to ClickHouse',
    'plain agent',
    'grpc-js, receiving only',
  ].filter((each) => CONTENDERS[each]))
    pids[name] = (await CONTENDERS[name](daemon, 0)).process.child.pid;
  const rows = Object.fromEntries(Object.keys(pids).map((name) => [name, {}]));
  async function measure(load) {
    await sleep(SETTLE_MS);
    const before = new Map(Object.values(pids).map((pid) => [pid, cpuSeconds(pid)]));
    await sleep(seconds * 1000);
    for (const [name, pid] of Object.entries(pids)) {
      rows[name][`${load}, % of a core`] = round((100 * (cpuSeconds(pid) - before.get(pid))) / seconds, 2);
      rows[name][`${load}, MiB`] = round(rss(pid));
    }
  }
  await measure('no events');
  let number = 0;
  // Probes only, since an OOM would be sent at once.
  const flow = setInterval(() => daemon.forward(nthEvent(number++ % 147, 150)), 50);
  await measure('20 a second');
  clearInterval(flow);
  return rows;
}

/** Every other container dies of its kill. The rest live on, which takes longer to know. */
async function failureDelays(daemon, server, count) {
  const [killedAt, delays] = [new Map(), new Map()];
  await inParallel(count, (number) => create(daemon, 1000 + number));
  async function kill() {
    for (const number of range(count)) {
      const [id, pid] = [hex(1000 + number), 5000 + number];
      await daemon.forward(events.start(id, pid));
      await sleep(150);
      killedAt.set(id, performance.now());
      await daemon.forward(events.oom(id));
      if (number % 2 === 1) await daemon.forward(events.exit(id, pid, 137));
    }
  }
  async function allAreStored() {
    const rows = await server.sql("SELECT container_id FROM containerd_events WHERE event_type = 'ContainerFailure'");
    for (const { container_id: id } of rows)
      if (killedAt.has(id) && !delays.has(id)) delays.set(id, performance.now() - killedAt.get(id));
    return delays.size === count;
  }
  // Not `until`, which asks ever less often, and would add its own delay.
  const watch = async () => {
    while (!(await allAreStored())) await sleep(25);
  };
  await Promise.all([kill(), watch()]);
  const every = (parity) => range(count / 2).map((pair) => delays.get(hex(1000 + 2 * pair + parity)));
  return { survived: every(0), killed: every(1) };
}

/** Ordinary events flow throughout, at 20 a second. */
async function latency(ooms = 200, quietSeconds = 45) {
  const [daemon, server] = [await busyDaemon(), await table()];
  await startFleetNode(daemon, server);
  let probes = 0;
  const flow = setInterval(() => daemon.forward(events.execAdded(hex(probes % 150), hex(probes++))), 50);
  server.keepRequests = true;
  await sleep(quietSeconds * 1000);
  const times = server.inserts().map(({ at }) => at);
  const delays = [];
  for (const number of range(ooms)) {
    const start = performance.now();
    await daemon.forward(events.oom(hex(number % 150)));
    while ((await server.sql("SELECT count() AS n FROM containerd_events WHERE event_type = 'TaskOOM'"))[0].n <= number)
      await sleep(2);
    delays.push(performance.now() - start);
    await sleep(100);
  }
  const { survived, killed } = await failureDelays(daemon, server, 2 * ooms);
  clearInterval(flow);
  const row = (values) => ({ 'p50 ms': round(median(values)), 'p99 ms': round(percentile(values, 0.99)) });
  return {
    'OOM to TaskOOM': row(delays),
    'OOM to oom_killed': row(killed),
    'OOM to oom_survived': row(survived),
    'between ordinary inserts': {
      'least ms': round(Math.min(...times.slice(1).map((at, index) => at - times[index]))),
    },
  };
}

/** Writes the queue as the collector would have in an outage. The records keep their bodies, as they do for OTLP. */
async function fill(here, count) {
  const queue = new Queue(path.join(here.dataDir, 'queues', 'clickhouse'));
  queue.openForWriting();
  for (const record of usualRecords(count)) if (!queue.offer(record)) break;
  await queue.close();
  return queue;
}

/** From the spawn to the time on the line in the log. */
async function starts(rounds = 7) {
  const { server, here } = await setUp();
  await server.down();
  const { depth } = await fill(here, Number.POSITIVE_INFINITY);
  const times = [];
  while (times.length < rounds) {
    const spawned = Date.now();
    const collector = await here.start();
    times.push(Date.parse(/^(\S+) .*subscribed to/m.exec(collector.stderr)[1]) - spawned);
    await collector.stop();
  }
  return [{ 'records waiting': depth, 'start to subscribed, ms': median(times), slowest: Math.max(...times) }];
}

async function drain(count) {
  const port = await freePort();
  const { daemon, server, here } = await setUp(metricsOn(port));
  const { bytes } = await fill(here, count);
  const { child, stop } = await here.start();
  const start = performance.now();
  await stored(server, count / 2);
  await daemon.forward(events.image('live'));
  const metrics = await until(async () => {
    const now = await scrape(port);
    return now['otelcol_receiver_accepted_log_records{receiver="containerd"}'] === 1 && now;
  });
  await stored(server, count + 1);
  const seconds = (performance.now() - start) / 1000;
  const row = {
    'bytes each': Math.round(bytes / count),
    'drained in, s': round(seconds),
    'CPU, s': round(cpuSeconds(child.pid)),
    'peak MiB': round(peakRss(child.pid)),
    'waiting when a live event was read': metrics['containerd_collector_queue_records{exporter="clickhouse"}'],
  };
  await stop();
  return row;
}

async function backlog() {
  const rows = {};
  for (const count of [250_000, 500_000, 1_000_000]) rows[count] = await drain(count);
  return rows;
}

module.exports = { churn, idle, latency, starts, backlog };
