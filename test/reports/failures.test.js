const fs = require('node:fs');
const { range } = require('../support/numbers');
const { twoShards } = require('../support/clickhouse/cluster');
const { clickhouse } = require('../support/clickhouse/proxy');
const { events, nextTime } = require('../support/containerd/envelopes');
const { fakeNode } = require('../support/containerd/fake-node');
const { rig } = require('../support/product/rig');
const { failureScenario } = require('./failure-scenario');

const pick = (rows, ...keys) => rows.map((row) => keys.map((key) => row[key]));
const FAILURES = [
  ['shop', 'cart', 'cart', 'oom_killed', 3, 1, 'new with bad'],
  ['shop', 'thumbs', 'thumbs', 'oom_survived', 3, 1, 'new'],
  ['shop', 'etl', 'etl', 'crashed', 2, 2, 'new'],
  ['shop', 'pay', 'pay', 'crashed', 2, 1, ''],
  ['shop', 'search', 'search', 'restarted', 2, 1, 'new'],
];
const SHOWN = ['namespace', 'workload', 'container', 'cause', 'failures', 'pods', 'new'];

describe.each([
  ['one server', clickhouse],
  ['two shards', twoShards],
])('on %s, with every row present twice', (_, start) => {
  let [server, here] = [];
  const report = (...args) => here.json('report', ...args);

  beforeAll(async () => {
    server = await start();
    server.fault = server.runOnCluster;
    await server.create('plain');
    const plain = { ...server.config, table: 'plain', cluster_name: undefined };
    ({ here } = await failureScenario({ clickhouse: server.config, 'clickhouse/plain': plain }));
    if (server.onEach) await server.onEach('SYSTEM STOP MERGES');
    else
      for (const table of ['', '_incidents', '_failures', '_timeline'])
        await server.sql(`SYSTEM STOP MERGES containerd_events${table}`);
    await server.sql('INSERT INTO containerd_events SELECT * FROM containerd_events', {
      distributed_foreground_insert: 1,
    });
  });

  test('failures has a row for each workload, container and cause, and marks what is new', async () => {
    const rows = await report('failures', '--since', '1h');
    expect(pick(rows, ...SHOWN)).toEqual(FAILURES);
    expect(rows.map(({ over_time }) => over_time.reduce((a, b) => a + b))).toEqual(
      rows.map(({ failures }) => failures),
    );
    expect(Date.parse(rows[3].last_seen) - Date.parse(rows[3].first_seen)).toBe(600_000);
    expect(pick(await report('failures', '--since', '3d', '--pod', 'pay-aaa-x2x4z'), 'failures', 'new')).toEqual([
      [3, 'new'],
    ]);
    expect((await here.cli('report', 'failures')).stderr).toBe('');
  });

  test('schema --upgrade fills the failures table with the very rows that its view does', async () => {
    const other = await clickhouse();
    const { here: admin } = await rig({ clickhouse: other.config });
    await other.apply(await admin.schema());
    const rows = await server.sql('SELECT DISTINCT * FROM containerd_events');
    await other.sql('DROP VIEW containerd_events_failures_mv');
    await other.sql(
      `INSERT INTO containerd_events FORMAT JSONEachRow ${rows.map((row) => JSON.stringify(row)).join('\n')}`,
    );
    await other.apply(await admin.schema('--upgrade'));
    const all = 'SELECT DISTINCT * FROM containerd_events_failures ORDER BY ALL';
    const [filled, fed] = [await other.sql(all), await server.sql(all)];
    expect([filled, fed.length > 30]).toEqual([fed, true]);
  });

  test('a terminal of 80 columns still has the cause, and since when', async () => {
    const heading = async (...args) => (await here.inColumns(80, 'report', ...args)).stdout.split('\n')[0].split(/ +/);
    expect(await heading('failures')).toEqual(expect.arrayContaining(['workload', 'cause', 'failures', 'first_seen']));
    expect(await heading('crashes')).toEqual(expect.arrayContaining(['pod', 'causes', 'last_crash']));
    expect(await heading('timeline', 'pay-aaa-x2x4z')).toEqual(expect.arrayContaining(['exit_code', 'note']));
  });

  test('the other reports agree', async () => {
    expect(pick(await report('crashes'), 'workload', 'crashes', 'causes', 'exit_codes', 'oom_kills')).toEqual([
      ['cart', 3, ['oom_killed'], [137], 3],
      ['etl', 2, ['crashed'], [1], 0],
      ['pay', 2, ['crashed'], [2], 0],
      ['search', 2, ['restarted'], [137], 0],
    ]);
    expect(pick(await report('oom'), 'oom_kills')).toEqual([[6]]);
    expect(pick(await report('exits'), 'exit_reason', 'exits')).toEqual([
      ['error', 6],
      ['oom_killed', 3],
      ['signaled', 2],
    ]);
    expect(pick(await report('timeline', 'etl-0'), 'event_type', 'note')).toContainEqual([
      'ContainerFailure',
      'crashed',
    ]);
  });

  test.each(['cart', 'shop/cart', 'cart-bad-x2x4z', 'shop/cart-bad-x2x4z'])(
    'why %s tells the story',
    async (subject) => {
      const { stdout } = await here.cli('report', 'why', subject, '--since', '1h');
      expect(
        stdout
          .replace(/\d{4}-\S+ [\d:]+/g, 'TIME')
          .replace(/[·▁-█]{12}/, 'SPARKS')
          .replace(/pid \d+/, 'pid N'),
      ).toBe(`cart was OOM-killed 3 times, most recently at its 256 MiB limit; this is new with revision bad.
Revision bad kept the image.

Deployment shop/cart had 3 failures${subject.includes('bad') ? ' in the pod cart-bad-x2x4z' : ''}.

cart: oom_killed, 3 times in 1 pod on 1 node, new with bad
  when       TIME to TIME UTC  SPARKS
  revisions  bad (3)
  images     shop/cart:2.0 (3)
  nodes      node-c (3)

The last failure, at TIME UTC in cart-bad-x2x4z on node-c:
  cart ran out of memory at its 256 MiB limit: java was killed.
  run        restart 2, after 5 s, exit code 137, memory limit 256 MiB
  victim     java, pid N, using 1 MiB
  evidence   events, kernel_log
`);
    },
  );

  test.each(['table', 'json', 'csv'])("a container's last words stay text as %s", async (format) => {
    const { stdout } = await here.cli('report', 'why', 'pay', '--format', format);
    expect([/\p{Cc}|\u202e/u.test(stdout.replaceAll('\n', '')), stdout]).toEqual([
      false,
      expect.stringMatching(/panic.*x1b\[2J=cmd/s),
    ]);
  });

  test('why says so if there is nothing to tell, and needs a name', async () => {
    expect((await here.cli('report', 'why', "db' OR 1")).stdout).toMatch(
      /^There is no such workload or pod as "db' OR 1" in the records/,
    );
    expect((await here.cli('report', 'why', 'db')).stdout).toMatch(/^No failures of a workload or pod named "db" from/);
    expect(await here.cli('report', 'why')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/needs a workload's or a pod's name/),
    });
  });

  test.each([['failures'], ['why', 'cart']])(
    '%s --sql prints a query that gives the same answer by itself',
    async (...words) => {
      const args = [...words, '--since', '2020-01-01', '--until', '2100-01-01'];
      expect(await server.sql((await here.cli('report', ...args, '--sql')).stdout)).toEqual(await report(...args));
    },
  );

  test('a ten-column table has the causes, by image', async () => {
    const { stdout, stderr } = await here.cli(
      'report',
      'failures',
      '--exporter',
      'clickhouse/plain',
      '--format',
      'json',
    );
    expect([pick(JSON.parse(stdout), 'workload', 'cause', 'failures'), stderr]).toEqual([
      [
        ['crashed', 4],
        ['oom_killed', 3],
        ['oom_survived', 3],
        ['restarted', 2],
      ].map((row) => ['shop/cart:2.0', ...row]),
      expect.stringMatching(/schema --upgrade/),
    ]);
  });
});

