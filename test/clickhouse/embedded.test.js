const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support/cleanup');
const { OOM_QUERY } = require('../support/clickhouse/statements');
const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { must } = require('../support/processes');
const { cli, pipeline } = require('../support/product/cli');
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
