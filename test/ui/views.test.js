const fs = require('node:fs');
const path = require('node:path');
const { explainStatus } = require('../../dist/failures/payload');
const { sentencesOn } = require('../../dist/reports/sentence');
const { tempDir } = require('../support/cleanup');
const { must } = require('../support/processes');
const { CLI } = require('../support/product/cli');
const { fleet, HOSTILE } = require('../support/ui/fleet');
const { ui } = require('../support/ui/serve');

const MINUTE = 60_000;
const pick = (rows, ...keys) => rows.map((row) => keys.map((key) => row[key]));
let [server, here, ago, range, page] = [];
const api = (view, params) => page.api(view, { ...range, ...params });
const minutesAgo = (time) => (time === null ? null : Math.round((ago(0) - time) / MINUTE));

beforeAll(async () => {
  ({ server, here, ago, range } = await fleet());
  page = await ui(here, '--set', 'exporters.clickhouse.tls.server_name_override=hunter2');
});

test('workloads are ranked and paged, and the totals cover every page', async () => {
  const [first, second] = await Promise.all([api('failures'), api('failures', { page: 2 })]);
  expect(pick(first.workloads.rows.slice(0, 2), 'workload', 'failures', 'pods', 'nodes', 'causes')).toEqual([
    [
      'cart',
      24,
      6,
      6,
      [{ container: 'cart', cause: 'oom_killed', failures: 24, new: 'new with bbb', state: '', certainty: '' }],
    ],
    ['api', 12, 2, 1, [{ container: 'api', cause: 'crashed', failures: 12, new: '', state: '', certainty: '' }]],
  ]);
  const names = [first, second].flatMap(({ workloads }) => workloads.rows.map(({ workload }) => workload));
  expect([first.workloads.more, second.workloads.more, names.length, new Set(names).size]).toEqual([
    true,
    false,
    35,
    35,
  ]);
  expect(second.totals).toEqual({ failures: 72, workloads: 35, pods: 40, nodes: 30, ongoing: 0 });
  expect(first.choices.namespace).toEqual(['<b>', 'batch', 'moby', 'shop']);
});

test.each([
  [{ namespace: 'moby' }, ['cache']],
  [{ node: 'node-07' }, ['api', 'job-7']],
  [{ cause: 'oom_killed', namespace: 'shop' }, ['cart']],
  [{ search: 'LibSSL' }, ['api']],
  [{ search: 'example/cart:2' }, ['cart']],
  [{ search: 'java' }, ['cart']],
  [{ search: 'job-29-x' }, ['job-29']],
  [{ search: '\'"`$(id){limit:UInt32}\\&' }, [HOSTILE]],
  [{ search: '%' }, [HOSTILE]],
  [{ node: "' OR 1=1 --" }, []],
])('the filters %j leave their workloads', async (filters, names) => {
  const { workloads, totals } = await api('failures', filters);
  expect([workloads.rows.map(({ workload }) => workload), totals.workloads]).toEqual([names, names.length]);
});

test('each failure falls in the bar of its time', async () => {
  const { histogram } = await api('workload', { name: 'moby/cache' });
  const bars = histogram.causes[0].counts.flatMap((count, bar) =>
    Array(count).fill(histogram.origin + bar * histogram.step),
  );
  expect([histogram.step, bars]).toEqual([5 * MINUTE, [55, 45].map(ago).map((time) => time - (time % (5 * MINUTE)))]);
});

test('a bad rollout and a bad node stand beside those that did not fail', async () => {
  const [cart, one] = await Promise.all(['shop/cart', 'shop/api'].map((name) => api('workload', { name })));
  expect(cart.story.sentence).toBe(
    'cart was OOM-killed 24 times in 6 pods, most recently at its 256 MiB limit; this is new with revision bbb.',
  );
  expect([cart.spread.revision.top, cart.spread.image.top].map((top) => pick(top, 'value', 'failures').flat())).toEqual(
    [
      ['bbb', 24, 'aaa', 0],
      ['registry.example/cart:2', 24, 'registry.example/cart:1', 0],
    ],
  );
  expect(one.story.sentence).toBe(
    'api crashed 12 times in 2 pods, all on node-07 (one of its 8 nodes), most recently with status 139 (SIGSEGV) after 5 min.',
  );
  expect([one.spread.node.top[0], one.spread.node.sound]).toEqual([{ value: 'node-07', failures: 12 }, 7]);
  expect([one.story.earliest, one.story.first_seen, one.story.last_seen].map(minutesAgo)).toEqual([2899, 125, 15]);
  // Its other node vanished days ago, with the pod still running.
  expect((await api('workload', { name: 'shop/db' })).spread.node).toMatchObject({ failing: 1, sound: 0 });
});