test('a node that gives no verdicts is named, so that an empty answer is not taken for calm', async () => {
  const server = await clickhouse();
  const { daemon, here } = await rig({ clickhouse: server.config });
  await here.start();
  daemon.publish(events.exit('c', 1, 1));
  await server.rows(1, 'true', 'containerd_events_incidents');
  expect(await here.cli('report', 'failures')).toMatchObject({
    stdout: expect.stringMatching(/^No failures from/),
    stderr: expect.stringMatching(/^warning: .* on node-1 with no verdict, .*"failures: false"/),
  });
});

test("a config's own column named workload keeps its meaning, and the reports theirs", async () => {
  const server = await clickhouse();
  const columns = [
    { name: 'workload', attribute: 'k8s.pod.uid' },
    { name: 'revision', attribute: 'containerd.workload.revision' },
  ];
  const { here } = await failureScenario({ clickhouse: { ...server.config, columns } });
  expect(pick(await here.json('report', 'failures'), ...SHOWN)).toEqual(FAILURES);
  expect((await server.rows(1, "k8s_pod = 'thumbs'"))[0].workload).toBe('uid-thumbs');
});

test('what is new is judged from all of a workload, and an old crash does not hide a bad rollout', async () => {
  const server = await clickhouse();
  const node = await fakeNode({ kernel_log: 'off' }, { exporters: { clickhouse: server.config } });
  const collector = await node.start();
  const now = nextTime();
  const ago = (minutes) => ({ time: now - BigInt(minutes * 60) * 1_000_000_000n });
  /** A pod that starts at the first of these times, and crashes at each of the others. */
  function run(workload, revision, ...minutes) {
    const pod = node.pod(`${workload}-${revision}-x2x4z`, { 'pod-template-hash': revision });
    for (const [restart, start] of minutes.entries()) {
      const container = pod.container('app', { restart, running: false });
      container.start(ago(start));
      if (restart + 1 < minutes.length) container.exit(1, ago(minutes[restart + 1]));
    }
  }
  const DAY = 24 * 60;
  run('rolled', 'v1', 25 * DAY);
  run('rolled', 'v2', 20 * DAY, 20 * DAY - 1);
  run('rolled', 'v3', 30, 20, 10);
  run('always', 'v1', 3 * DAY, DAY, 120);
  run('always', 'v2', 30, 20, 10);
  await node.wait('ContainerFailure', 7);
  await collector.stop();
  const marks = async (...args) =>
    pick(await node.here.json('report', ...args, '--since', '1h'), 'workload', 'failures', 'new');
  expect(await marks('failures')).toEqual([
    ['always', 2, ''],
    ['rolled', 2, 'new with v3'],
  ]);
  expect(await marks('why', 'always-v2-x2x4z')).toEqual([['always', 2, '']]);
});

