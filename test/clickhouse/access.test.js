// What docs/operating.md says of each grant, with it and without it, on a server that enforces them.
const { later } = require('../support/cleanup');
const { exception, clickhouse } = require('../support/clickhouse/proxy');
const { ownServer, PASSWORD } = require('../support/clickhouse/server');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const [EVENTS, INCIDENTS, VIEW] = ['', '_incidents', '_incidents_mv'].map((suffix) => `containerd_events${suffix}`);
const [FAILURES, TIMELINE] = ['_failures', '_timeline'].map((suffix) => `containerd_events${suffix}`);
const grant = (what, table) => `GRANT ${what} ON db.${table}`;
const INSERT = [grant('INSERT', EVENTS)];
const ID_CHECK = [...INSERT, grant('SELECT(event_timestamp, event_uuid)', EVENTS)];
const REPORT = [grant('SELECT', EVENTS), grant('SELECT', INCIDENTS), grant('SHOW TABLES', VIEW)];
const REPAIR = [...REPORT, grant('INSERT', INCIDENTS)];
const DEFINER = [grant('SELECT', EVENTS), grant('SELECT', INCIDENTS), grant('INSERT', INCIDENTS)];
const [ON_FAILURES, ON_TIMELINE] = [FAILURES, TIMELINE].map((table) => [
  grant('SELECT', table),
  grant('SHOW TABLES', `${table}_mv`),
  grant('INSERT', table),
]);
const ON_THE_REST = ['workloads', 'history', 'nodes'].flatMap((kind) => [
  grant('SELECT', `${EVENTS}_${kind}`),
  grant('SHOW TABLES', `${EVENTS}_${kind}_mv`),
  grant('INSERT', `${EVENTS}_${kind}`),
]);
const ENGINE = 'GRANT TABLE ENGINE ON ReplacingMergeTree';
const CREATE = [grant('CREATE', '*'), ENGINE, ...INSERT];
const without = (grants, left) => grants.filter((each) => each !== left);

/** Users who never change share one server, which must know them all at its start. */
const lasting = {};
let shared;
function userWith(grants) {
  const name = `user_${Object.keys(lasting).length}`;
  lasting[name] = { grants };
  return name;
}
beforeAll(async () => {
  shared = await ownServer({ users: lasting });
});

/**
 * The collector and the reports run as `user`: a name from `userWith`, or the details of one who can `become` another.
 * Unless `create` is set, an administrator has made the schema.
 */
async function setUp(user, { create = false, password = PASSWORD } = {}) {
  const isLasting = typeof user === 'string';
  const server = isLasting ? shared : await ownServer({ users: { someone: user } });
  const db = await clickhouse({ server, database: 'db' });
  if (isLasting) later(() => db.apply('DROP DATABASE IF EXISTS db SYNC'));
  const parts = await rig({ clickhouse: { ...db.config, username: isLasting ? user : 'someone', password } });
  if (!create) await db.apply(await parts.here.schema());
  return {
    db,
    ...parts,
    become: (next) => server.restart({ someone: next }),
    depth: (records) => until(() => parts.here.depth() === records),
    count: async (table) => (await db.sql(`SELECT count() AS n FROM ${table}`))[0].n,
  };
}

describe('a collector that may not write keeps its records, says why once, and sends them when it may', () => {
  test.each([
    ['a wrong password', { grants: INSERT, password: 'another' }, /Authentication failed/],
    ['no grant', { grants: [grant('SELECT', 'other')] }, /Not enough privileges.*CREATE/],
    ['no INSERT', { grants: REPORT }, /Not enough privileges.*INSERT.* ON db.containerd_events/],
    ['a read-only user', { settings: { readonly: 1 } }, /readonly mode/],
  ])('%s', async (_, user, cause) => {
    const { db, send, here, become, depth } = await setUp(user);
    const collector = await here.start();
    send(3);
    await depth(3);
    await until(() => db.requests.filter(({ code }) => code > 0).length > 5);
    expect(collector.stderr.match(/ error .*/g)).toEqual([expect.stringMatching(cause)]);
    expect(collector.stderr).toContain('this needs fixing; records are kept on disk');
    await become({ grants: INSERT });
    await depth(0);
    expect([numbersOf(await db.rows(3)), await here.json('queue')]).toMatchObject([range(3), [{ set_aside: 0 }]]);
    expect(collector.stderr).not.toContain(PASSWORD);
  });
});

