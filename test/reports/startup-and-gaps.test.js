// These two are written for speed, so they are checked against the plain way to work them out, on seeded rows.
const { clickhouse } = require('../support/clickhouse/proxy');
const { range, seeded } = require('../support/numbers');
const { rig } = require('../support/product/rig');

const MINUTE = 60_000;
const now = Date.now();
const random = seeded(12);
const oneOf = (...values) => values[Math.floor(random() * values.length)];

/** Few ids, so that each is created, started and restarted many times, in any order, on both nodes. */
const starts = range(600).map((number) => {
  const container = oneOf(...range(6));
  return {
    ms: now - 150 * MINUTE + number * 14_000 + Math.floor(random() * 9000),
    node_id: oneOf('node-a', 'node-b'),
    event_type: oneOf('ContainerCreate', 'TaskStart'),
    container_id: `container-${container}`,
    image_name: `app:${container % 2}`,
    k8s_pod: `pod-${container % 3}`,
    event_payload: random() < 0.1 ? '{"inferred":true}' : '{}',
  };
});
const LAST_HEARD = { live: 1, lately: 30, 'an-hour': 61, 'half-a-day': 720, 'day-before': 2000, 'too-old': 3000 };
const probes = Object.entries(LAST_HEARD).flatMap(([node_id, minutes]) =>
  [minutes, minutes + 45, minutes + 500].map((ago) => ({ ms: now - ago * MINUTE, node_id, event_type: 'TaskExit' })),
);

let [server, here] = [];
beforeAll(async () => {
  server = await clickhouse();
  ({ here } = await rig({ clickhouse: server.config }));
  await server.apply(await here.schema());
  await server.sql('SYSTEM STOP MERGES containerd_events_failures');
  const rows = [...starts, ...probes].map(({ ms, ...row }) =>
    JSON.stringify({ ...row, event_timestamp: `${(ms / 1000).toFixed(3)}`, event_uuid: crypto.randomUUID() }),
  );
  for (const copy of [rows, rows.slice(0, 400)])
    await server.sql(`INSERT INTO containerd_events FORMAT JSONEachRow ${copy.join('\n')}`);
});

function startupOf(rows, since) {
  const [previous, times] = [new Map(), { 'app:0': [], 'app:1': [] }];
  const isReal = (row, type) => row?.event_type === type && row.event_payload === '{}';
  for (const row of rows) {
    const key = `${row.node_id} ${row.container_id}`;
    if (isReal(row, 'TaskStart') && isReal(previous.get(key), 'ContainerCreate') && row.ms >= since)
      times[row.image_name].push(row.ms - previous.get(key).ms);
    previous.set(key, row);
  }
  return Object.entries(times).map(([image_name, all]) => {
    const at = (rank) => all.sort((a, b) => a - b)[Math.floor(rank * all.length)];
    return { image_name, starts: all.length, p50_ms: at(0.5), p90_ms: at(0.9), p99_ms: at(0.99), max_ms: all.at(-1) };
  });
}

test.each([
  [[], () => true],
  [['--node', 'node-b'], ({ node_id }) => node_id === 'node-b'],
  [['--pod', 'pod-1'], ({ k8s_pod }) => k8s_pod === 'pod-1'],
])('startup %j pairs each start with the creation just before it', async (flags, matches) => {
  const since = now - 100 * MINUTE;
  const rows = await here.json('report', 'startup', '--since', new Date(since).toISOString(), ...flags);
  rows.sort((a, b) => a.image_name.localeCompare(b.image_name));
  expect(rows).toEqual(startupOf(starts.filter(matches), since));
});

test('gaps gives when each silent node was last heard from, however long ago', async () => {
  const rows = (await here.json('report', 'gaps')).filter(({ node_id }) => node_id in LAST_HEARD);
  expect(rows.map(({ node_id, from }) => [node_id, (now - Date.parse(from)) / MINUTE])).toEqual(
    Object.entries(LAST_HEARD).slice(1, -1),
  );
});
