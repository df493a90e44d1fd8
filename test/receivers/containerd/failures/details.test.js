// What a failure record says beyond its cause, and what it must not read to say it.
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { DockerClient, isStopIn } = require('../../../../dist/receivers/containerd/sources/docker-api');
const { later, tempDir } = require('../../../support/cleanup');
const { envelope, events, labels, nextTime } = require('../../../support/containerd/envelopes');
const { quiet } = require('../../../support/containerd/event-path');
const { fakeNode, write } = require('../../../support/containerd/fake-node');
const { range } = require('../../../support/numbers');
const { payloadOf } = require('../../../support/otlp/backends');
const { must } = require('../../../support/processes');

const entry = (text, tag = 'F', stream = 'stdout') => `2026-12-21T06:00:00.000000001Z ${stream} ${tag} ${text}\n`;

/** Crashes a container for each of `prepare`, which makes its files. Returns the payloads, in that order. */
async function crashes(prepare, receiver = { failure_log_lines: 3 }) {
  const node = await fakeNode(receiver);
  const pod = node.pod();
  const secret = path.join(node.root, 'elsewhere', 'app', '0.log');
  write(secret, entry('hunter2'));
  const all = prepare.map(([options], index) => pod.container(`c${index}`, options?.(secret, node.root)));
  for (const [index, [, make]] of prepare.entries()) await make(all[index].files, secret);
  const collector = await node.start();
  for (const [index, container] of all.entries()) {
    container.exit(1);
    pod.container(`c${index}`, { restart: 1, running: false }).start();
  }
  const failures = await node.wait('ContainerFailure', all.length);
  expect(JSON.stringify(node.backend.records) + collector.stderr).not.toContain('hunter2');
  return failures.map(payloadOf);
}

/** Resolves with the socket of a server that gives `answer`'s value as JSON. */
async function fakeDocker(answer) {
  const socket = path.join(tempDir(), 'docker.sock');
  const server = http.createServer(({ url }, response) => response.end(JSON.stringify(answer(url))));
  await once(server.listen(socket), 'listening');
  later(() => server.close().closeAllConnections());
  return socket;
}

const files = (log, message = '') => [undefined, (own) => [write(own.log, log), write(own.message, message)]];

test('the last lines are whole, in order, as text, and capped, and so is the termination message', async () => {
  const parts =
    entry('one') +
    entry('two ', 'P') +
    entry('warning\r', 'F', 'stderr') +
    entry('halves') +
    entry('\x1b[2J\tcut', 'P');
  const [plain, huge, empty] = await crashes([
    files(parts, 'no database\n'),
    files(
      range(200)
        .map(() => entry('\0'.repeat(16_000)))
        .join(''),
      'é'.repeat(100_000),
    ),
    [undefined, () => {}],
  ]);
  expect([plain.log, plain.message]).toEqual(['warning\ntwo halves\n\\x1b[2J\tcut', 'no database']);
  expect([huge.log, huge.message]).toEqual([Array(3).fill('\\x00'.repeat(256)).join('\n'), 'é'.repeat(2048)]);
  expect([empty.cause, empty.log, empty.message]).toEqual(['crashed', undefined, undefined]);
});

test("a long termination message keeps its end, as it does in the pod's status", async () => {
  const [payload] = await crashes([files('', `Traceback\n${'é'.repeat(5000)}\nKeyError: 'db'`)]);
  expect(payload.message).toBe(`${'é'.repeat(2040)}\nKeyError: 'db'`);
});

test('secrets in them are masked before anything is cut, and hosts are kept', async () => {
  const url = 'no route to postgres://shop:hunter2@db-host/shop';
  const key = ['-----BEGIN PRIVATE KEY-----', ...Array(9).fill('hunter2'.repeat(9)), '-----END PRIVATE KEY-----'];
  const [plain, cut, long] = await crashes([
    files(entry(url.slice(0, 30), 'P') + entry(url.slice(30)), url),
    files(
      entry(`${'x'.repeat(1000)} db://shop:hunter2${'x'.repeat(99)}@db`),
      `password=${'hunter2'.repeat(999)} refused`,
    ),
    files(key.map((line) => entry(line)).join('')),
  ]);
  expect([plain.log, plain.message]).toEqual(Array(2).fill('no route to postgres://[REDACTED]@db-host/shop'));
  expect([cut.log.slice(1001), cut.message]).toEqual(['db://[REDACTED]@db', 'password=[REDACTED] refused']);
  expect(long.log).toBe(`${key[0]}[REDACTED]${key.at(-1)}`);
});

