// Our schema beside the plain ten-column table, on the same 10 million synthetic events from one day.
const { openReader } = require('../../dist/clickhouse/connections/reader');
const { askerOn, withValues } = require('../../dist/reports/asker');
const { paramsOf } = require('../../dist/reports/filter');
const { QUESTIONS } = require('../../dist/reports/questions/list');
const { relationsOf } = require('../../dist/reports/relations');
const { OOM_QUERY } = require('../support/clickhouse/statements');
const { range } = require('../support/numbers');
const { EVENTS, syntheticDay } = require('./day');
const { median, round } = require('./meters');

/** The engine's own time for each query, from parsing to the last row. They take turns, so that noise falls on all alike. */
async function medianMillis(server, queries) {
  const times = queries.map(() => []);
  for (const _ of range(11)) {
    for (const [index, body] of queries.entries()) {
      const response = await fetch(`${server.url}/?database=${server.database}&default_format=JSON`, {
        method: 'POST',
        body,
      });
      times[index].push((await response.json()).statistics.elapsed * 1000);
    }
  }
  return times.map(median);
}

async function storage() {
  const { server, config } = await syntheticDay();
  await server.create('plain');
  await server.sql(
    'INSERT INTO plain SELECT event_timestamp, ingest_timestamp, node_id, event_uuid, namespace, topic, event_type, container_id, image_name, event_payload FROM containerd_events',
  );
  await server.sql('OPTIMIZE TABLE plain FINAL');
  const [size] =
    await server.sql(`SELECT sumIf(bytes_on_disk, table = 'plain') AS plain, sumIf(bytes_on_disk, table != 'plain') AS ours,
    sumIf(bytes_on_disk, table LIKE '%_timeline') AS timeline
    FROM system.parts WHERE active AND database = currentDatabase()`);
  const filter = { since: new Date(Date.now() - 86_400_000), until: new Date(), limit: 50 };
  const [{ pod, id }] = await server.sql(
    "SELECT k8s_pod AS pod, container_id AS id FROM containerd_events WHERE exec_id != '' LIMIT 1",
  );
  const subjects = { why: { workloads: ['service-7'] }, timeline: { pods: [pod], limit: 1000 } };
  const cases = [
    ...Object.keys(QUESTIONS)
      .filter((name) => QUESTIONS[name].terminal)
      .map((name) => [name, name, { ...filter, ...subjects[name] }]),
    ['timeline of a container', 'timeline', { ...filter, id: id.slice(0, 12), limit: 1000 }],
    ['startup of a pod', 'startup', { ...filter, pod }],
  ];
  const [plain, ...ours] = await medianMillis(server, [
    OOM_QUERY.replace('containerd_events', 'plain').replace('1 HOUR', '1 DAY'),
    ...cases.map(([, name, flags]) => withValues(QUESTIONS[name].sql(relationsOf(config), flags), paramsOf(flags))),
  ]);
  const looks = [];
  const reader = openReader(config, { id: 'bench' });
  for (const question of range(11).flatMap(() => [undefined, QUESTIONS.failures])) {
    const started = performance.now();
    const asker = await askerOn(reader, config, filter);
    if (question) await asker.sqlOf(question, filter);
    looks.push(performance.now() - started);
  }
  await reader.close();
  const [bare, checked] = [0, 1].map((turn) => median(looks.filter((_, index) => index % 2 === turn)));
  return {
    'checking that the small tables have kept up, ms': { ours: round(checked - bare) },
    'bytes a row': {
      plain: round(size.plain / EVENTS),
      ours: round(size.ours / EVENTS),
      'ours / plain': round(size.ours / size.plain, 3),
    },
    'of those, in the timeline table': { ours: round(size.timeline / EVENTS) },
    ...Object.fromEntries(
      cases.map(([name], index) => [
        `${name}, ms`,
        { plain: round(plain), ours: round(ours[index]), 'times faster': round(plain / ours[index]) },
      ]),
    ),
  };
}

module.exports = { storage };
