// The timeline table keeps no ids and no payloads, so its answers are checked against the rows themselves.
const { twoShards } = require('../support/clickhouse/cluster');
const { clickhouse } = require('../support/clickhouse/proxy');
const { range, seeded } = require('../support/numbers');
const { rig } = require('../support/product/rig');

const [MINUTE, DAY] = [60_000, 86_400_000];
const now = Date.now();
const random = seeded(7);
const oneOf = (...values) => values[Math.floor(random() * values.length)];

const KINDS = {
  '': { event_type: 'TaskStart' },
  'exec 0123456789ab': { event_type: 'TaskExit', exec_id: '0123456789abcdef' },
  inferred: { event_type: 'TaskOOM', event_payload: '{"inferred":true}' },
  duplicate: { event_type: 'TaskExit', attributes: { 'containerd.exit.duplicate': 'true' } },
  oom_survived: { event_type: 'ContainerFailure', event_payload: '{"cause":"oom_survived"}' },
};
/** Kills that are inferred together bear one time, and differ only in their ids. */
const ROWS = range(110).flatMap((number) => {
  const [container, note] = [oneOf(...range(4)), oneOf(...Object.keys(KINDS))];
  const row = {
    stepsAgo: 110 - number,
    note,
    ...KINDS[note],
    node_id: `node-${container}`,
    container_id: `${container}`.repeat(12),
    k8s_namespace: 'shop',
    k8s_pod: `web-${container % 2}`,
  };
  return range(note === 'inferred' ? 3 : 1).map(() => ({ ...row, event_uuid: crypto.randomUUID() }));
});
const SUBJECTS = {
  'web-0': ({ k8s_pod }) => k8s_pod === 'web-0',
  'shop/web-1': ({ k8s_pod }) => k8s_pod === 'web-1',
  ...Object.fromEntries(
    [1, 4, 8, 12].map((length) => ['2'.repeat(length), ({ container_id }) => container_id[0] === '2']),
  ),
};

async function setUp({ start = clickhouse, step = MINUTE } = {}) {
  const timeOf = (stepsAgo) => now - stepsAgo * step;
  const server = await start();
  server.fault = server.runOnCluster;
  const { here } = await rig({ clickhouse: { ...server.config, ttl: '0s' } });
  await server.apply(await here.schema());
  const lines = ROWS.map(({ stepsAgo, note: _, ...row }) =>
    JSON.stringify({ ...row, event_timestamp: (timeOf(stepsAgo) / 1000).toFixed(3) }),
  );
  const insert = () =>
    server.sql(`INSERT INTO containerd_events FORMAT JSONEachRow ${lines.join('\n')}`, {
      distributed_foreground_insert: 1,
      max_partitions_per_insert_block: 0,
    });
  const ask = (subject, ...flags) => here.cli('report', 'timeline', subject, '--since', '200d', ...flags);
  async function expectEveryRow(warning = /^$/) {
    for (const [subject, isAbout] of Object.entries(SUBJECTS)) {
      const { stdout, stderr } = await ask(subject, '--format', 'json');
      expect(stderr.replace(/.* are silent .*\n/, '')).toMatch(warning);
      expect(JSON.parse(stdout).map((row) => [Date.parse(row.event_timestamp), row.container_id, row.note])).toEqual(
        ROWS.filter(isAbout).map((row) => [timeOf(row.stepsAgo), row.container_id, row.note]),
      );
    }
  }
  return { server, here, insert, ask, expectEveryRow };
}

test.each([
  ['one server', clickhouse],
  ['two shards', twoShards],
])('on %s, each event is shown once, before a merge and after it', async (_, start) => {
  const { server, insert, expectEveryRow } = await setUp({ start });
  const onTable = (before, after = '') =>
    server.onEach
      ? server.onEach(`${before} containerd_events_timeline_local ${after}`)
      : server.sql(`${before} containerd_events_timeline ${after}`);
  const stored = async () => (await server.sql('SELECT count() AS n FROM containerd_events_timeline'))[0].n;
  await onTable('SYSTEM STOP MERGES');
  await insert();
  await insert();
  expect(await stored()).toBe(2 * ROWS.length);
  await expectEveryRow();
  await onTable('SYSTEM START MERGES');
  await onTable('OPTIMIZE TABLE', 'FINAL');
  expect(await stored()).toBe(ROWS.length);
  await expectEveryRow();
});

test('rows that the events table keeps for longer than the timeline table are still shown', async () => {
  const { server, insert, expectEveryRow } = await setUp();
  await insert();
  await server.sql('ALTER TABLE containerd_events_timeline DELETE WHERE event_timestamp < now() - INTERVAL 1 HOUR', {
    mutations_sync: 1,
  });
  await expectEveryRow();
  await server.sql('TRUNCATE TABLE containerd_events_timeline');
  await expectEveryRow();
});

test('with no view the answers come from the events table; schema --upgrade copies more days than one insert may have', async () => {
  const { server, here, insert, expectEveryRow } = await setUp({ step: DAY });
  await server.sql('DROP VIEW containerd_events_timeline_mv');
  await insert();
  await expectEveryRow(/^warning: this user cannot read containerd_events_timeline, or sees no view that feeds it/);
  await server.apply(await here.schema('--upgrade'));
  await server.sql('TRUNCATE TABLE containerd_events');
  await expectEveryRow();
});

test('a search uses the indexes of whichever table it reads', async () => {
  const { server, insert, ask } = await setUp();
  await insert();
  async function planOf(subject) {
    const lines = await server.sql(`EXPLAIN indexes = 1 ${(await ask(subject, '--sql')).stdout}`);
    return lines.map(({ explain }) => explain).join('\n');
  }
  expect(await planOf('2222')).toContain('Name: by_container_prefix\n');
  expect(await planOf('web-0')).toMatch(/PrimaryKey\W+Keys:\W+k8s_pod\n/);
  await server.sql('DROP VIEW containerd_events_timeline_mv');
  expect(await planOf('22222222')).toContain('Name: by_container_prefix\n');
  expect(await planOf('web-0')).toContain('Name: by_pod\n');
});