test('they are not read unless they are asked for', async () => {
  const [payload] = await crashes([files(entry('hunter2'), 'hunter2')], {});
  expect(Object.keys(payload).sort()).toEqual(['cause', 'evidence', 'exit_code', 'memory_limit', 'restart_count']);
});

test('a path that leads outside its folder, or to no regular file, is not read, and holds up nothing', async () => {
  const each = (make) => [
    undefined,
    async (own, secret) => {
      for (const file of Object.values(own)) {
        fs.mkdirSync(path.dirname(file), { recursive: true });
        await make(file, secret);
      }
    },
  ];
  const named = (pathOf) => [(...args) => ({ logPath: pathOf(...args), terminationLog: pathOf(...args) }), () => {}];
  const payloads = await crashes([
    each((file, secret) => fs.symlinkSync(secret, file)),
    each((file, secret) => {
      fs.rmdirSync(path.dirname(file));
      fs.symlinkSync(path.dirname(secret), path.dirname(file));
      fs.copyFileSync(secret, file);
    }),
    each((file) => must('mkfifo', [file])),
    each((file) => fs.mkdirSync(file)),
    named((secret) => secret),
    named((_, root) => `${root}/log/../elsewhere/c5/../app/0.log`),
    files(entry('read')),
  ]);
  expect(payloads.map(({ log, message }) => log ?? message)).toEqual([...Array(6), 'read']);
});

test("a failed start has the runtime's message, without the variable that it may quote; with no word from CRI it is known at the retry", async () => {
  const node = await fakeNode();
  const pod = node.pod();
  await node.start();
  const create = (name, restart, status) => {
    const container = Object.assign(pod.container(name, { restart, running: false }), { status });
    node.daemon.publish(events.create(container.id, container.image));
  };
  const failed = (message) => ({ finishedAt: nextTime(), exitCode: 128, reason: 'StartError', message });
  create('typo', 0, failed(`exec: "serve": not found${'!'.repeat(5000)}`));
  create('odd', 0, failed('invalid environment variable "TOKEN=hunter2\\x00"'));
  create('waiting', 0, { state: 0 });
  create('unknown', 0);
  await node.wait('ContainerCreate', 4);
  create('unknown', 1, { state: 0 });
  await node.quiet();
  expect(node.of('ContainerFailure').map(payloadOf)).toMatchObject([
    {
      cause: 'start_failed',
      exit_code: 128,
      message: expect.stringMatching(/^exec: "serve": not found!{1000}$/),
      evidence: ['cri'],
    },
    { cause: 'start_failed', message: 'invalid environment variable [REDACTED]' },
    { cause: 'start_failed', restart_count: 0, evidence: ['events'] },
  ]);
});

test('a pod with no pause container gets its workload from CRI, and its removal shows that it was taken down', async () => {
  const node = await fakeNode();
  const pod = node.pod();
  const cart = pod.container('cart', { grace: 0 });
  node.daemon.remove(pod.sandbox.id);
  node.daemon.podLabels[pod.sandbox.id] = pod.sandbox.labels;
  await node.start();
  cart.exit(1);
  node.daemon.publish(events.remove(cart.id));
  for (const _ of range(3)) await node.quiet();
  expect([node.of('TaskExit')[0].resource['k8s.deployment.name'], node.causes()]).toEqual(['cart', []]);
});

test("Docker is asked only about its own containers, gives capped text, and when it hangs holds up no other's events", async () => {
  const [socket, asked] = [path.join(tempDir(), 'docker.sock'), []];
  const server = http.createServer(({ url }, response) => {
    asked.push(url.split('?')[0]);
    if (url.includes('known'))
      response.end(JSON.stringify([{ Id: 'known', Names: ['/other/link', `/${'n'.repeat(999)}`], Image: 'a:1' }]));
  });
  await once(server.listen(socket), 'listening');
  later(() => server.close().closeAllConnections());
  const node = await fakeNode({ docker_endpoint: `unix://${socket}` });
  await node.start();
  const moby = { namespace: 'moby' };
  node.daemon.publish(
    events.create('hangs', '', moby),
    events.create('known', '', moby),
    events.create('plain', 'b:1'),
  );
  const records = await node.backend.wait(3);
  expect([asked, records.at(-1).resource['container.id']]).toEqual([['/containers/json', '/containers/json'], 'hangs']);
  expect(node.of('ContainerCreate')[1].resource).toMatchObject({
    'container.name': 'n'.repeat(253),
    'containerd.image.ref': 'a:1',
  });
});

