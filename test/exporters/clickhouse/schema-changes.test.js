// What an administrator does to the tables while collectors run.
const { hash } = require('node:crypto');
const fs = require('node:fs');
const { classify } = require('../../../dist/exporters/clickhouse/classify');
const { ClickHouseError } = require('../../../dist/clickhouse/errors');
const { statementsIn } = require('../../support/clickhouse/client');
const { clickhouse, exception } = require('../../support/clickhouse/proxy');
const { events } = require('../../support/containerd/envelopes');
const { rig } = require('../../support/product/rig');
const { until } = require('../../support/waiting');

const KINDS = ['workloads', 'failures', 'timeline'];
const tableOf = (kind) => `containerd_events_${kind}`;
/** The node here has `failures: false`, which some reports remark on. */
const UNJUDGED = /.*on node-1 with no verdict.*\n/;
const REPORT_ON = { workloads: ['oom'], failures: ['exits'], timeline: ['timeline', 'c'] };

/** A collector that has stored one run of a container that ran out of memory. `kill()` has it store another. */
async function setUp(settings) {
  const db = await clickhouse();
  const { daemon, here } = await rig({ clickhouse: { ...db.config, ...settings } });
  await db.apply(await here.schema());
  const collector = await here.start();
  let runs = 0;
  const publish = () => daemon.publish(events.start('c', ++runs), events.oom('c'), events.exit('c', runs, 137));
  const stored = async () => {
    await db.rows(3 * runs);
    await until(() => here.depth() === 0);
  };
  const kill = () => Promise.resolve(publish()).then(stored);
  await kill();
  /** How many runs the report that reads that table knows of, and its warnings. */
  async function reported(kind) {
    const { stdout, stderr } = await here.cli('report', ...REPORT_ON[kind], '--format', 'json');
    const rows = JSON.parse(stdout);
    return [kind === 'timeline' ? rows.length / 3 : (rows[0].oom_kills ?? rows[0].exits), stderr.replace(UNJUDGED, '')];
  }
  return { db, here, collector, publish, stored, kill, reported };
}

test.each(KINDS)('the %s table is dropped and its view left: it is made again, with its rows', async (kind) => {
  const { db, collector, kill, reported } = await setUp();
  await db.sql(`DROP TABLE ${tableOf(kind)} SYNC`);
  expect((await reported(kind))[0]).toBe(1);
  await kill();
  expect(await db.rows(0, "event_type = 'TaskExit'", tableOf(kind))).toHaveLength(2);
  expect([await reported(kind), collector.count(/was gone/), collector.count(/ error /)]).toEqual([[2, ''], 1, 0]);
});

test.each([
  ['incidents', 'count()', 4],
  ['history', 'count() > 0', 1],
  ['nodes', 'uniqExact(node_id, kind)', 2],
])('so is the %s table', async (kind, figure, expected) => {
  const { db, kill } = await setUp();
  await db.sql(`DROP TABLE ${tableOf(kind)} SYNC`);
  await kill();
  expect(await db.sql(`SELECT ${figure} AS n FROM ${tableOf(kind)} FINAL`)).toEqual([{ n: expected }]);
});

test('so it is at a start', async () => {
  const { db, here, collector } = await setUp();
  await collector.stop();
  await db.sql('DROP TABLE containerd_events_workloads SYNC');
  await here.start();
  await db.rows(1, "event_type = 'TaskOOM'", tableOf('workloads'));
});

describe('a copy into a table that was made again', () => {
  const isCopy = ({ query }) => /^INSERT INTO \S+_workloads`\s/.test(query);
  const copies = (db) => db.requests.filter(isCopy).length;
  const owed = (here) => fs.readdirSync(`${here.dataDir}/state/clickhouse`);

  async function dropped(fault) {
    const all = await setUp();
    all.db.fault = fault;
    await all.db.sql('DROP TABLE containerd_events_workloads SYNC');
    all.publish();
    return all;
  }

  test.each([
    ['the answer to CREATE is lost', ({ query }) => query.startsWith('CREATE'), (pass) => pass().then(() => 'reset')],
    ['it never reaches the server', isCopy, () => 'reset'],
    ['the password is refused just then', isCopy, () => exception(516, 403)],
  ])('is still made if %s', async (_, isHit, reply) => {
    let hits = 0;
    const { here, stored, reported } = await dropped((request, pass) =>
      isHit(request) && hits++ < 2 ? reply(pass) : undefined,
    );
    await stored();
    expect([await reported('workloads'), hits > 0, owed(here)]).toEqual([[2, ''], true, []]);
  });

  test('is still made after kill -9, and only once', async () => {
    const { db, here, collector, stored, reported } = await dropped((request) =>
      isCopy(request) ? 'hang' : undefined,
    );
    await until(() => copies(db) === 1);
    await collector.stop('SIGKILL');
    // This is version 1 of the format, which later releases must find.
    const name = hash('sha1', `${db.url} \`${db.database}\`.\`containerd_events_workloads\``).slice(0, 16);
    expect(owed(here)).toEqual([`copy-1-${name}`]);
    db.fault = undefined;
    await here.start();
    await stored();
    expect([await reported('workloads'), copies(db), owed(here)]).toEqual([
      [2, expect.not.stringMatching(/lacks rows/)],
      2,
      [],
    ]);
  });

  test('holds up records for three tries at most, and the log then says what to do', async () => {
    const { db, here, collector, stored } = await dropped((request) => (isCopy(request) ? 'reset' : undefined));
    await stored();
    await collector.logged(/the copy .*schema --upgrade/);
    expect([copies(db), owed(here)]).toEqual([3, []]);
  });
});

