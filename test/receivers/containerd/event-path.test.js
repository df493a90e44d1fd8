const fs = require('node:fs');
const path = require('node:path');
const { LOOKUP_DEADLINE_MS } = require('../../../dist/receivers/containerd/containers/directory');
const { tempDir } = require('../../support/cleanup');
const { envelope, events, nextTime, podLabels } = require('../../support/containerd/envelopes');
const { fakeDaemon } = require('../../support/containerd/fake-daemon');
const { range } = require('../../support/numbers');
const { inTimeOrder, otlpHttp, payloadOf, typeOf } = require('../../support/otlp/backends');
const { node, pipeline } = require('../../support/product/cli');
const { sleep, until } = require('../../support/waiting');

const WEB = { image: 'shop/app:1.2', labels: podLabels('shop', 'web-0', 'app') };
const imageOf = (record) => record.resource['containerd.image.ref'];

async function setUp(prepare, receiver) {
  const [daemon, backend] = [await fakeDaemon(), await otlpHttp()];
  prepare?.(daemon);
  const here = node(pipeline(daemon, { otlp_http: backend.config }, { receiver }));
  const collector = await here.start();
  const play = async (envelopes, count = envelopes.length) => {
    daemon.publish(envelopes);
    return inTimeOrder(await backend.wait(count));
  };
  return { daemon, backend, here, collector, play };
}

test('an OOM in a pod older than the collector becomes the designed record', async () => {
  const { play } = await setUp((daemon) => daemon.add('c1', WEB));
  const time = nextTime() + 123_456n;
  const [record] = await play([events.oom('c1', { time })]);
  expect(record).toEqual({
    timeUnixNano: `${time}`,
    observedTimeUnixNano: expect.stringMatching(/^\d{19}$/),
    eventName: 'containerd.tasks.oom',
    severityNumber: 17,
    severityText: 'ERROR',
    body: 'shop/web-0 app (shop/app:1.2) ran out of memory',
    scope: { name: 'containerd-collector', version: require('../../../package.json').version },
    resource: {
      'service.name': 'containerd',
      'host.name': 'node-1',
      'container.runtime.name': 'containerd',
      'container.runtime.version': 'v2.1.0',
      'container.id': 'c1',
      'container.name': 'app',
      'container.image.name': 'shop/app',
      'container.image.tags': ['1.2'],
      'containerd.image.ref': 'shop/app:1.2',
      'containerd.container.kind': 'container',
      'k8s.namespace.name': 'shop',
      'k8s.pod.name': 'web-0',
      'k8s.pod.uid': 'uid-web-0',
      'k8s.container.name': 'app',
      'containerd.workload.kind': 'Pod',
      'containerd.workload.name': 'web-0',
    },
    attributes: {
      'log.record.uid': expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-5[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/),
      'containerd.namespace': 'k8s.io',
      'containerd.topic': '/tasks/oom',
      'containerd.event.type': 'TaskOOM',
      'containerd.event.payload': '{"container_id":"c1"}',
    },
  });
});

test('a container gone before its look-up still has its image, through to its deletion', async () => {
  const { play } = await setUp();
  const records = await play([
    events.create('c', 'brief:1'),
    events.start('c', 5),
    events.exit('c', 5, 0),
    events.remove('c'),
  ]);
  expect(records.map(imageOf)).toEqual(Array(4).fill('brief:1'));
});

test('the deletion of an older container has its pod', async () => {
  const { daemon, play } = await setUp((it) => it.add('c', WEB));
  await until(() => daemon.calls.includes('tasks'));
  daemon.remove('c');
  expect((await play([events.remove('c')]))[0].resource['k8s.pod.name']).toBe('web-0');
});

test('an id means one container in each namespace, and a new one when it is reused', async () => {
  const { daemon, play } = await setUp((it) => it.add('c', { namespace: 'moby', image: 'other:1' }));
  const story = [events.create('c', 'first:1'), events.oom('c'), events.remove('c')];
  daemon.add('c', { image: 'second:1' });
  const records = await play([
    ...story,
    events.create('c', 'second:1'),
    events.oom('c'),
    events.oom('c', { namespace: 'moby' }),
  ]);
  expect(records.map(imageOf)).toEqual(['first:1', 'first:1', 'first:1', 'second:1', 'second:1', 'other:1']);
});

test("a look-up that hangs holds back only its own container's events, in order, until its deadline", async () => {
  const { daemon, backend } = await setUp();
  daemon.before = (method) => method === 'container' && new Promise(() => {});
  daemon.publish(events.create('c', 'slow:1'), events.start('c', 5), events.image('other'), events.exit('c', 5, 1));
  const records = await backend.wait(4);
  expect(records.map(typeOf)).toEqual(['ImageCreate', 'ContainerCreate', 'TaskStart', 'TaskExit']);
  expect(records.slice(1).map(imageOf)).toEqual(Array(3).fill('slow:1'));
});

test('a look-up does not fail because we ourselves stood still for longer than its deadline', async () => {
  const { daemon, backend, collector } = await setUp();
  daemon.add('c', WEB);
  daemon.before = async (method) => {
    if (method !== 'container') return;
    collector.signal('SIGSTOP');
    await sleep(LOOKUP_DEADLINE_MS + 200);
    collector.signal('SIGCONT');
  };
  daemon.publish(events.create('c', 'shop/app:1'));
  const [{ resource }] = await backend.wait(1);
  expect(resource['k8s.pod.name']).toBe(WEB.labels['io.kubernetes.pod.name']);
});

