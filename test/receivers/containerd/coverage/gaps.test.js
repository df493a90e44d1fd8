const fs = require('node:fs');
const path = require('node:path');
const { events, nextTime, podLabels } = require('../../../support/containerd/envelopes');
const { fakeDaemon } = require('../../../support/containerd/fake-daemon');
const { inTimeOrder, otlpHttp, payloadOf, typeOf, uidOf } = require('../../../support/otlp/backends');
const { node, pipeline } = require('../../../support/product/cli');
const { until } = require('../../../support/waiting');

async function setUp(receiver) {
  const [daemon, backend] = [await fakeDaemon(), await otlpHttp()];
  const here = node(
    pipeline(daemon, { otlp_http: backend.config }, { receiver, telemetry: { logs: { level: 'debug' } } }),
  );
  return {
    daemon,
    backend,
    here,
    /** Starts, and waits until it has compared its state with the daemon's. */
    async reconciled() {
      const collector = await here.start();
      await collector.logged(/compared the saved state/);
      return collector;
    },
    inferred() {
      const records = [...new Map(backend.records.map((record) => [uidOf(record), record])).values()];
      return inTimeOrder(records.filter(({ attributes }) => attributes['containerd.event.inferred']));
    },
  };
}

const summary = (record) =>
  [
    record.resource['container.id'],
    typeOf(record),
    record.resource['containerd.image.ref'],
    record.attributes['process.exit.code'],
  ]
    .join(' ')
    .trim();
const byContainer = (records) => records.map(summary).sort((a, b) => a.split(' ')[0].localeCompare(b.split(' ')[0]));

test('a first start has no gap and infers nothing; nor does a restart in which nothing happened infer anything', async () => {
  const { daemon, backend, reconciled } = await setUp();
  daemon.add('running', { image: 'a:1', task: { pid: 1 } });
  daemon.add('stopped', { image: 'a:1', task: { pid: 2, exit: 1, exitedAt: nextTime() } });
  await (await reconciled()).stop();
  expect(backend.records).toEqual([]);
  await (await reconciled()).stop();
  expect(backend.records.map(typeOf)).toEqual(['CollectorGap']);
});

test.each([
  ['SIGTERM', 'collector_restart'],
  ['SIGKILL', 'collector_crash'],
])('after %s, one gap covers the blind time, and what was missed is inferred', async (signal, reason) => {
  const { daemon, backend, reconciled, inferred } = await setUp();
  const old = (id, pid) => daemon.add(id, { image: `${id}:1`, labels: podLabels('shop', id, 'app'), task: { pid } });
  const [exited, reaped, restarted, slow] = [
    old('exited', 1),
    old('reaped', 2),
    old('restarted', 3),
    old('slow', 4),
    old('deleted', 5),
    old('replaced', 6),
  ];
  const first = await reconciled();
  const seen = daemon.add('seen', { image: 'seen:1', task: { pid: 7, exit: 0, exitedAt: nextTime() } });
  daemon.publish(events.create(seen.id, seen.image), events.start(seen.id, 7), events.exit(seen.id, 7, 0));
  await backend.wait(3);
  await first.stop(signal);

  const blindFrom = Date.now();
  exited.task = { pid: 1, exit: 3, exitedAt: nextTime() };
  reaped.task = undefined;
  restarted.task = { pid: 30 };
  slow.task.slow = true;
  daemon.remove('deleted');
  daemon.add('replaced', { image: 'replaced:2', task: { pid: 60 } });
  daemon.add('new', { image: 'new:1', task: { pid: 8 } });
  await (await reconciled()).stop();

  expect(byContainer(inferred())).toEqual([
    ...['deleted TaskExit deleted:1', 'deleted ContainerDelete deleted:1'],
    'exited TaskExit exited:1 3',
    ...['new ContainerCreate new:1', 'new TaskStart new:1'],
    'reaped TaskExit reaped:1',
    ...[
      'replaced TaskExit replaced:1',
      'replaced ContainerDelete replaced:1',
      'replaced ContainerCreate replaced:2',
      'replaced TaskStart replaced:2',
    ],
    ...['restarted TaskExit restarted:1', 'restarted TaskStart restarted:1'],
  ]);
  const unknown = inferred().find((record) => record.resource['container.id'] === 'reaped');
  expect([
    payloadOf(unknown).exit_status,
    unknown.attributes['containerd.exit.reason'],
    unknown.resource['k8s.pod.name'],
  ]).toEqual([undefined, undefined, 'reaped']);
  const [gap, ...more] = backend.gaps();
  expect([gap.reason, more]).toEqual([reason, []]);
  expect(Date.parse(gap.from)).toBeLessThanOrEqual(blindFrom);
  expect(Date.parse(gap.to)).toBeGreaterThan(blindFrom);

  const count = backend.events().length;
  await (await reconciled()).stop();
  expect(backend.events()).toHaveLength(count);
});