test("with userns-remap, Docker's containers have their names, their stops and their failed starts", async () => {
  const socket = await fakeDocker((url) => {
    if (url.startsWith('/events')) return { Action: 'stop', timeNano: (Date.now() + 1000) * 1e6 };
    if (url.startsWith('/containers/json')) return ['stopped', 'typo'].map((Id) => ({ Id, Names: [`/my-${Id}`] }));
    return { State: { Error: 'no such file' } };
  });
  const node = await fakeNode({ docker_endpoint: `unix://${socket}` });
  await node.start();
  const remapped = { namespace: 'moby-100000.100000' };
  node.daemon.publish(
    events.create('stopped', '', remapped),
    events.start('stopped', 7, remapped),
    events.exit('stopped', 7, 1, remapped),
    events.create('typo', '', remapped),
    events.remove('typo', remapped),
  );
  await node.quiet();
  expect(node.of('ContainerFailure').map((it) => [it.resource['container.name'], payloadOf(it)])).toMatchObject([
    ['my-typo', { cause: 'start_failed', message: 'no such file' }],
  ]);
});

test("a restart of Docker is no failure of its containers, and their policy's restart is", async () => {
  const socket = await fakeDocker((url) =>
    url.startsWith('/containers/json') ? [] : { RestartCount: url.includes('looping') ? 1 : 0 },
  );
  const node = await fakeNode({ docker_endpoint: `unix://${socket}` });
  await node.start();
  const moby = { namespace: 'moby' };
  const run = (id, pid) => [events.create(id, '', moby), events.start(id, pid, moby)];
  for (const id of ['restored', 'looping'])
    node.daemon.publish(run(id, 7), events.exit(id, 7, 143, moby), events.remove(id, moby), run(id, 8));
  await node.quiet();
  expect(node.of('ContainerFailure').map((it) => [it.resource['container.id'], payloadOf(it)])).toMatchObject([
    ['looping', { cause: 'restarted', evidence: ['events', 'docker'] }],
  ]);
});

test('nerdctl stop is no failure, and a crash after the next start is', async () => {
  const node = await fakeNode();
  node.daemon.add('web', { namespace: 'default', image: 'app:1' });
  await node.start();
  const own = { namespace: 'default' };
  const label = (value) =>
    envelope(
      '/containers/update',
      'ContainerUpdate',
      { 1: 'web', 3: labels({ 'containerd.io/restart.explicitly-stopped': value }) },
      own,
    );
  node.daemon.publish(events.start('web', 7, own), label('true'), events.exit('web', 7, 1, own), label('true'));
  node.daemon.publish(label('false'), events.start('web', 8, own), events.exit('web', 8, 2, own));
  await node.quiet();
  expect(node.of('ContainerFailure').map((it) => payloadOf(it).exit_code)).toEqual([2]);
});

test('a failed start and a restart are both told, though the look-ups for those creations failed', async () => {
  const node = await fakeNode();
  const pod = node.pod();
  const probed = pod.container('probed');
  await node.start();
  probed.exit(143);
  await node.wait('TaskExit', 1);
  node.daemon.before = (method) => method === 'container' && new Promise(() => {});
  const typo = pod.container('typo', { running: false });
  typo.status = { finishedAt: nextTime(), exitCode: 128, reason: 'StartError' };
  node.daemon.publish(events.create(typo.id, typo.image));
  pod.container('probed', { restart: 1, running: false }).start();
  await node.wait('TaskStart', 1);
  node.daemon.before = undefined;
  await node.wait('ContainerFailure', 2);
  expect(node.causes()).toEqual(['restarted', 'start_failed']);
});

test.each([
  ['a signal, and no word of the stop yet', [['kill', -2000, '15']], true],
  ['a signal that is stamped just after it', [['kill', 3, '15']], true],
  ["the next run's signal", [['kill', 900, '15']], false],
  ['a stop just after it', [['stop', 50]], true],
  ['a reload', [['kill', -2000, '1']], false],
  [
    "an earlier run's stop",
    [
      ['kill', -9000, '15'],
      ['stop', -8000],
    ],
    false,
  ],
])("Docker's events around an exit: %s", (_, given, expected) => {
  const all = given.map(([Action, ms, signal]) => ({
    Action,
    timeNano: (1e6 + ms) * 1e6,
    Actor: { Attributes: { signal } },
  }));
  expect(isStopIn(all, 1e6)).toBe(expected);
});

test("a stop with the image's own signal is known, though Docker is slow to tell of it", async () => {
  const exitedAt = Date.now() - 2000;
  const answers = [
    { Action: 'kill', timeNano: (exitedAt - 20) * 1e6, Actor: { Attributes: { signal: '2' } } },
    { Action: 'stop', timeNano: (exitedAt + 2900) * 1e6 },
  ];
  const docker = new DockerClient(await fakeDocker(() => answers.shift()), quiet);
  expect(await docker.wasStopped('c', exitedAt)).toBe(true);
});
