// The built CLI between a real containerd and a real ClickHouse, with its data on a small real file system.
const fs = require('node:fs');
const path = require('node:path');
const { Queue } = require('../../dist/delivery/queue/queue');
const { eventIdsFor } = require('../../dist/model/event-id');
const { formatTime } = require('../../dist/model/time');
const { later, tempDir } = require('../support/cleanup');
const { clickhouse, exception } = require('../support/clickhouse/proxy');
const { containerd, unique } = require('../support/containerd/daemon');
const { events, nextTime } = require('../support/containerd/envelopes');
const { range, seeded } = require('../support/numbers');
const { must, run } = require('../support/processes');
const { node, pipeline } = require('../support/product/cli');
const { sleep, until } = require('../support/waiting');

const TABLES = { clickhouse: 'containerd_events', 'clickhouse/plain': 'plain' };
const LOSES_EVENTS = /kill|disk|containerd/;
const IMAGE = 'registry.example/chaos:1';
/** One event in this many is the crash of one of these containers, and so is to have a failure record. */
const CRASH_EVERY = 50;
const CRASHING = 100;
const nanos = (text) => BigInt(Date.parse(`${text.slice(0, 19)}Z`)) * 1_000_000n + BigInt(text.slice(20, 29));

async function setUp(sabotage) {
  const [daemon, server] = [await containerd(), await clickhouse()];
  server.keepRequests = false;
  await server.create('plain');
  await daemon.import('default', IMAGE);
  const ids = range(3).map(() => unique('chaos'));
  for (const id of ids) await daemon.ctr('default', 'run', '-d', '--null-io', IMAGE, id, 'sleep', '3600');
  const crashing = range(CRASHING).map((number) => `crashing-${number}`);
  for (const id of crashing) await daemon.ctr('default', 'containers', 'create', IMAGE, id);
  const disk = tempDir();
  await must('mount', ['-t', 'tmpfs', '-o', 'size=128m', 'tmpfs', disk]);
  later(() => run('umount', ['-l', disk]));
  const exporters = Object.fromEntries(
    Object.entries(TABLES).map(([id, table]) => [id, { ...server.config, table, timeout: '2s' }]),
  );
  const here = node(
    pipeline(daemon, exporters, {
      processors: { batch: { timeout: '200ms', send_batch_size: 700 } },
      receiver: { failures: true },
    }),
    path.join(disk, 'data'),
  );
  const start = () =>
    here.start({ nodeArgs: ['--require', path.join(__dirname, 'sabotage.js')], env: { SABOTAGE: sabotage } });
  const collector = await start();
  await until(async () => (await server.sql('EXISTS containerd_events_incidents_mv'))[0].result);
  // A merge would hide a duplicate.
  await server.sql('SYSTEM STOP MERGES containerd_events');
  return { daemon, server, here, disk, ids, crashing, start, collector };
}

function queuedIds(here, exporter) {
  const batch = new Queue(path.join(here.dataDir, 'queues', encodeURIComponent(exporter))).read(1e9, 1e9);
  return Array.from(batch.records(), ({ id }) => id);
}

async function hasArrived({ here, server }, exporter, id) {
  return (
    queuedIds(here, exporter).includes(id) ||
    (await server.sql(`SELECT 1 FROM ${TABLES[exporter]} WHERE event_uuid = '${id}'`)).length > 0
  );
}

/** Each runs `traffic` while its fault is in force. */
function faultsOf(rig, random, queued) {
  const { daemon, server, here, disk } = rig;
  const atProxy = (fault) => async (traffic) => {
    const hits = new Map();
    server.fault = ({ isInsert, query }, pass) => {
      const count = hits.get(query) ?? 0;
      if (!isInsert || count >= 2) return undefined;
      hits.set(query, count + 1);
      return fault(pass);
    };
    await traffic();
    await until(() => hits.size >= Object.keys(TABLES).length);
    server.fault = undefined;
  };
  async function kill() {
    await rig.collector.stop('SIGKILL');
    for (const [exporter, table] of Object.entries(TABLES))
      for (const id of queuedIds(here, exporter)) queued[table].add(id);
  }
  return {
    'kill -9': (traffic) =>
      Promise.all([
        traffic(),
        sleep(random() * 500)
          .then(kill)
          .then(async () => Object.assign(rig, { collector: await rig.start() })),
      ]),
    'kill -9 in an outage': async (traffic) => {
      await server.down();
      await traffic();
      await kill();
      await server.up();
      rig.collector = await rig.start();
    },
    outage: async (traffic) => {
      await server.down();
      await traffic();
      await server.up();
    },
    'lost acknowledgement': atProxy(async (pass) => (await pass()) && 'reset'),
    'hang after the commit': atProxy(async (pass) => (await pass()) && 'hang'),
    'late commit': atProxy((pass) => pass(sleep(2500))),
    overload: atProxy(() => exception(252)),
    'wrong password': async (traffic) => {
      server.fault = ({ headers }) => void Object.assign(headers, { authorization: `Basic ${btoa('default:wrong')}` });
      await traffic();
      server.fault = undefined;
    },
    'full disk': async (traffic) => {
      await server.down();
      await run('dd', ['if=/dev/zero', `of=${disk}/ballast`, 'bs=1M']);
      await traffic();
      await server.up();
      await sleep(300);
      fs.rmSync(`${disk}/ballast`);
    },
    'containerd restart': async (traffic) => {
      const subscriptions = rig.collector.count(/subscribed to/);
      await Promise.all([
        traffic(),
        sleep(random() * 300)
          .then(() => daemon.down(random() < 0.5 ? 'SIGKILL' : 'SIGTERM'))
          .then(daemon.up),
      ]);
      await rig.collector.logged(/subscribed to/, subscriptions + 1);
    },
    reload: (traffic) => Promise.all([traffic(), sleep(random() * 300).then(() => rig.collector.signal('SIGHUP'))]),
  };
}

