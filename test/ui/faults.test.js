const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { socketsIn } = require('../../dist/storage/lock');
const { apiOn } = require('../../dist/ui/server/answers');
const { planOf } = require('../support/product/records');
const { tempDir } = require('../support/cleanup');
const { clickhouse, exception } = require('../support/clickhouse/proxy');
const { range } = require('../support/numbers');
const { node, pipeline } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { emptyTables } = require('../support/ui/fleet');
const { demoUi, ui } = require('../support/ui/serve');
const { until } = require('../support/waiting');

test('each fault of the server is told with what to do, without a secret, and passes by itself', async () => {
  const { server, here } = await emptyTables();
  const page = await ui(here, '--set', 'exporters.clickhouse.password=hunter2');
  const faults = [
    [exception(516, 403, 'hunter2 is wrong'), 502, /refused the login/, /`password`/],
    [exception(497), 502, /A grant is missing/, /schema --grants/],
    [exception(159), 504, /did not answer in time/, /shorter range/],
    [exception(47), 502, /The query failed/, /schema --upgrade/],
    [{ status: 502, body: 'no upstream for hunter2' }, 502, /cannot be reached/, /`endpoint`/],
    ['reset', 502, /cannot be reached/, /keep their records/],
  ];
  for (const [reply, status, title, advice] of faults) {
    server.fault = () => reply;
    expect(await page.ask('failures')).toEqual({
      status,
      title: expect.stringMatching(title),
      advice: expect.stringMatching(advice),
      detail: expect.not.stringContaining('hunter2'),
    });
  }
  server.fault = (request) => {
    request.headers.authorization = `Basic ${btoa(`${server.config.username}:${server.config.password}`)}`;
  };
  expect(await page.api('failures')).toMatchObject({
    coverage: { first_record: null, nodes: 0 },
    totals: { failures: 0 },
  });
});

test('of several endpoints, it reads the one that answers', async () => {
  const [{ server }, dead] = [await emptyTables(), await clickhouse()];
  await dead.down();
  const page = await ui(node(pipeline({}, { clickhouse: { ...server.config, endpoint: [dead.url, server.url] } })));
  expect((await page.api('nodes')).nodes.rows).toEqual([]);
});

test('views beyond 16 are refused, and those whose reader has left are given up', async () => {
  const { server, here } = await emptyTables();
  const page = await ui(here);
  server.fault = () => 'hang';
  const asked = server.requests.length;
  const waiting = range(16).map(() =>
    http.get(`${page.origin}/api/nodes`, { headers: { cookie: page.cookie } }).on('error', () => {}),
  );
  await until(() => server.requests.length === asked + 16);
  expect(await page.ask('nodes')).toMatchObject({ status: 429 });
  server.fault = undefined;
  for (const request of waiting) request.destroy();
  await until(() => server.requests.slice(asked, asked + 16).every(({ socket }) => socket.destroyed));
  await until(async () => (await page.ask('nodes')).status === 200);
});

test('a view that takes over 30 s is given up, with its query', async () => {
  const { config } = planOf('exporters: {clickhouse: {endpoint: "http://127.0.0.1:1"}}').exporters.get('clickhouse');
  const select = (_, __, { signal }) => new Promise((___, reject) => signal.addEventListener('abort', reject));
  const api = apiOn({ target: { config, read: (use) => use({ select }) }, flags: [] });
  jest.useFakeTimers();
  const answer = api.answer('nodes', new URLSearchParams(), new AbortController().signal);
  jest.advanceTimersByTime(30_000);
  jest.useRealTimers();
  await expect(answer).rejects.toMatchObject({ refusal: { status: 504 } });
  await api.idle();
});

test('on the embedded store it answers before a collector, beside it and after it, and never keeps it out', async () => {
  const { here, send } = await rig({ clickhouse: { endpoint: 'embedded' } });
  const page = await ui(here);
  expect(await page.ask('nodes')).toMatchObject({
    status: 503,
    detail: expect.stringMatching(/has no embedded store; run the collector first/),
  });
  const heard = async () => (await page.api('nodes')).coverage.last_heard;
  let last = 0;
  for (const _ of range(2)) {
    const collector = await here.start();
    send(1);
    last = await until(async () => ((time) => time > last && time)(await heard()));
    expect((await collector.stop()).status).toBe(0);
    const answers = await Promise.all(range(2).map(heard));
    expect(Math.min(...answers)).toBeGreaterThanOrEqual(last);
    last = answers[0];
  }
  await until(() => socketsIn(here.dataDir, 'embedded').length === 0);
  // The engine keeps threads and descriptors for good each time it opens a store.
  if (process.platform === 'linux')
    expect(fs.readFileSync(`/proc/${page.child.pid}/maps`, 'utf8')).not.toContain('chdb');
  expect(await page.stop()).toMatchObject({ status: 0, stderr: expect.stringMatching(/^It listens[^\n]*\n$/) });
});

test('demo --ui serves the recording in a range that stays, and leaves nothing behind, even in the middle of a view', async () => {
  const tmp = tempDir();
  const page = await demoUi({ env: { TMPDIR: tmp } });
  const { workloads, coverage } = await page.api('failures', new URL(page.link).searchParams);
  expect([workloads.rows.map(({ workload, failures }) => `${workload} ${failures}`), coverage.reporting]).toEqual([
    ['pay 8', 'cart 4', 'search 4', 'thumbs 3', 'export 2', 'train 1', 'login 1', 'mail 1'],
    1,
  ]);
  const store = path.join(
    tmp,
    fs.readdirSync(tmp).find((name) => name.startsWith('cc-demo')),
  );
  await until(() => socketsIn(store, 'embedded').length === 0);
  // View after view, until the server has gone.
  (async () => {
    for (;;) await page.ask('failures');
  })().catch(() => {});
  await until(() => socketsIn(store, 'embedded').length > 0);
  expect([(await page.stop('SIGINT')).status, fs.readdirSync(tmp)]).toEqual([0, []]);
});
