const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { OOM_QUERY } = require('../support/clickhouse/statements');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { must } = require('../support/processes');
const { cli, pipeline, spawnCli } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const EMBEDDED = { clickhouse: { endpoint: 'embedded', timeout: '1m' } };
const COUNT = "SELECT count() AS n FROM containerd_events WHERE event_type != 'CollectorGap'";
const stored = (here, count) => until(async () => (await here.json('query', COUNT))[0].n === count);

function tcpListeners(pid) {
  const sockets = fs.readdirSync(`/proc/${pid}/fd`).map((fd) => {
    try {
      return fs.readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch (error) {
      // Closed since the listing.
      if (error.code !== 'ENOENT') throw error;
      return undefined;
    }
  });
  const rows = fs
    .readdirSync('/proc/net')
    .filter((name) => /^tcp6?$/.test(name))
    .flatMap((name) => fs.readFileSync(`/proc/net/${name}`, 'utf8').split('\n'));
  return rows.filter((row) => sockets.includes(`socket:[${row.trim().split(/\s+/)[9]}]`));
}

test('the store is read while the collector runs, through a private socket, and after a crash, a reload and a stop', async () => {
  const { daemon, here } = await rig(EMBEDDED);
  daemon.add('c', { image: 'shop/app:1.2' });
  const first = await here.start();
  await first.logged(/created/);
  daemon.publish(events.oom('c'));
  await stored(here, 1);
  expect(await here.json('query', OOM_QUERY)).toEqual([{ image_name: 'shop/app:1.2', oom_kills: 1 }]);
  const socket = fs.readdirSync(here.dataDir).find((name) => /^embedded-.*sock$/.test(name));
  expect(fs.statSync(path.join(here.dataDir, socket)).mode & 0o777).toBe(0o600);
  if (process.platform === 'linux') expect(tcpListeners(first.child.pid)).toEqual([]);
  expect(JSON.stringify(await here.json('query', 'SHOW CREATE containerd_events'))).toContain(
    'fsync_after_insert = 1, fsync_part_directory = 1',
  );
  await first.stop('SIGKILL');

  const second = await here.start();
  here.write(pipeline(daemon, { ...EMBEDDED, 'clickhouse/2': { ...EMBEDDED.clickhouse, database: 'other' } }));
  second.signal('SIGHUP');
  await second.logged(/reloaded/);
  daemon.publish(events.oom('d'));
  await second.logged(/created `other`/);
  await stored(here, 2);
  expect((await second.stop()).status).toBe(0);
  const answers = await Promise.all(range(3).map(() => here.json('report', 'oom')));
  for (const answer of answers) expect(answer.map(({ oom_kills }) => oom_kills)).toEqual([1, 1]);
  expect(await here.json('report', 'oom', '--exporter', 'clickhouse/2')).toHaveLength(1);
});

test('query changes nothing, whether the collector runs or not', async () => {
  const { send, here } = await rig(EMBEDDED);
  const collector = await here.start();
  await collector.logged(/created/);
  send(1);
  await stored(here, 1);
  const file = path.join(here.dir, 'written');
  const writes = [
    'DROP TABLE containerd_events',
    'SELECT 1; TRUNCATE TABLE containerd_events',
    'SET readonly = 0',
    `INSERT INTO FUNCTION file('${file}', CSV) SELECT 1`,
    `SELECT 1 INTO OUTFILE '${file}'`,
  ];
  for (const running of [true, false]) {
    for (const sql of writes)
      expect([sql, await here.cli('query', sql)]).toMatchObject([
        sql,
        { status: 1, stderr: expect.stringMatching(/read-?only/i) },
      ]);
    expect([await here.json('query', COUNT), fs.existsSync(file)]).toEqual([[{ n: 1 }], false]);
    if (running) await collector.stop();
  }
});

test('a report with no store says so, and creates none', async () => {
  const dir = tempDir();
  expect(await cli(['report', 'oom', '--data-dir', dir])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/has no embedded store; run the collector first/),
  });
  expect(fs.readdirSync(dir)).toEqual([]);
});

