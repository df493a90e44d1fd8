// What each released format stored must open whole.
const { clickhouse } = require('../support/clickhouse/proxy');
const { events } = require('../support/containerd/envelopes');
const { fakeNode } = require('../support/containerd/fake-node');
const { otlpHttp, payloadOf, typeOf } = require('../support/otlp/backends');
const { FORMATS, readFormat, unpack } = require('../support/product/formats');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const SAYS_TO_UPGRADE = { status: 1, stdout: '', stderr: expect.stringMatching(/earlier release.*schema --upgrade/) };

describe.each(FORMATS)('%s', (fixture) => {
  const { ddl, entries, verdicts } = readFormat(fixture);
  const needsUpgrade = !ddl.includes('_failures');

  test('the queue, what was set aside, the state and the embedded store', async () => {
    const backend = await otlpHttp();
    const { here } = await rig({ otlp_http: backend.config, clickhouse: { endpoint: 'embedded', timeout: '1m' } });
    unpack(entries, here.dataDir);
    expect(await here.json('query', "SELECT k8s_pod FROM containerd_events WHERE event_type = 'TaskOOM'")).toEqual([
      { k8s_pod: 'web-0' },
    ]);
    expect(await here.cli('report', 'oom')).toMatchObject(needsUpgrade ? SAYS_TO_UPGRADE : { status: 0 });
    const collector = await here.start();
    await here.cli('queue', 'retry');
    await until(() => backend.records.some((record) => typeOf(record) === 'ContainerDelete'));
    await collector.stop();
    expect([numbersOf(backend.records), backend.gapReasons()]).toEqual([
      [0, 1, 2],
      ['collector_restart', 'set_aside'],
    ]);
    expect(backend.records.find((record) => typeOf(record) === 'TaskOOM')).toMatchObject({
      body: 'shop/web-0 app (shop/app:1.2) ran out of memory',
      eventName: 'containerd.tasks.oom',
      severityText: 'ERROR',
      resource: { 'k8s.pod.name': 'web-0', 'container.image.tags': ['1.2'] },
      attributes: { int: -5, double: { double: 1.5 }, bool: true, list: ['é', 1], map: { a: null } },
    });
    expect(backend.records.find((record) => typeOf(record) === 'TaskExit')).toMatchObject({
      attributes: { 'process.pid': 7 },
      resource: { 'k8s.pod.name': 'web-0' },
    });
    expect(await here.json('query', 'SELECT count() AS n FROM containerd_events')).toEqual([{ n: 7 }]);
    expect(await here.json('report', 'oom', '--since', '2020-01-01')).toMatchObject([
      { image_name: 'shop/app:1.2', oom_kills: 1, pod_names: ['shop/web-0'] },
    ]);
    expect(await here.cli('report', 'timeline', 'web-0', '--since', '2020-01-01', '--format', 'csv')).toMatchObject({
      stdout: expect.stringMatching(/,TaskOOM,.*\n.*,TaskExit,.*\n.*,ContainerDelete,/),
      stderr: expect.not.stringContaining('schema'),
    });
  });

  if (verdicts)
    test('the verdicts that waited', async () => {
      const node = await fakeNode();
      const pod = node.pod();
      // They are as old as the state, and so are still the containers that it knows.
      for (const each of [
        pod.sandbox,
        pod.container('crash', { running: false }),
        pod.container('worker', { restart: 3 }),
      ])
        each.createdAt = 10n ** 18n;
      unpack(verdicts, node.here.dataDir);
      await node.start();
      expect((await node.wait('ContainerFailure', 2)).map(payloadOf)).toMatchObject([
        { cause: 'crashed', exit_code: 1, memory_limit: 256 * 2 ** 20 },
        { cause: 'oom_survived', restart_count: 3, oom: { process: 'java', scope: 'container' } },
      ]);
    });

  test('the tables on a server', async () => {
    const server = await clickhouse();
    await server.apply(ddl.replaceAll('`default`', `\`${server.database}\``));
    const { daemon, here } = await rig({ clickhouse: { ...server.config, create_schema: false } });
    await here.start();
    daemon.publish(events.oom('c'));
    await server.rows(1);
    expect(await here.cli('report', 'failures')).toMatchObject(needsUpgrade ? SAYS_TO_UPGRADE : { status: 0 });
    await server.apply(await here.schema('--upgrade'));
    expect(await here.json('report', 'oom')).toMatchObject([{ oom_kills: 1 }]);
  });
});

test('an upgrade of the embedded store makes each view after its copy, so that one that is cut short is done again', async () => {
  const { here } = await rig({ clickhouse: { endpoint: 'embedded', timeout: '1m' } });
  unpack(readFormat('format-1.json.gz').entries, here.dataDir);
  const { stdout } = await here.cli('schema', '--upgrade');
  expect(
    Array.from(stdout.matchAll(/^(?:INSERT INTO|CREATE MATERIALIZED VIEW) .*?events_(\w+)/gm), ([, name]) => name),
  ).toEqual(
    'nodes nodes nodes_mv history history_mv workloads workloads workloads_mv timeline timeline_mv failures failures_mv'.split(
      ' ',
    ),
  );
});