test('an event that arrives while we list is not inferred as well', async () => {
  const { daemon, backend, reconciled, inferred } = await setUp();
  const container = daemon.add('c', { image: 'a:1', task: { pid: 1 } });
  await (await reconciled()).stop();
  daemon.before = (method) => {
    if (method !== 'namespaces') return;
    container.task = { pid: 1, exit: 2, exitedAt: nextTime() };
    daemon.add('new', { image: 'b:1' });
    daemon.before = (next) =>
      void (
        next === 'tasks' && setImmediate(() => daemon.publish(events.exit('c', 1, 2), events.create('new', 'b:1')))
      );
  };
  await (await reconciled()).stop();
  expect([inferred(), backend.events().map(typeOf).sort()]).toEqual([[], ['ContainerCreate', 'TaskExit']]);
});

test('an OOM before a restart still explains the exit after it', async () => {
  const { daemon, backend, here } = await setUp();
  daemon.add('c', { image: 'a:1', task: { pid: 1 } });
  const first = await here.start();
  const [oom, exit] = [events.oom('c'), events.exit('c', 1, 137)];
  daemon.publish(oom);
  await backend.wait(1);
  await first.stop();
  await here.start();
  daemon.publish(exit);
  expect((await backend.wait(2))[1].attributes['containerd.exit.reason']).toBe('oom_killed');
});

test("the daemon's restart gives a gap record, which topics and namespaces do not hide", async () => {
  const { daemon, backend, here } = await setUp({ topics: ['/images/*'], namespaces: ['moby'] });
  const collector = await here.start();
  daemon.down();
  await collector.logged(/lost containerd/);
  await daemon.up();
  await until(() => backend.records.length > 0);
  expect(backend.records).toMatchObject([
    {
      severityText: 'WARN',
      attributes: { 'containerd.topic': '/collector/gap', 'containerd.event.type': 'CollectorGap' },
    },
  ]);
  expect(backend.gaps()).toEqual([{ from: expect.any(String), to: expect.any(String), reason: 'daemon_unavailable' }]);
});

test('a daemon that hangs for so long that shims give up causes a gap, in the same subscription', async () => {
  const { daemon, backend, reconciled } = await setUp();
  const container = daemon.add('c', { image: 'a:1', task: { pid: 1 } });
  const collector = await reconciled();
  const hungAt = Date.now();
  daemon.before = () => new Promise(() => {});
  await collector.logged(/lost containerd: it does not answer/);
  container.task = { pid: 1, exit: 3, exitedAt: nextTime() };
  daemon.before = undefined;
  expect((await backend.wait(1)).map(summary)).toEqual(['c TaskExit a:1 3']);
  expect([backend.gaps()[0].reason, daemon.subscriptions.length]).toEqual(['daemon_unresponsive', 1]);
  expect(Date.parse(backend.gaps()[0].from)).toBeLessThanOrEqual(hungAt);
});

test('damaged state gives a gap, but nothing is inferred from it; newer state is refused', async () => {
  const { daemon, backend, here, reconciled, inferred } = await setUp();
  daemon.add('c', { image: 'a:1', task: { pid: 1 } });
  await (await reconciled()).stop();
  const journal = path.join(here.dataDir, 'state', 'containerd', 'containers');
  fs.appendFileSync(journal, 'garbage\n');
  daemon.remove('c');
  expect((await (await reconciled()).stop()).stderr).toMatch(/is damaged, so no events are inferred/);
  expect([backend.gaps().length, inferred()]).toEqual([1, []]);
  fs.writeFileSync(journal, '{"version":2}\n');
  expect(await here.spawn().done).toMatchObject({ status: 1, stderr: expect.stringMatching(/from a newer release/) });
  expect(fs.readFileSync(journal, 'utf8')).toBe('{"version":2}\n');
});

test('a real exit that comes after one inferred without a status is no duplicate', async () => {
  const { daemon, backend, reconciled } = await setUp();
  const container = daemon.add('c', { image: 'a:1', task: { pid: 1 } });
  await (await reconciled()).stop();
  container.task = undefined;
  await reconciled();
  daemon.publish(events.exit('c', 1, 3), events.exit('c', 1, 137));
  const told = (await backend.wait(3)).map(({ attributes }) => [
    attributes['process.exit.code'],
    attributes['containerd.exit.duplicate'],
  ]);
  expect(told).toEqual([
    [undefined, undefined],
    [3, undefined],
    [137, true],
  ]);
});

test('a gap record that the back end refuses is told again, as part of a later one', async () => {
  const { daemon, backend, here } = await setUp();
  await (await here.start()).stop();
  const blindAt = Date.now();
  backend.fault = ({ records }) => (records.some(({ body }) => /was stopped/.test(body)) ? { status: 400 } : undefined);
  const collector = await here.start();
  await until(() => backend.requests.length > 0);
  daemon.publish(events.image('a'));
  await collector.logged(/set aside 1/);
  const gap = await until(() => backend.gaps()[0]);
  expect([gap.reason, Date.parse(gap.from) <= blindAt]).toEqual(['set_aside', true]);
});