test.each([
  ['create_schema is off', { create_schema: false }, undefined],
  ['the user may not create it', {}, ({ query }) => (query.startsWith('CREATE') ? exception(497) : undefined)],
])('if %s, the log has the statement, and the reports wait for the earlier rows', async (_, settings, fault) => {
  const { db, here, collector, publish, stored, reported } = await setUp(settings);
  db.fault = fault;
  await db.sql('DROP TABLE containerd_events_workloads SYNC');
  publish();
  await collector.logged(/ error .*schema --upgrade.*CREATE TABLE/);
  await db.sql(/make the table again with: (.*); \(this needs fixing/.exec(collector.stderr)[1]);
  await stored();
  expect(await reported('workloads')).toEqual([
    2,
    expect.stringMatching(/_workloads lacks rows that the events table has/),
  ]);
  await db.apply(await here.schema('--upgrade'));
  expect([await reported('workloads'), await here.schema('--upgrade')]).toEqual([[2, ''], '']);
});

test('schema --upgrade makes a dropped table again, and fills it', async () => {
  const { db, here } = await setUp({ create_schema: false });
  await db.sql('DROP TABLE containerd_events_failures SYNC');
  const { stdout } = await here.cli('schema', '--upgrade');
  expect(statementsIn(stdout).map((sql) => sql.trim().slice(0, 11))).toEqual(['CREATE TABL', 'INSERT INTO']);
  await db.apply(stdout);
  await db.rows(1, "event_type = 'TaskExit'", tableOf('failures'));
});

describe.each(KINDS)('no report answers from the %s table', (kind) => {
  const [table, view] = [tableOf(kind), `${tableOf(kind)}_mv`];
  const starve = (db) => [
    `DROP VIEW ${view}`,
    `CREATE MATERIALIZED VIEW ${view} TO ${db.database}.${table} AS SELECT * FROM elsewhere`,
  ];

  test.each([
    ['once its view is detached', () => [`DETACH TABLE ${view}`]],
    ['once its view reads another table', (db) => [`CREATE TABLE elsewhere AS ${table} ENGINE = Null`, ...starve(db)]],
    ['once it has been emptied', () => [`TRUNCATE TABLE ${table}`]],
  ])('%s', async (_, harm) => {
    const { db, kill, reported } = await setUp();
    for (const sql of harm(db)) await db.sql(sql);
    await kill();
    expect((await reported(kind))[0]).toBe(2);
  });
});

test('after the events table is dropped and made again, the small tables are still fed', async () => {
  const { db, publish, reported } = await setUp();
  await db.sql('DROP TABLE containerd_events SYNC');
  publish();
  await db.rows(3);
  await db.rows(2, "event_type = 'TaskOOM'", tableOf('workloads'));
  expect(await reported('workloads')).toEqual([2, '']);
});

test.each([42, 43, 46, 80, 139, 169, 180, 344, 455, 467, 478, 479])('code %i is for an operator', (code) => {
  expect(classify(new ClickHouseError('', { code, status: 500 })).outcome).toBe('blocked');
});

test.each([
  ['an index of no known type', { indexes: [{ name: 'i', expression: 'topic', type: 'nonesuch' }] }, undefined],
  ['a storage policy that is not there', { table_settings: { storage_policy: 'nonesuch' } }, undefined],
  [
    'a replicated engine with no Keeper',
    { table_engine: { name: 'ReplicatedMergeTree', params: "'/t', 'r'" } },
    undefined,
  ],
  ['a code that we do not know', {}, ({ query }) => (query.startsWith('CREATE') ? exception(9999) : undefined)],
])('a refusal of our DDL, for %s, calls an operator', async (_, settings, fault) => {
  const db = Object.assign(await clickhouse(), { fault });
  const { here, send } = await rig({ clickhouse: { ...db.config, ...settings } });
  const collector = await here.start();
  send(2);
  await collector.logged(/ error .*Code: .*needs fixing/);
  await collector.stop();
  expect(await here.json('queue')).toMatchObject([{ depth: 2, set_aside: 0 }]);
});

test('a node whose insert met a dropped table does not copy the rows again once another has', async () => {
  const { db, here, publish, stored } = await setUp();
  await db.sql('DROP TABLE containerd_events_workloads SYNC');
  const { stdout } = await here.cli('schema', '--upgrade');
  db.fault = async ({ isInsert }, pass) => {
    if (!isInsert) return undefined;
    db.fault = undefined;
    const reply = await pass();
    await db.apply(stdout);
    return reply;
  };
  publish();
  await stored();
  expect(db.requests.filter(({ query }) => /^CREATE|^INSERT INTO \S+_workloads` \(/.test(query))).toEqual([]);
});
