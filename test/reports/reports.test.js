const { clickhouse } = require('../support/clickhouse/proxy');
const { events, podLabels } = require('../support/containerd/envelopes');
const { serveHttp } = require('../support/http');
const { rig } = require('../support/product/rig');
const { IMAGES, scenario } = require('./scenario');

let server;
let here;
const PLAIN = ['--exporter', 'clickhouse/plain'];
const report = (...args) => here.json('report', ...args);
const pick = (rows, ...keys) => rows.map((row) => keys.map((key) => row[key]));

beforeAll(async () => {
  const made = await scenario();
  ({ server, here } = made);
  await made.double();
});

describe.each([
  ['our table', []],
  ['a ten-column table', PLAIN],
])('on %s, with every row present twice', (_, target) => {
  test('oom counts each kill once', async () => {
    expect(pick(await report('oom', ...target), 'image_name', 'oom_kills', 'nodes')).toEqual([
      [IMAGES.cart, 4, 1],
      [IMAGES.late, 2, 1],
      [IMAGES.etl, 1, 1],
    ]);
  });

  test('crashes has the repeated failures, and no ordinary stop', async () => {
    const rows = (await report('crashes', ...target)).sort((a, b) => a.image_name.localeCompare(b.image_name));
    // Without pods, cart's two are taken together.
    const cart = target === PLAIN ? 4 : 3;
    expect(pick(rows, 'image_name', 'crashes', 'exit_codes', 'oom_kills')).toEqual([
      [IMAGES.late, 2, [137], 2],
      [IMAGES.cart, cart, [137], cart],
      [IMAGES.pay, 3, [1, 2], 0],
    ]);
    expect([rows[0].lifetime_s, Math.round(rows[2].lifetime_s)]).toEqual([10, 1]);
  });

  test('startup gives percentiles by image', async () => {
    const rows = await report('startup', ...target);
    expect(rows.find((row) => row.image_name === IMAGES.late)).toEqual({
      image_name: IMAGES.late,
      starts: 3,
      p50_ms: 200,
      p90_ms: 900,
      p99_ms: 900,
      max_ms: 900,
    });
    expect(rows.find((row) => row.image_name === IMAGES.cart).starts).toBe(4);
  });

  test.each(['late-s', 'late-seco', 'late-second'])('timeline finds a container by %s', async (prefix) => {
    expect(pick(await report('timeline', prefix, ...target), 'event_type', 'exit_code')).toEqual([
      ['ContainerCreate', null],
      ['TaskStart', null],
      ['TaskExit', 137],
      ['ContainerFailure', null],
      ['TaskOOM', null],
    ]);
  });

  test('gaps says who was blind, and who had gone silent', async () => {
    expect(pick(await report('gaps', ...target), 'node_id', 'reason')).toEqual([['node-b', 'collector_restart']]);
    expect(pick(await report('gaps', '--until', '10m', ...target), 'node_id', 'reason', 'to')).toEqual([
      ['node-b', 'silent', null],
    ]);
  });

  test.each(['oom', 'crashes', 'startup', 'gaps', 'timeline', 'exits'])(
    '%s --sql prints a query that gives the same answer by itself',
    async (name) => {
      const args = [
        name,
        ...(name === 'timeline' ? ['late-first'] : []),
        '--node',
        'node-b',
        '--until',
        '2100-01-01',
        ...target,
      ];
      const { stdout } = await here.cli('report', ...args, '--sql');
      const [direct, through] = [await server.sql(stdout), await report(...args)];
      expect(direct.length).toBeGreaterThan(0);
      expect(direct).toEqual(through);
    },
  );
});

test('exits leaves out probes, pause containers and second exits, and takes in a late OOM', async () => {
  expect(await report('exits')).toEqual([
    { exit_reason: 'oom_killed', exits: 7 },
    { exit_reason: 'completed', exits: 3 },
    { exit_reason: 'error', exits: 3 },
    { exit_reason: 'signaled', exits: 2 },
  ]);
  expect(await report('exits', ...PLAIN)).toEqual(await report('exits'));
});

test('oom names the pods and nodes hit, and spreads the kills over time', async () => {
  const [cart, late] = await report('oom', '--since', '2h');
  expect(cart).toMatchObject({ pods: 2, pod_names: ['shop/cart-0', 'shop/cart-1'], node_names: ['node-a'] });
  expect([cart.over_time.at(-1), late.over_time.slice(8, 10).reduce((a, b) => a + b)]).toEqual([4, 2]);
});

test("crashes and timeline go by pod, and --limit keeps a timeline's end", async () => {
  expect(pick(await report('crashes'), 'namespace', 'pod', 'container')).toEqual([
    ['shop', 'cart-0', 'cart'],
    ['shop', 'pay-0', 'pay'],
    ['ml', 'late-0', 'train'],
  ]);
  const story = await report('timeline', 'shop/web-0');
  expect(
    story
      .filter(({ event_type }) => event_type === 'TaskExit')
      .map(({ container, exit_code, note }) => [container, exit_code, note.slice(0, 4)]),
  ).toEqual([...Array(3).fill(['app', 0, 'exec']), ['app', 143, ''], ['(sandbox)', 137, '']]);
  expect(await report('timeline', 'web-0', '--limit', '2')).toEqual(story.slice(-2));
});