const INSERTER = userWith(INSERT);

test('INSERT alone fills both tables, with nothing refused and nothing to warn of', async () => {
  const { db, daemon, here } = await setUp(INSERTER);
  const collector = await here.start();
  daemon.publish(events.oom('c'));
  await Promise.all([db.rows(1), db.rows(1, 'true', INCIDENTS)]);
  expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) /);
  expect(db.requests.filter(({ code }) => code > 0)).toEqual([]);
});

describe('after an insert that reached the events table but not the incidents table', () => {
  const NO_CHECK = /may not check .* grant it SELECT\(event_timestamp, event_uuid\)/;
  const NO_REPAIR =
    /may not repair .*_incidents`.* SELECT on both tables, INSERT on that one and SHOW TABLES on its view/;

  const CASES = [
    ['every grant', [...INSERT, ...REPAIR, ...ON_THE_REST, ...ON_FAILURES, ...ON_TIMELINE], 1, 1, []],
    [
      'none on the failures table',
      [...INSERT, ...REPAIR, ...ON_THE_REST, ...ON_TIMELINE],
      1,
      1,
      [/may not repair \S+_failures`, if it exists/],
    ],
    [
      'none on the timeline table',
      [...INSERT, ...REPAIR, ...ON_THE_REST, ...ON_FAILURES],
      1,
      1,
      [/may not repair \S+_timeline`, if it exists/],
    ],
    ['INSERT alone', INSERT, 2, 1, [NO_CHECK]],
    ['SELECT on the id and the time', ID_CHECK, 1, 0, [NO_REPAIR]],
    ...REPAIR.map((left) => [`all but ${left}`, [...ID_CHECK, ...without(REPAIR, left)], 1, 0, [NO_REPAIR]]),
  ].map(([title, grants, ...expected]) => [title, userWith(grants), grants, ...expected]);

  test.each(CASES)('with %s', async (_, user, grants, rows, incidents, warnings) => {
    const { db, daemon, here, depth, count } = await setUp(user);
    await db.sql(`SYSTEM STOP MERGES ${EVENTS}`);
    db.fault = async ({ isInsert }, pass) => {
      if (!isInsert || db.inserts().length > 1) return undefined;
      await pass();
      for (const table of [INCIDENTS, FAILURES, TIMELINE]) await db.sql(`TRUNCATE TABLE ${table}`);
      return exception(252, 500, 'Too many parts: while pushing to view');
    };
    const collector = await here.start();
    daemon.publish(events.oom('c'));
    await db.rows(1);
    await depth(0);
    await collector.stop();
    const others = [ON_FAILURES, ON_TIMELINE].map((needed) =>
      grants === INSERT || grants.includes(needed[2]) ? 1 : 0,
    );
    expect(await Promise.all([EVENTS, INCIDENTS, FAILURES, TIMELINE].map(count))).toEqual([rows, incidents, ...others]);
    expect(collector.stderr.match(/this user may not .*/g) ?? []).toEqual(
      warnings.map((text) => expect.stringMatching(text)),
    );
  });
});

describe('a collector that creates the schema', () => {
  const creator = (...more) =>
    userWith([...CREATE, ...DEFINER, ...ON_THE_REST, 'GRANT TABLE ENGINE ON AggregatingMergeTree', ...more]);
  const lacking = (left) => userWith([...without(CREATE, left), ...DEFINER]);

  test.each([
    ['all of it with CREATE and the grants of the views', creator(...ON_FAILURES, ...ON_TIMELINE), /^$/],
    [
      'the rest of it with no grant on the failures table',
      creator(...ON_TIMELINE),
      /^warning: this user cannot read containerd_events_failures,.*\n$/,
    ],
    [
      'the rest of it with no grant on the timeline table',
      creator(...ON_FAILURES),
      /^warning: this user cannot read containerd_events_timeline,.*\n$/,
    ],
  ])('makes %s', async (_, user, warning) => {
    const { db, daemon, here } = await setUp(user, { create: true });
    const collector = await here.start();
    daemon.publish(events.oom('c'));
    await db.rows(1, 'true', INCIDENTS);
    expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) /);
    const answers = [];
    for (const words of [['gaps'], ['failures'], ['exits'], ['timeline', 'c']])
      answers.push(await here.cli('report', ...words));
    expect(answers.map(({ stderr }) => stderr.replace(/.*nothing is kept.*\n/, '')).join('')).toMatch(warning);
  });

  test.each([
    ['CREATE DATABASE', lacking(CREATE[0])],
    ['TABLE ENGINE', lacking(ENGINE)],
  ])('without %s, keeps its records, and names the grant', async (name, user) => {
    const { send, here, depth } = await setUp(user, { create: true });
    const collector = await here.start();
    send(1);
    await collector.logged(new RegExp(`error .*Not enough privileges.*${name}`));
    await depth(1);
  });

  test.each(DEFINER)('without %s, makes no view, says so, and still delivers', async (left) => {
    const { db, daemon, here, become } = await setUp(
      { grants: [...CREATE, ...without(DEFINER, left)] },
      { create: true },
    );
    const collector = await here.start();
    daemon.publish(events.oom('c'));
    await Promise.all([db.rows(1), collector.logged(/no view is seen to feed .*Not enough privileges/)]);
    await collector.stop();
    await become({ grants: REPORT });
    expect(await here.cli('report', 'oom', '--format', 'csv')).toMatchObject({
      stdout: expect.stringMatching(/\n,1,/),
      stderr: expect.stringMatching(/cannot read .*_workloads, or sees no view/),
    });
  });
});

describe('when the user that the view runs as loses a grant', () => {
  const ALL = [...CREATE, ...ID_CHECK, ...DEFINER, ...ON_THE_REST.slice(0, 3)];

  async function afterLosing(left) {
    const parts = await setUp({ grants: ALL }, { create: true });
    const { db, daemon, here, become, count } = parts;
    const collector = await here.start();
    await collector.logged(/created/);
    await become({ grants: without(ALL, left) });
    await db.sql(`SYSTEM STOP MERGES ${EVENTS}`);
    daemon.publish(events.oom('c'));
    return { ...parts, collector, counts: async () => [await count(EVENTS), await count(INCIDENTS)] };
  }

  test('without INSERT on the incidents, records wait until it is back', async () => {
    const { db, collector, become, depth, counts } = await afterLosing(grant('INSERT', INCIDENTS));
    await collector.logged(/error .*Not enough privileges.*needs fixing/);
    await until(() => db.inserts().length > 3);
    expect(await counts()).toEqual([0, 0]);
    await become({ grants: ALL });
    await depth(0);
    expect(await counts()).toEqual([1, 1]);
  });

  test('SELECT on the incidents was needed only to create it', async () => {
    const { db, counts } = await afterLosing(grant('SELECT', INCIDENTS));
    await db.rows(1, 'true', INCIDENTS);
    expect([await counts(), db.inserts().filter(({ code }) => code > 0)]).toEqual([[1, 1], []]);
  });

  test('without SELECT on the events, only that table is filled, which is said; a new view brings the rest back', async () => {
    const { db, here, collector, become, depth, counts } = await afterLosing(grant('SELECT', EVENTS));
    await collector.logged(/error .*Not enough privileges.*needs fixing/);
    await collector.logged(/may not repair/);
    await depth(0);
    expect(await counts()).toEqual([1, 0]);
    await become({ grants: ALL });
    expect(await here.cli('report', 'oom', '--format', 'csv')).toMatchObject({
      stdout: expect.stringMatching(/\n,1,/),
      stderr: expect.stringMatching(/_workloads lacks rows that the events table has/),
    });
    for (const view of [VIEW, `${EVENTS}_workloads_mv`]) await db.sql(`DROP VIEW ${view}`);
    await db.apply(await here.schema('--upgrade'));
    expect([await counts(), await here.json('report', 'oom')]).toMatchObject([[1, 1], [{ oom_kills: 1 }]]);
  });
});

describe('reports', () => {
  const NAMES = [
    ['oom'],
    ['exits'],
    ['crashes'],
    ['timeline', 'c'],
    ['startup'],
    ['gaps'],
    ['failures'],
    ['why', 'app:1'],
  ];
  const READ_THE_REST = ON_THE_REST.filter((each) => !each.includes('INSERT'));
  const users = {
    granted: { grants: REPORT },
    readonly_1: {
      grants: [...REPORT, ...ON_FAILURES.slice(0, 2), ...ON_TIMELINE.slice(0, 2), ...READ_THE_REST],
      settings: { readonly: 1 },
    },
    readonly_2: { grants: REPORT, settings: { readonly: 2 } },
    no_view: { grants: [...REPORT, ...without(READ_THE_REST, ON_THE_REST[1])] },
    insert_only: { grants: [...REPORT, ...without(ON_THE_REST, ON_THE_REST[0])] },
    no_events: { grants: without(REPORT, REPORT[0]) },
    collector: { grants: ID_CHECK },
    writer_2: { settings: { readonly: 2 } },
  };
  const NO_WORKLOADS_TABLE = /^warning: this user cannot read .*containerd_events_workloads, .*SHOW TABLES.*\n$/;
  let [as, answers] = [];
  let db;
  const answersOf = (user) =>
    Promise.all(NAMES.map((name) => as(user).json('report', ...name, '--until', '2100-01-01')));

  beforeAll(async () => {
    db = await clickhouse({ server: await ownServer({ users }), database: 'db' });
    const { daemon, here } = await rig({ clickhouse: db.config }, { receiver: { failures: true } });
    const collector = await here.start();
    const run = (pid) => [events.start('c', pid), events.oom('c'), events.exit('c', pid, 137)];
    daemon.publish(events.create('c', 'app:1'), run(1), run(2));
    await db.rows(9);
    await collector.stop();
    as = (username, password = username === 'default' ? '' : PASSWORD) =>
      node(pipeline(daemon, { clickhouse: { ...db.config, username, password } }));
    answers = await answersOf('default');
  });

  test.each([
    ['readonly_1', ''],
    ...['granted', 'readonly_2', 'no_view', 'insert_only'].map((user) => [
      user,
      expect.stringMatching(NO_WORKLOADS_TABLE),
    ]),
  ])("give the user %s the administrator's answers", async (user, warning) => {
    expect(await answersOf(user)).toEqual(answers);
    expect(await as(user).cli('report', 'crashes')).toMatchObject({
      stdout: expect.stringContaining('app:1'),
      stderr: warning,
    });
  });

  test('find out only once that a user is read-only already', async () => {
    const before = db.requests.length;
    await as('readonly_2').json('report', 'failures');
    expect(db.requests.slice(before).filter(({ code }) => code === 164)).toHaveLength(1);
  });

  test.each([
    ['no_events', PASSWORD, /has no table .* that this user may read/],
    ['collector', PASSWORD, /Not enough privileges.*SELECT/],
    ['granted', 'not-the-password', /Authentication failed/],
  ])('refuse the user %s, with the cause', async (user, password, cause) => {
    const result = await as(user, password).cli('report', 'oom');
    expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(cause) });
    expect(result.stderr).not.toContain(password);
  });

  test.each(['default', 'writer_2'])('query cannot write as the user %s', async (user) => {
    for (const sql of [
      `TRUNCATE TABLE ${EVENTS}`,
      `INSERT INTO ${EVENTS} SELECT * FROM ${EVENTS} SETTINGS readonly = 0`,
    ])
      expect(await as(user).cli('query', sql)).toMatchObject({ status: 1, stderr: expect.stringMatching(/readonly/i) });
    expect(await db.rows(0)).toHaveLength(9);
  });

  test('schema --upgrade needs no more than they do, and then only adds indexes that may exist', async () => {
    const { status, stdout } = await as('readonly_1').cli('schema', '--upgrade');
    expect([status, stdout.replace(/ALTER TABLE .* ADD INDEX IF NOT EXISTS .*;\s+/g, '')]).toEqual([0, '']);
  });
});
