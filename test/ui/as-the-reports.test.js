// A real collector writes the rows, and the page's answers are compared with those of `report`.
const { failureScenario } = require('../reports/failure-scenario');
const { twoShards } = require('../support/clickhouse/cluster');
const { ui } = require('../support/ui/serve');

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const pick = (rows, ...keys) => rows.map((row) => keys.map((key) => row[key]));
const secondOf = (ms) => new Date(ms).toISOString().slice(0, 19).replace('T', ' ');

let [here, range] = [];

beforeAll(async () => {
  const server = await twoShards();
  server.fault = server.runOnCluster;
  await server.create('plain');
  ({ here } = await failureScenario({
    'clickhouse/shards': server.config,
    'clickhouse/ten-columns': { ...server.config, table: 'plain', cluster_name: undefined },
    'clickhouse/embedded': { endpoint: 'embedded' },
  }));
  // As after a resend whose rows no merge has reached yet.
  await server.onEach('SYSTEM STOP MERGES');
  await server.sql('INSERT INTO containerd_events SELECT * FROM containerd_events', {
    distributed_foreground_insert: 1,
  });
  range = { since: new Date(Date.now() - 3_600_000).toISOString(), until: new Date(Date.now() + 60_000).toISOString() };
});

describe.each(['shards', 'ten-columns', 'embedded'])('on clickhouse/%s', (id) => {
  const flags = () => ['--exporter', `clickhouse/${id}`, '--since', range.since, '--until', range.until];
  const report = (...words) => here.json('report', ...words, ...flags());
  let page;

  beforeAll(async () => {
    page = await ui(here, '--exporter', `clickhouse/${id}`);
  });

  test.each([
    [{}, 12],
    [{ cause: 'crashed', node: 'node-c', search: 'PANIC' }, 2],
  ])('the overview with %j is report failures', async (filters, total) => {
    const { workloads, totals, histogram } = await page.api('failures', { ...range, ...filters });
    const rows = await report('failures', ...Object.entries(filters).flatMap(([key, value]) => [`--${key}`, value]));
    const shown = workloads.rows.flatMap((row) => row.causes.map((cause) => ({ ...row, ...cause })));
    const columns = ['namespace', 'workload', 'container', 'cause', 'failures', 'new', 'pods', 'nodes'];
    expect(pick(shown, ...columns).sort()).toEqual(pick(rows, ...columns).sort());
    expect([
      totals.failures,
      sum(histogram.causes.flatMap(({ counts }) => counts)),
      sum(workloads.rows.flatMap(({ over_time }) => over_time)),
      sum(rows.map(({ failures }) => failures)),
    ]).toEqual([total, total, total, total]);
  });

  test('a workload is report why, and its pod or container is report timeline', async () => {
    const [first] = (await page.api('failures', range)).workloads.rows;
    const name = `${first.namespace}/${first.workload}`;
    const [{ story, spread, failures }, rows] = await Promise.all([
      page.api('workload', { ...range, name }),
      report('why', name),
    ]);
    const [last] = failures.rows;
    const told = rows.find(({ cause }) => cause === last.payload.cause);
    expect(pick(story.causes, 'cause', 'failures', 'new')).toEqual(pick(rows, 'cause', 'failures', 'new'));
    expect([secondOf(story.first_seen), secondOf(story.last_seen)]).toEqual([
      rows.map((row) => row.first_seen).sort()[0],
      told.last_seen,
    ]);
    expect(spread.node.top).toEqual([{ value: 'node-c', failures: sum(rows.map((row) => row.by_node['node-c'])) }]);
    expect([last.container_id, last.payload.oom.process, last.payload.oom.rss]).toEqual([
      told.last_container_id,
      told.oom_process,
      told.oom_rss,
    ]);

    const subject = last.pod ? `${last.namespace}/${last.pod}` : last.container_id;
    const [pod, events] = await Promise.all([
      page.api('pod', { ...range, name: subject, execs: 1 }),
      report('timeline', subject),
    ]);
    expect(pick(pod.events.rows, 'type', 'container_id', 'exit_code', 'note').reverse()).toEqual(
      pick(events, 'event_type', 'container_id', 'exit_code', 'note'),
    );
    expect([sum(pod.runs.rows.map(({ kill_count }) => kill_count)), pod.last_failure]).toEqual([3, last]);
  });

  test('the nodes are report nodes', async () => {
    const [{ nodes, warnings }, rows] = await Promise.all([page.api('nodes', range), report('nodes')]);
    expect(pick(rows, 'node_id', 'state', 'failures', 'gaps')).toEqual([['node-c', 'reporting', 12, 0]]);
    expect(pick(nodes.rows, 'node', 'state', 'failures', 'gaps')).toEqual([['node-c', 'reporting', 12, 0]]);
    expect(page.stderr).toMatch(/^It listens.*\n$/);
    expect(warnings).toEqual(id === 'ten-columns' ? [expect.stringContaining('schema --upgrade')] : []);
  });
});