test("a workload's failures are paged, the latest first", async () => {
  const pages = await Promise.all([1, 2].map((number) => api('workload', { name: 'shop/api', page: number })));
  expect(pages.map(({ failures }) => failures.rows.map(({ time }) => minutesAgo(time)))).toEqual([
    [15, 25, 35, 45, 55, 65, 75, 85, 95, 105],
    [115, 125],
  ]);
  expect((await api('workload', { name: 'shop/api', pod: 'api-8' })).totals.failures).toBe(6);
  expect(await api('workload', { name: 'batch/api' })).toMatchObject({ story: null, totals: { failures: 0 } });
});

test.each(
  [
    [
      'shop/cart-0',
      [9, 5, 'oom_killed', 1],
      [16, 12, 'oom_killed', 1],
      [23, 19, 'oom_killed', 1],
      [30, 26, 'oom_killed', 1],
      [30, null, '', 0],
    ],
    ['c0ffee', [44, null, '', 0], [54, 45, 'crashed', 0], [60, 55, 'crashed', 0]],
    // The run that was never seen to end is not drawn as running beside its successor.
    ['shop/db-0', [3000, 50, 'crashed', 0]],
    ['shop/api-1', [4000, null, '', 0]],
    ['shop/none'],
  ].map(([name, ...runs]) => [name, runs]),
)('the runs of %s', async (name, expected) => {
  const { runs, extent } = await api('pod', { name });
  expect(runs.rows.map((run) => [minutesAgo(run.started), minutesAgo(run.ended), run.cause, run.kills.length])).toEqual(
    expected,
  );
  for (const { span } of runs.rows)
    expect([span.since >= extent.since, span.until <= extent.until]).toEqual([true, true]);
});

test.each([
  [
    'a run whose start is missing begins where the one before ended',
    'shop/lossy-0',
    180,
    0,
    [
      [15, 5, ''],
      [20, 15, ''],
    ],
  ],
  ['a run whose end is missing stays over once its successor is out of the range', 'shop/db-0', 30, 0, []],
  [
    'a failed start is not pinned on the run before it',
    'decaf',
    500,
    0,
    [
      [200, 200, 'start_failed'],
      [400, 390, ''],
    ],
  ],
  [
    'a run that goes on is drawn up to now, and no further',
    'shop/steady-0',
    60,
    -120,
    [[60, expect.closeTo(0, -1), '']],
  ],
])('%s', async (_, name, from, to, expected) => {
  const [since, until] = [from, to].map((minutes) => new Date(ago(minutes)).toISOString());
  const { runs } = await api('pod', { name, since, until });
  expect(runs.rows.map(({ span, cause }) => [minutesAgo(span.since), minutesAgo(span.until), cause])).toEqual(expected);
});

test("a pod's probes are left out unless they are asked for, and only its own nodes' gaps are shown", async () => {
  const counts = await Promise.all(
    [{}, { execs: 1 }].map(async (more) => (await api('pod', { name: 'shop/cart-0', ...more })).events.rows.length),
  );
  expect(counts).toEqual([17, 37]);
  expect((await api('pod', { name: 'shop/api-1' })).coverage).toMatchObject({ nodes: 1, blind: [] });
});

test('gaps and silence are blind spans, with how many nodes they take, and agree with report gaps', async () => {
  const { coverage, nodes, gaps } = await api('nodes');
  expect(coverage).toMatchObject({
    nodes: 31,
    reporting: 30,
    silent: 1,
    gaps: 2,
    first_record: ago(5000),
    last_heard: ago(0),
  });
  // A slot is 45 s here, and a span takes every slot that it touches.
  const spans = (blind) =>
    blind.map(({ since, until, nodes: count }) => [(ago(0) - since) / MINUTE, (ago(0) - until) / MINUTE, count]);
  expect(spans(coverage.blind)).toEqual([
    [90.75, 85.5, 1],
    [85.5, 84, 2],
    [84, 79.5, 1],
    [40.5, 0, 1],
  ]);
  expect(pick(nodes.rows.slice(0, 4), 'node', 'state', 'failures')).toEqual([
    ['node-03', 'silent', 0],
    ['node-05', 'reporting', 1],
    ['node-06', 'reporting', 1],
    ['node-07', 'reporting', 13],
  ]);
  expect(spans((await api('nodes', { search: '-05' })).nodes.rows[0].blind)).toEqual([[90.75, 79.5, 1]]);
  expect(pick(await here.json('report', 'gaps', '--since', range.since), 'node_id', 'reason', 'dropped')).toEqual([
    ['node-03', 'silent', null],
    ...pick(gaps.rows, 'node', 'reason', 'dropped'),
  ]);
  expect((await api('failures', { node: 'node-01' })).coverage).toMatchObject({ nodes: 1, blind: [] });
});

test("every view's SQL also runs without ClickHouse's new analyzer, with as many rows", async () => {
  for (const [view, name] of [['failures'], ['workload', 'shop/api'], ['pod', 'shop/cart-0'], ['nodes']])
    for (const { sql } of (await api(view, { name })).source.queries)
      expect(await server.sql(sql, { allow_experimental_analyzer: 0 })).toHaveLength((await server.sql(sql)).length);
});

