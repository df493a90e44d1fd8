// A node is upgraded in place: the last release ran on its data directory, and then this one does.
const { RELEASE } = require('../peers/last-release');
const { events, nextTime, podLabels } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { inTimeOrder, otlpHttp, typeOf, uidOf } = require('../support/otlp/backends');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const DEBUG = { telemetry: { logs: { level: 'debug' } } };
const ENDINGS = [
  ['SIGTERM', 'collector_restart'],
  ['SIGKILL', 'collector_crash'],
];

test.each(ENDINGS)(
  'after %s, its queue and what it set aside are sent whole, and what it sent is not',
  async (signal, reason) => {
    const [backend, reference] = [await otlpHttp(), await otlpHttp()];
    const values = { int: -5, double: 1.5, bool: true, list: ['é', 1], map: { a: null } };
    const attributes = { actions: Object.entries(values).map(([key, value]) => ({ key, value, action: 'insert' })) };
    const { daemon, send, here } = await rig(
      { otlp_http: backend.config, 'otlp_http/reference': reference.config },
      { processors: { attributes } },
    );
    daemon.add('c', { image: 'shop/app:1.2', labels: podLabels('shop', 'web-0', 'app') });
    const old = here.runBy(RELEASE.cli);
    const collector = await old.start();
    const queues = (depth) =>
      until(async () => (await old.json('queue')).map((queue) => queue.depth).join() === `${depth},0`);

    send(3);
    await backend.wait(3);
    await queues(0);
    backend.fault = () => ({
      status: 400,
      headers: { 'content-type': 'application/json' },
      body: '{"code":3,"message":"too long"}',
    });
    send(1);
    await collector.logged(/set aside 1/);
    await queues(0);
    await backend.down();
    // Several segments' worth.
    send(20_000);
    daemon.publish(events.oom('c'));
    await reference.wait(20_005);
    await queues(20_001);
    await collector.stop(signal);
    expect(await here.json('queue')).toMatchObject([{ depth: 20_001, set_aside: 1 }, { depth: 0 }]);

    backend.fault = undefined;
    await backend.up();
    const next = await here.start();
    await here.cli('queue', 'retry');
    await backend.wait(20_005);
    await next.stop();
    expect(numbersOf(backend.events())).toEqual(range(20_004));
    const sorted = (records) =>
      records.map((record) => [uidOf(record), JSON.stringify({ ...record, scope: undefined })].join()).sort();
    expect(sorted(backend.events())).toEqual(sorted(reference.events()));
    expect(backend.gapReasons()).toEqual([reason, 'set_aside']);
  },
);

test.each(ENDINGS)(
  'after %s, its state gives the gap, the missed events, and the reasons for later exits',
  async (signal, reason) => {
    const backend = await otlpHttp();
    const { daemon, here } = await rig({ otlp_http: backend.config }, DEBUG);
    const add = (id, task) => daemon.add(id, { image: `${id}:1`, labels: podLabels('shop', id, 'app'), task });
    add('deleted', { pid: 1 });
    add('oomed', { pid: 2 });
    add('stopped-before', { pid: 3, exit: 1, exitedAt: nextTime() });
    const exited = add('exited', { pid: 4 });
    const collector = await here.runBy(RELEASE.cli).start();
    await collector.logged(/compared the saved state/);
    exited.task = { pid: 4, exit: 1, exitedAt: nextTime() };
    const killedAt = nextTime();
    daemon.publish(events.oom('oomed', { time: killedAt }), events.exit('exited', 4, 1));
    const seen = (await backend.wait(2)).map(uidOf);
    await collector.stop(signal);
    const stoppedAt = Date.now();

    daemon.remove('deleted');
    await (await here.start()).logged(/compared the saved state/);
    daemon.publish(events.exit('oomed', 2, 137, { time: killedAt + 1000n }), events.exit('exited', 4, 137));
    const unseen = () => backend.events().filter((record) => !seen.includes(uidOf(record)));
    await until(() => unseen().length >= 4);
    const summary = ({ resource, attributes }) => [
      resource['k8s.pod.name'],
      attributes['containerd.exit.reason'],
      attributes['containerd.exit.duplicate']
        ? 'duplicate'
        : attributes['containerd.event.inferred']
          ? 'inferred'
          : 'seen',
    ];
    expect(inTimeOrder(unseen()).map((record) => [typeOf(record), ...summary(record)])).toEqual([
      ['TaskExit', 'oomed', 'oom_killed', 'seen'],
      ['TaskExit', 'deleted', undefined, 'inferred'],
      ['ContainerDelete', 'deleted', undefined, 'inferred'],
      ['TaskExit', 'exited', 'signaled', 'duplicate'],
    ]);
    expect(backend.gaps().map((gap) => [gap.reason, Date.parse(gap.from) <= stoppedAt])).toEqual([[reason, true]]);
  },
);

test.each(ENDINGS)('after %s, its embedded store has every row, and takes more', async (signal) => {
  const { daemon, send, here } = await rig({ clickhouse: { endpoint: 'embedded' } });
  daemon.add('c', { image: 'shop/app:1.2', labels: podLabels('shop', 'web-0', 'app') });
  daemon.add('d', { image: 'shop/app:1.2' });
  const old = here.runBy(RELEASE.cli);
  const rowsOf = (build, table = 'containerd_events') =>
    build.json('query', `SELECT * FROM ${table} WHERE event_type != 'CollectorGap' ORDER BY event_timestamp`);
  const collector = await old.start();
  await collector.logged(/created/);
  send(500);
  daemon.publish(events.oom('c'));
  await until(async () => (await rowsOf(old)).length === 501);
  const before = [await rowsOf(old), await rowsOf(old, 'containerd_events_incidents')];
  // A new command asks an old collector, as when the package is upgraded before the service restarts.
  expect(await here.json('report', 'oom')).toMatchObject([{ oom_kills: 1 }]);
  await collector.stop(signal);
  expect([await rowsOf(here), await rowsOf(here, 'containerd_events_incidents')]).toMatchObject(before);

  await here.start();
  daemon.publish(events.oom('d'));
  await until(async () => (await here.json('report', 'oom'))[0].oom_kills === 2);
  expect(await rowsOf(here)).toHaveLength(502);
});