const describe = (lost) => lost.map(({ time, fault }) => `${formatTime(time)} during ${fault}`);

/** Each crash whose exit is stored has one failure record, whatever happened while its verdict waited. */
async function auditFailures(server, table, crashes, isStored, isExcused) {
  const rows = await server.sql(
    `SELECT toString(toUnixTimestamp64Nano(event_timestamp)) AS time FROM ${table} WHERE event_type = 'ContainerFailure' AND container_id != 'last'`,
  );
  const [times, crashed] = [rows, crashes].map((all) => new Set(all.map(({ time }) => `${time}`)));
  return {
    failures: rows.length,
    failuresDoubled: rows.length - times.size,
    failuresInvented: [...times].filter((time) => !crashed.has(time)).length,
    failuresLost: describe(
      crashes.filter((crash) => isStored(crash) && !times.has(`${crash.time}`) && !isExcused(crash)),
    ),
  };
}

async function audit({ server }, table, sent, queued) {
  const counts = new Map(
    (await server.sql(`SELECT event_uuid AS id, count() AS n FROM ${table} GROUP BY id`)).map(({ id, n }) => [id, n]),
  );
  const gaps = (await server.sql(`SELECT event_payload AS json FROM ${table} WHERE event_type = 'CollectorGap'`)).map(
    ({ json }) => JSON.parse(json),
  );
  const spans = gaps.map(({ from, to }) => [nanos(from), nanos(to)]);
  const missing = sent.filter(({ id }) => !counts.has(id));
  const within = (some, time) => some.some(([from, to]) => from <= time && time <= to);
  const diskWasFull = ({ time }) =>
    within(
      spans.filter((_, index) => gaps[index].reason === 'disk_full'),
      time,
    );
  return {
    ...(await auditFailures(
      server,
      table,
      sent.filter(({ isCrash }) => isCrash),
      ({ id }) => counts.has(id),
      diskWasFull,
    )),
    stored: sent.length - missing.length,
    doubled: [...counts.values()].filter((n) => n > 1).length,
    lostSilently: describe(missing.filter(({ time }) => !within(spans, time))),
    lostFromQueue: [...queued].filter((id) => !counts.has(id)).length,
    // A gap must not excuse a loss for which it gives no cause.
    lostUnderBackEndFault: describe(missing.filter(({ fault }) => !LOSES_EVENTS.test(fault))),
    reasons: [...new Set(gaps.map(({ reason }) => reason))].sort(),
  };
}

/** Returns what was sent, and for each table what became of it. */
async function chaos({ seed, rounds, eventsPerRound, only, sabotage }) {
  const random = seeded(seed);
  const rig = await setUp(sabotage);
  const queued = Object.fromEntries(Object.values(TABLES).map((table) => [table, new Set()]));
  const faults = faultsOf(rig, random, queued);
  const names = only ?? Object.keys(faults);
  const order = range(rounds)
    .map((round) => [random(), names[round % names.length]])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
  const idOf = eventIdsFor('node-1');
  const sent = [];
  let tried = 0;

  async function forward(fault) {
    const [time, number, namespace] = [nextTime(), tried++, 'default'];
    const isCrash = number % CRASH_EVERY === 0;
    const bytes = isCrash
      ? events.exit(rig.crashing[(number / CRASH_EVERY) % CRASHING], 10_000 + number, 1, { time, namespace })
      : events.exit(rig.ids[number % rig.ids.length], 4242, 1, { exec: `probe-${time}`, time, namespace });
    // One that the daemon did not acknowledge was not sent.
    if (await rig.daemon.forward(bytes).catch(() => sleep(100))) sent.push({ id: idOf(bytes), time, fault, isCrash });
  }

  for (const name of order) {
    const goal = sent.length + eventsPerRound;
    await faults[name](() =>
      Promise.all(
        range(16).map(async () => {
          while (sent.length < goal) await forward(name);
        }),
      ),
    );
    // The next fault may take what is still on its way to the queue, and this one would be blamed for it.
    if (!LOSES_EVENTS.test(name)) {
      const count = sent.length;
      while (sent.length === count) await forward(name);
      for (const exporter of Object.keys(TABLES)) await until(() => hasArrived(rig, exporter, sent.at(-1).id));
    }
  }
  await until(
    async () => (await rig.here.json('queue')).every(({ depth }) => depth === 0),
    () => rig.collector.stderr,
    120_000,
  );
  await rig.collector.stop();
  // Whatever was still on its way, or still to be reported, goes out in one undisturbed run.
  rig.collector = await rig.start();
  await rig.daemon.forward(events.oom('last', { namespace: 'default' }));
  await rig.server.rows(1, "event_type = 'ContainerFailure' AND container_id = 'last'");
  await rig.collector.stop();
  const running = (await rig.daemon.ctr('default', 'tasks', 'ls')).match(/RUNNING/g).length;
  const tables = {};
  for (const table of Object.values(TABLES)) tables[table] = await audit(rig, table, sent, queued[table]);
  return { sent: sent.length, faults: order.length, running, tables };
}

module.exports = { chaos };