test('an insert whose deadline passes while its rows are being written is not run', async () => {
  const script = `
    const { connectEmbedded } = require(${JSON.stringify(require.resolve('../../dist/clickhouse/connections/embedded'))});
    (async () => {
      const store = connectEmbedded(process.argv[1]);
      await store.execute('CREATE TABLE t (n UInt8) ENGINE = Memory');
      const insert = (n, signal) =>
        store.insert({ into: 'INSERT INTO t', settings: {}, rows: Buffer.from([1, 1, 110, 5, ...Buffer.from('UInt8'), n]), signal });
      const deadline = new AbortController();
      const late = insert(1, deadline.signal).catch(() => {});
      deadline.abort();
      await Promise.all([late, insert(2)]);
      console.log(await store.select('SELECT n FROM t', {}));
      await store.close();
    })();`;
  expect(JSON.parse(await must(process.execPath, ['-e', script, tempDir()])).data).toEqual([[2]]);
});

const ENDLESS = 'SELECT count() FROM system.numbers WHERE NOT ignore(sleep(0.05))';
const RUNNING = "SELECT count() AS n FROM system.processes WHERE query LIKE 'SELECT count() FROM system.numbers%'";
const running = (here, count) => until(async () => (await here.json('query', RUNNING))[0].n === count);
const endless = (here) => spawnCli(['query', ENDLESS, ...here.flags()]);

test('a slow query holds up no insert or report, outlasts a reload, and is cancelled by Ctrl-C or a stop', async () => {
  const { send, here } = await rig(EMBEDDED);
  const collector = await here.start();
  await collector.logged(/created/);
  const first = endless(here);
  await running(here, 1);
  collector.signal('SIGHUP');
  await collector.logged(/reloaded/);
  send(1);
  await stored(here, 1);
  await running(here, 1);
  expect((await first.stop('SIGINT')).status).toBe('SIGINT');
  await running(here, 0);

  const second = endless(here);
  await running(here, 1);
  expect(await collector.stop()).toMatchObject({ status: 0, stderr: expect.not.stringContaining('out of time') });
  expect(await second.done).toMatchObject({ status: 1, stderr: expect.stringContaining('the collector is stopping') });
});

test('a slow query that has the store open itself answers others, and Ctrl-C leaves the store to the collector', async () => {
  const { send, here } = await rig(EMBEDDED);
  const first = await here.start();
  await first.logged(/created/);
  await first.stop();
  const query = endless(here);
  await until(() => fs.existsSync(path.join(here.dataDir, 'embedded', 'status')));
  await running(here, 1);
  const second = await here.start();
  send(1);
  await second.logged(/another process has the embedded store open/);
  expect((await query.stop('SIGINT')).status).toBe('SIGINT');
  await stored(here, 1);
});

test.each([
  ['CST-8', 'UTC'],
  ['EST5EDT,M3.2.0,M11.1.0', 'UTC'],
  ['Mars/Olympus_Mons', 'UTC'],
  ['Asia/Tokyo', 'Asia/Tokyo'],
])('with TZ=%s the store opens, in %s', async (TZ, zone) => {
  const { send, here } = await rig(EMBEDDED);
  const collector = await here.start({ env: { TZ } });
  send(1);
  await collector.logged(/created/);
  await collector.stop();
  const sql = 'SELECT timezone() AS zone, count() AS n FROM containerd_events';
  const { stdout } = await cli(['query', sql, '--format', 'json', ...here.flags()], { env: { TZ } });
  expect(JSON.parse(stdout)).toEqual([{ zone, n: 1 }]);
});

test('a query that is too large for the collector is refused, and runs once that has stopped', async () => {
  const { send, here } = await rig(EMBEDDED);
  const collector = await here.start();
  await collector.logged(/created/);
  for (const sql of [
    'SELECT number, repeat(toString(number), 10) FROM numbers(6000000)',
    'SELECT uniqExact(toString(number)) FROM numbers(1e9)',
    'SELECT 1 FROM system.numbers FORMAT CSV',
    'SELECT randomString(100) AS text FROM numbers(1e7) ORDER BY text',
    "SELECT repeat('x', 400) FROM numbers(200000)",
  ])
    expect([sql, await here.cli('query', sql)]).toMatchObject([
      sql,
      { status: 1, stdout: '', stderr: expect.stringMatching(/too large to run inside the collector.*192 MiB/) },
    ]);
  expect((await here.cli('query', 'SELECT 1 SETTINGS max_memory_usage = 0')).status).toBe(1);
  send(1);
  await stored(here, 1);
  expect((await collector.stop()).status).toBe(0);
  expect((await here.cli('query', 'SELECT 1 FROM numbers(300000) FORMAT CSV')).stdout).toHaveLength(600_000);
});