test.each([
  [['--node', 'node-b'], [2]],
  [['--namespace', 'data'], [1]],
  [
    ['--namespace', 'k8s.io'],
    [4, 2, 1],
  ],
  [['--pod', 'cart-0'], [3]],
  [['--pod', 'shop/cart-0'], [3]],
  [['--pod', 'data/cart-0'], []],
  [['--image', 'shop/cart'], [4]],
  [['--image', IMAGES.etl], [1]],
  [['--image', 'shop/car'], []],
  [
    ['--since', '10m'],
    [4, 1],
  ],
  [['--until', '10m'], [2]],
  [['--limit', '1'], [4]],
])('oom %j', async (flags, kills) => {
  expect((await report('oom', ...flags)).map(({ oom_kills }) => oom_kills)).toEqual(kills);
});

test('flag values are bound, and quoted for --sql', async () => {
  const odd = "x' OR 1 = 1 --\\\n{node:String}";
  expect(await report('oom', '--pod', odd)).toEqual([]);
  const asked = server.requests.findLast(({ query }) => query.includes('oom_kills'));
  expect([asked.query.includes('OR 1'), asked.url.searchParams.get('readonly')]).toEqual([false, '1']);
  expect(await server.sql((await here.cli('report', 'oom', '--pod', odd, '--sql')).stdout)).toEqual([]);
});

test('a report warns when its range overlaps a gap, and only then; an empty one says so', async () => {
  expect((await here.cli('report', 'exits')).stderr).toMatch(/^warning: this range overlaps 1 gap\(s\) on node-b/);
  expect((await here.cli('report', 'exits', '--node', 'node-a')).stderr).toBe('');
  expect(await here.cli('report', 'oom', '--until', '2h')).toEqual({
    status: 0,
    stderr: expect.stringMatching(/^warning: nothing is kept for this range: the first record is from .* UTC\n$/),
    stdout: expect.stringMatching(/^No OOM kills from .* UTC\.\n$/),
  });
});

test('a ten-column table is said to lack what it lacks', async () => {
  expect((await here.cli('report', 'oom', ...PLAIN)).stderr).toMatch(/the table lacks .*k8s_pod.*schema --upgrade/);
  expect(await here.cli('report', 'oom', '--pod', 'cart-0', ...PLAIN)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/--pod needs the k8s_pod column/),
  });
});

test('query reads, in any format, and cannot write', async () => {
  expect((await here.cli('query', "SELECT 1 AS n, 'a,b' AS t", '--format', 'csv')).stdout).toBe('n,t\n1,"a,b"\n');
  expect((await here.cli('query', 'SELECT count() > 0 AS any FROM containerd_events')).stdout).toBe('any\n  1\n');
  expect(await here.cli('query', `TRUNCATE TABLE \`${server.database}\`.plain`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/readonly/i),
  });
});

test('schema --upgrade adds to a ten-column table, drops nothing, and its old rows stay in the answers', async () => {
  const upgraded = await clickhouse();
  await upgraded.create('containerd_events');
  await upgraded.sql(
    `INSERT INTO containerd_events SELECT * FROM \`${server.database}\`.plain WHERE node_id = 'node-a'`,
  );
  const node = await rig({
    clickhouse: { ...upgraded.config, columns: [{ name: 'pid', attribute: 'process.pid', type: 'UInt32' }] },
  });
  const { stdout } = await node.here.cli('schema', '--upgrade');
  expect(stdout).not.toMatch(/\b(DROP|MODIFY|RENAME|DELETE)\b/);
  await upgraded.apply(stdout);
  expect(await node.here.cli('schema', '--upgrade')).toMatchObject({ status: 0, stdout: '' });
  expect(await node.here.json('report', 'exits', '--since', '2020-01-01')).toEqual(
    await report('exits', '--node', 'node-a'),
  );
  for (const name of ['oom', 'crashes'])
    expect(await node.here.json('report', name, '--since', '2020-01-01')).toEqual(
      await report(name, '--node', 'node-a', '--since', '2020-01-01', ...PLAIN),
    );
  await node.here.start();
  node.daemon.publish(events.exit('c', 77, 1));
  expect(await upgraded.rows(1, 'pid = 77')).toMatchObject([{ severity: 'WARN', exit_reason: 'error' }]);
});

test("a pod's timeline leaves out a container whose id only begins with the pod's name", async () => {
  const own = await clickhouse();
  const node = await rig({ clickhouse: own.config });
  node.daemon.add('c1', { image: 'postgres', labels: podLabels('shop', 'db', 'app') });
  await node.here.start();
  node.daemon.publish(events.start('c1', 1), events.start('db47', 2));
  await own.rows(2);
  const ids = async (subject) => pick(await node.here.json('report', 'timeline', subject), 'container_id').flat();
  expect([await ids('db'), await ids('db4')]).toEqual([['c1'], ['db47']]);
});

test('a report asks only once whether an endpoint answers', async () => {
  const node = await rig({ clickhouse: { ...server.config, endpoint: [server.url, 'http://127.0.0.1:1'] } });
  const before = server.requests.length;
  await node.here.json('report', 'oom');
  const queries = server.requests.slice(before).map(({ query }) => query);
  expect([queries.length > 2, queries.lastIndexOf('SELECT 1')]).toEqual([true, 0]);
});

test('a report passes over an endpoint that hangs', async () => {
  const hung = await serveHttp(async () => 'hang');
  const node = await rig({ clickhouse: { ...server.config, endpoint: [hung.url, server.url], timeout: '5s' } });
  expect([await node.here.json('query', 'SELECT 1 AS one'), hung.requests.length]).toEqual([[{ one: 1 }], 1]);
});

test('a report that cannot connect says that it is ClickHouse that does not answer', async () => {
  const node = await rig({ clickhouse: { endpoint: 'http://127.0.0.1:1' } });
  expect(await node.here.cli('report', 'failures')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: cannot reach ClickHouse at http:\/\/127.0.0.1:1: .*ECONNREFUSED/),
  });
});
