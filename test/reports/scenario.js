// A recording from a real containerd, with pods run through CRI, played on node-a. On node-b, crafted events add what a
// real daemon does only now and then: repeated and late OOM notifications, a shim's second exit, and a gap.
const path = require('node:path');
const { readRecording, shifted } = require('../../dist/demo/recording');
const { replay } = require('../../dist/demo/replay');
const { later, tempDir } = require('../support/cleanup');
const { twoShards } = require('../support/clickhouse/cluster');
const { clickhouse } = require('../support/clickhouse/proxy');
const { events, nextTime, podLabels } = require('../support/containerd/envelopes');
const { fakeDaemon } = require('../support/containerd/fake-daemon');
const { CLI, node, pipeline, ROOT } = require('../support/product/cli');

const SECOND = 1_000_000_000n;
const IS_EVENT = "(event_type != 'ContainerFailure')";
const image = (name) => `registry.example/${name}`;
const IMAGES = {
  app: image('shop/app:1.2'),
  cart: image('shop/cart:2.0'),
  pay: image('shop/pay:3.1'),
  etl: image('data/etl:0.9'),
  late: image('ml/late:1'),
};

function crafted(daemon) {
  const base = nextTime() - 1800n * SECOND;
  const at = (ms) => ({ time: base + BigInt(ms) * 1_000_000n });
  const container = (id) =>
    daemon.add(id, { image: IMAGES.late, labels: podLabels('ml', 'late-0', 'train'), createdAt: base });
  for (const id of ['late-first', 'late-second', 'late-third']) container(id);
  return [
    ...[events.create('late-first', IMAGES.late, at(0)), events.start('late-first', 1, at(100))],
    ...[
      events.oom('late-first', at(10_100)),
      events.oom('late-first', at(10_103)),
      events.oom('late-first', at(10_110)),
      events.exit('late-first', 1, 137, at(10_100 + 20)),
    ],
    ...[events.create('late-second', IMAGES.late, at(60_000)), events.start('late-second', 2, at(60_200))],
    ...[events.exit('late-second', 2, 137, at(70_220)), events.oom('late-second', at(70_260))],
    ...[events.create('late-third', IMAGES.late, at(120_000)), events.start('late-third', 3, at(120_900))],
    ...[events.exit('late-third', 3, 0, at(125_000)), events.exit('late-third', 3, 137, at(126_000))],
  ];
}

/**
 * Fills our table, and a ten-column one named `plain`, through the built CLI, or the one at `main`.
 * With `sharded`, each node has a shard of its own.
 */
async function scenario({ sharded, main = CLI } = {}) {
  const server = await (sharded ? twoShards() : clickhouse());
  server.fault = server.runOnCluster;
  await server.create('plain');
  const exporters = {
    clickhouse: server.config,
    'clickhouse/plain': { ...server.config, table: 'plain', cluster_name: undefined },
  };
  const recording = shifted(
    readRecording(path.join(ROOT, 'test', 'fixtures', 'containerd-1.6.json')),
    nextTime() - 60n * SECOND,
  );
  const socket = path.join(tempDir(), 'replay.sock');
  later(await replay(socket, recording));
  const a = await node(pipeline({ socket }, exporters, { receiver: { node_id: 'node-a', failures: true } })).start({
    main,
  });
  await server.rows(recording.envelopes.length, IS_EVENT);
  await server.rows(8, `NOT ${IS_EVENT}`);
  await a.stop();

  const daemon = await fakeDaemon();
  const here = node(pipeline(daemon, exporters, { receiver: { node_id: 'node-b', failures: true } }));
  const envelopes = crafted(daemon);
  const b = await here.start({ main });
  // The late OOM must come too late for the receiver to explain the exit itself.
  const late = envelopes.findIndex((bytes) => bytes.includes('/tasks/oom') && bytes.includes('late-second'));
  daemon.publish(envelopes.slice(0, late));
  await server.rows(recording.envelopes.length + late, IS_EVENT);
  daemon.publish(envelopes.slice(late));
  await server.rows(recording.envelopes.length + envelopes.length, IS_EVENT);
  await server.rows(2, `NOT ${IS_EVENT} AND node_id = 'node-b'`);
  await b.stop();
  await (await here.start({ main })).stop();

  // As after a resend whose rows no merge has reached yet.
  if (sharded) await server.onEach('SYSTEM STOP MERGES');
  else
    for (const { name } of await server.sql(
      "SELECT name FROM system.tables WHERE database = currentDatabase() AND engine LIKE '%MergeTree'",
    ))
      await server.sql(`SYSTEM STOP MERGES ${name}`);
  const double = async () => {
    for (const table of ['containerd_events', 'plain'])
      await server.sql(`INSERT INTO ${table} SELECT * FROM ${table}`, { distributed_foreground_insert: 1 });
  };
  return { server, here, double };
}

module.exports = { scenario, IMAGES };