test('report nodes has the silent first, then those with gaps, and then those with most failures', async () => {
  const { stdout } = await here.cli('report', 'nodes', '--since', range.since, '--limit', '4');
  expect(stdout).toMatch(
    /^node_id +state +last_heard +failures +over_time +gaps\nnode-03 +silent .* 0 +·{12} +0\nnode-05 .*\nnode-06 .*\nnode-07 +reporting .* 13 /,
  );
});

test.each([
  ['failures', { node: HOSTILE, search: '\'"' }, (row) => row.workload],
  ['workload', { name: `<b>/${HOSTILE}` }, (row) => row.workload],
  ['pod', { name: `<b>/${HOSTILE}` }, (row) => row.pod],
  ['nodes', { node: HOSTILE }, (row) => row.node_id],
])('with hostile names, the command and the SQL that %s shows can be run as they are', async (view, params, nameIn) => {
  const asked = server.requests.length;
  const { commands, queries } = (await api(view, params)).source;
  const sent = server.requests.slice(asked);
  expect(
    sent.filter(({ query, url }) => query.includes('onerror') || url.searchParams.get('readonly') !== '1'),
  ).toEqual([]);
  expect(commands[0]).not.toMatch(/[^ -~]|hunter2/);
  const bin = tempDir();
  fs.writeFileSync(
    path.join(bin, 'containerd-collector'),
    `#!/bin/sh\nexec '${process.execPath}' '${CLI}' --format json "$@"\n`,
    { mode: 0o755 },
  );
  const rows = JSON.parse(await must('bash', ['-c', commands[0]], { env: { PATH: `${bin}:${process.env.PATH}` } }));
  expect(nameIn(rows[0])).toBe(HOSTILE);
  const results = await Promise.all(queries.map(({ sql }) => server.sql(sql)));
  expect(results.flat().flatMap(Object.values)).toContain(HOSTILE);
});

test.each([
  ['failures', { since: '91d', until: 'now' }, /at most 90 days/],
  ['failures', { since: '1h', until: '2h' }, /^since .* must be before until/],
  ['failures', { since: 'yesterday' }, /^since must be a time ago/],
  ['failures', { cause: 'bad' }, /cause cannot be "bad"; the choices are oom_killed/],
  ['failures', { search: 'x'.repeat(1025) }, /search may have at most 1024 characters/],
  ['failures', { page: '1001' }, /page must be a whole number from 1 to 1000/],
  ['nodes', { gaps: '1.5' }, /gaps must be a whole number/],
  ['pod', {}, /name is missing/],
])('%s refuses a bad question without asking ClickHouse (%#)', async (view, params, detail) => {
  const asked = server.requests.length;
  expect(await page.ask(view, params)).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
  expect(server.requests.length).toBe(asked);
});

test.each([
  ['oom_killed', { memory_limit: 2 ** 30 }, 'app was OOM-killed twice, most recently with a 1 GiB limit.'],
  [
    'oom_killed',
    { memory_limit: 1, oom: { scope: 'node' } },
    'app was OOM-killed twice, most recently when the node ran out of memory.',
  ],
  [
    'oom_survived',
    { oom: { scope: 'parent', limit: 2 ** 20 } },
    "app lost a process to an OOM kill twice, most recently at its parent cgroup's 1 MiB limit.",
  ],
  ['oom_killed', {}, 'app was OOM-killed twice.'],
  [
    'start_failed',
    { message: `${'failed to create: '.repeat(9)}no such file` },
    /^app failed to start twice, most recently with “…failed to create: .*no such file”\.$/,
  ],
  [
    'restarted',
    { exit_code: 0, lifetime_ms: 1500 },
    'app ended and was started again twice, most recently with status 0 after 1.5 s.',
  ],
  ['edited', {}, 'app failed twice.'],
])('the sentence on %s with %j says only what is known', (cause, payload, sentence) => {
  const commonest = { container: 'app', cause, failures: 2, pods: 1, new: 'new', payload: { cause, ...payload } };
  expect(sentencesOn(commonest, 2, { name: 'n', of: 6 })[0]).toMatch(sentence);
});

test('the sentence counts the failures that it does not tell of', () => {
  const commonest = {
    container: '',
    workload: 'db',
    cause: 'crashed',
    failures: 1,
    pods: 0,
    new: '',
    payload: { cause: 'crashed', exit_code: 2 },
  };
  expect(sentencesOn(commonest, 2)[0]).toBe('db crashed once, with status 2; the workload had 1 other failure.');
});

test('an exit code has words', () => {
  expect([1, 127, 137, 162, 200].map(explainStatus)).toEqual([
    "the program's own error",
    "a shell's status for a command that was not found",
    'SIGKILL: it was killed outright',
    'it got signal 34',
    "the program's own error",
  ]);
});