test("pod labels count only on CRI's containers, the pod's own image name wins, and the environment goes nowhere", async () => {
  const spec = {
    process: { env: ['TOKEN=hunter2'] },
    annotations: { 'io.kubernetes.cri.image-name': 'shop/app:asked' },
  };
  const { play, collector, here, backend } = await setUp((daemon) => {
    daemon.add('real', { ...WEB, spec });
    daemon.add('elsewhere', { ...WEB, namespace: 'default', spec });
    daemon.add('no-kind', { ...WEB, labels: { ...WEB.labels, 'io.cri-containerd.kind': '' } });
  });
  const records = await play([
    events.oom('real'),
    events.oom('elsewhere', { namespace: 'default' }),
    events.oom('no-kind'),
  ]);
  expect(records.map((record) => [record.resource['k8s.pod.name'], imageOf(record)])).toEqual([
    ['web-0', 'shop/app:asked'],
    [undefined, 'shop/app:1.2'],
    [undefined, 'shop/app:1.2'],
  ]);
  await collector.stop();
  const files = fs
    .readdirSync(here.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile());
  const stored = files.map((entry) => fs.readFileSync(path.join(entry.parentPath, entry.name), 'latin1')).join();
  expect(stored).toContain('shop/app:asked');
  expect(stored + collector.stderr + JSON.stringify(backend.records)).not.toContain('hunter2');
});

test('exits have their reason and severity, execs are told apart, and a second exit is marked', async () => {
  const { play } = await setUp((daemon) => {
    daemon.add('c', WEB);
    daemon.add('pause', { image: 'pause:3', labels: podLabels('shop', 'web-0') });
  });
  const records = await play([
    ...[
      events.start('c', 1),
      events.exit('c', 9, 1, { exec: 'probe' }),
      events.exit('c', 1, 0),
      events.exit('c', 1, 137),
      events.exit('c', 0, 255),
    ],
    ...[events.start('c', 2), events.oom('c'), events.exit('c', 2, 137)],
    ...[events.start('c', 3), events.exit('c', 2, 137), events.exit('c', 3, 137)],
    ...[events.taskCreate('c', 4), events.oom('c'), events.start('c', 4), events.exit('c', 4, 137, { exec: '' })],
    ...[events.start('c', 4), events.oom('c'), events.exit('c', 4, 1)],
    ...[events.start('c', 5), events.exit('c', 5, 137), events.oom('c')],
    events.exit('pause', 8, 137),
  ]);
  const told = ({ severityText, attributes: a }) =>
    [
      a['process.exit.code'],
      a['containerd.exit.reason'],
      severityText,
      a['containerd.exec.id'],
      a['containerd.exit.duplicate'] && 'duplicate',
    ]
      .filter((part) => part !== undefined)
      .join(' ');
  expect(records.filter((record) => typeOf(record) === 'TaskExit').map(told)).toEqual([
    '1 error INFO probe',
    '0 completed INFO',
    '137 signaled WARN duplicate',
    '255 error WARN duplicate',
    '137 oom_killed WARN',
    '137 oom_killed WARN duplicate',
    '137 signaled WARN',
    '137 oom_killed WARN',
    '1 oom_killed WARN',
    '137 oom_killed WARN',
    '137 signaled INFO',
  ]);
});

test('garbage, unknown types and a 6 MB event are kept, a repeated envelope is not, and the stream goes on', async () => {
  const { play, daemon } = await setUp();
  const twice = events.image('twice');
  const envelopes = [
    envelope('/my/topic', 'my.Thing', Buffer.from('hi')),
    events.image('x'.repeat(6_000_000)),
    twice,
    twice,
    Buffer.from([0xff, 0xff]),
    events.image('last'),
  ];
  const payloads = (await play(envelopes, 5))
    .map(payloadOf)
    .map((payload) => payload.value ?? payload.name.slice(0, 5));
  expect(payloads.sort()).toEqual(['//8=', 'aGk=', 'last', 'twice', 'xxxxx']);
  expect(daemon.subscriptions).toHaveLength(1);
});

test('namespaces and topics narrow the subscription on the server, at no cost to enrichment', async () => {
  const { play, daemon } = await setUp(undefined, { namespaces: ['k8s.io'], topics: ['/tasks/exit', '/images/*'] });
  expect(daemon.subscriptions[0]).toEqual(
    expect.arrayContaining([
      'namespace=="k8s.io",topic=="/tasks/exit"',
      'namespace=="k8s.io",topic~="^/images/.*$"',
      'namespace=="k8s.io",topic=="/tasks/oom"',
    ]),
  );
  expect(daemon.subscriptions[0].join()).not.toMatch(/exec|snapshot/);
  const records = await play([events.create('c', 'brief:1'), events.oom('c'), events.exit('c', 5, 137)], 1);
  expect(
    records.map((record) => [typeOf(record), imageOf(record), record.attributes['containerd.exit.reason']]),
  ).toEqual([['TaskExit', 'brief:1', 'oom_killed']]);
});

test('a missing socket is told once, with what to do; it then connects, and reconnects, with one subscription', async () => {
  const [socket, backend] = [path.join(tempDir(), 'late.sock'), await otlpHttp()];
  const collector = node(pipeline({ socket: undefined }, { otlp_http: backend.config })).spawn({
    env: { CONTAINERD_ADDRESS: socket },
  });
  await collector.logged(/there is no socket at .*late.sock; start containerd, or set/);
  const daemon = await fakeDaemon(socket);
  for (const round of range(3, 1)) {
    await collector.logged(/subscribed to containerd v2.1.0 at .*late.sock \(from \$CONTAINERD_ADDRESS\)/, round);
    daemon.publish(events.image(round));
    await backend.wait(round);
    for (const stream of daemon.subscribers) stream.end();
    daemon.subscribers.clear();
  }
  expect([daemon.mostAtOnce, collector.count(/there is no socket/)]).toEqual([1, 1]);
});
