const { statementsIn } = require('../../support/clickhouse/client');
const { clickhouse } = require('../../support/clickhouse/proxy');
const { TEN_COLUMNS } = require('../../support/clickhouse/statements');
const { events, nextTime } = require('../../support/containerd/envelopes');
const { pipeline } = require('../../support/product/cli');
const { numbersOf, rig } = require('../../support/product/rig');
const { until } = require('../../support/waiting');

const TTLS = `SELECT extract(engine_full, 'toInterval(\\\\w+\\\\(\\\\d+\\\\))') AS ttl FROM system.tables
  WHERE database = currentDatabase() AND engine LIKE '%MergeTree' ORDER BY name`;
/** Those of the events, the failures, the incidents and the timeline. The other tables must have the failures' own. */
function ttlsIn(rows) {
  const [events, failures, history, incidents, nodes, timeline, workloads] = rows.map(({ ttl }) => ttl);
  expect([history, nodes, workloads]).toEqual([failures, failures, failures]);
  return [events, failures, incidents, timeline].join(' ');
}

async function madeWith(before, after) {
  const db = await clickhouse();
  const parts = await rig({ clickhouse: { ...db.config, ...before } });
  await db.apply(await parts.here.schema());
  parts.here.write(pipeline(parts.daemon, { clickhouse: { ...db.config, ...after } }));
  return { db, ...parts };
}

/** The collector's warnings, once it has delivered. */
async function warnings({ db, here, send }) {
  const collector = await here.start();
  const { length } = await db.rows(0, "event_type != 'CollectorGap'");
  send(1);
  await db.rows(length + 1, "event_type != 'CollectorGap'");
  return (await collector.stop()).stderr.match(/ warn +clickhouse: .*/g) ?? [];
}

test.each([
  [
    {},
    { ttl: '36h' },
    /containerd_events keeps rows for 720h, but ttl says 36h/,
    'Second(129600) Day(365) Day(365) Second(129600)',
  ],
  [{ ttl: '2160h' }, { ttl: '720h' }, /for 2160h, but ttl says 720h/, 'Day(30) Day(365) Day(365) Day(30)'],
  [{}, { ttl: 0 }, /for 720h, but ttl says 0/, '   '],
  [{ ttl: 0 }, { ttl: '24h', incidents_ttl: '8760h' }, /for ever, but ttl says 24h/, 'Day(1) Day(365) Day(365) Day(1)'],
  [
    {},
    { incidents_ttl: '2400h' },
    /_incidents keeps rows for 8760h, but incidents_ttl says 2400h/,
    'Day(30) Day(100) Day(100) Day(30)',
  ],
  [{ ttl: '24h' }, {}, /for 24h, but ttl defaults to 720h/, 'Day(30) Day(365) Day(365) Day(30)'],
])('a change from %j to %j is told, and made by schema --upgrade', async (before, after, message, ttls) => {
  const parts = await madeWith(before, after);
  const { db, here } = parts;
  expect(await warnings(parts)).toEqual([expect.stringMatching(new RegExp(`${message.source}.*schema --upgrade`))]);
  const { stdout, stderr } = await here.cli('schema', '--upgrade');
  expect(stderr).toMatch(message);
  await db.apply(stdout);
  expect([ttlsIn(await db.sql(TTLS)), await here.schema('--upgrade'), await warnings(parts)]).toEqual([ttls, '', []]);
});

test.each([
  [{ ttl: '2160h' }, {}],
  [{ ttl: '720h', incidents_ttl: '26280h' }, { ttl: '720h' }],
])('from %j to %j, a default deletes no rows', async (before, after) => {
  const parts = await madeWith(before, after);
  const message = new RegExp(`for ${before.incidents_ttl ?? before.ttl}, but \\w+ defaults to .*write the TTL`);
  expect(await warnings(parts)).toEqual([expect.stringMatching(message)]);
  expect(await parts.here.cli('schema', '--upgrade')).toMatchObject({
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test("a TTL with rules of its own is left alone, and so is a table of the user's own with none", async () => {
  const parts = await madeWith({}, { ttl: '24h', incidents_ttl: '8760h' });
  for (const table of ['containerd_events', 'containerd_events_timeline'])
    await parts.db.sql(
      `ALTER TABLE ${table} MODIFY TTL toDateTime(event_timestamp) + INTERVAL 9 DAY WHERE node_id = 'test'`,
    );
  expect([await warnings(parts), await parts.here.schema('--upgrade')]).toEqual([[], '']);

  const db = await clickhouse();
  await db.create('containerd_events', TEN_COLUMNS);
  const own = { db, ...(await rig({ clickhouse: db.config })) };
  expect(await warnings(own)).toEqual([]);
  expect(statementsIn(await own.here.schema('--upgrade')).filter((sql) => /MODIFY TTL/.test(sql))).toEqual([]);
});

test('the embedded store, which has no other administrator, takes a new TTL at once', async () => {
  const { daemon, here } = await rig({ clickhouse: { endpoint: 'embedded' } });
  const first = await here.start();
  await first.logged(/created/);
  await first.stop();
  here.write(pipeline(daemon, { clickhouse: { endpoint: 'embedded', ttl: '48h' } }));
  await (await here.start()).logged(/upgraded .*for 720h, but ttl says 48h/);
  expect(ttlsIn(await here.json('query', TTLS))).toBe('Day(2) Day(365) Day(365) Day(2)');
});

describe('rows that the TTL deletes on arrival', () => {
  const old = [events.image('100', { time: 5_000_000_000n }), events.image('101', { time: 6_000_000_000n })];

  test('are told in the log and in a gap, which the TTL keeps', async () => {
    const { db, daemon, here, send } = await madeWith({}, {});
    const collector = await here.start();
    daemon.publish(old);
    send(1);
    await collector.logged(/warn .*record\(s\), as of 1970-01-01T00:00:05.* older than the TTL .* 720h.*clock/);
    const gaps = async () =>
      (await db.rows(0, "event_type = 'CollectorGap'")).map((row) => JSON.parse(row.event_payload));
    await until(async () => (await gaps()).reduce((sum, { dropped }) => sum + dropped, 0) === 2);
    await db.rows(1, "event_type = 'ImageCreate' AND event_timestamp > '2000-01-01'");
    await db.sql('OPTIMIZE TABLE containerd_events FINAL');
    expect([numbersOf(await db.rows(0)), (await gaps())[0]]).toMatchObject([
      [0],
      { reason: 'expired', from: expect.stringMatching(/^20/) },
    ]);
  });

  test("go by the table's TTL, not by the config's", async () => {
    const { db, daemon, here } = await madeWith({ ttl: 0 }, { ttl: '1h' });
    const collector = await here.start();
    daemon.publish(old, events.image('102', { time: nextTime() }));
    await db.rows(3);
    await collector.stop();
    expect([collector.count(/older than the TTL/), (await db.rows(0)).length]).toEqual([0, 3]);
  });
});