test('crashes counts verdicts alone, and names the node whose exits have none', async () => {
  const server = await clickhouse();
  const { daemon, here } = await rig({ clickhouse: server.config });
  await here.start();
  daemon.publish(events.exit('c', 1, 1, { namespace: 'moby' }), events.exit('c', 2, 1, { namespace: 'moby' }));
  await server.rows(2, 'true', 'containerd_events_incidents');
  expect(await here.cli('report', 'crashes')).toMatchObject({
    stdout: expect.stringMatching(/^No repeated crashes/),
    stderr: expect.stringMatching(/^warning: .* on node-1 with no verdict/),
  });
});

test('a config that does not name failures has them: five ends with 137 are in the reports', async () => {
  const server = await clickhouse();
  const node = await fakeNode({}, { exporters: { clickhouse: server.config } });
  expect(fs.readFileSync(node.here.file, 'utf8')).not.toContain('failures');
  const pod = node.pod();
  await node.start();
  for (const restart of range(6)) {
    const container = pod.container('cart', { restart, running: false });
    container.start();
    if (restart < 5) container.exit(137);
  }
  await server.rows(5, "event_type = 'ContainerFailure'", 'containerd_events_failures');
  expect(pick(await node.here.json('report', 'failures'), 'workload', 'failures')).toEqual([['cart', 5]]);
  expect(pick(await node.here.json('report', 'crashes'), 'crashes', 'exit_codes')).toEqual([[5, [137]]]);
});
