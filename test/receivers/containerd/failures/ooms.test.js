// One TaskOOM for each kill, whichever sources show it.
const fs = require('node:fs');
const { events, nextTime } = require('../../../support/containerd/envelopes');
const { fakeNode, killLines, MIB, write } = require('../../../support/containerd/fake-node');
const { range } = require('../../../support/numbers');
const { payloadOf, typeOf } = require('../../../support/otlp/backends');
const { freePort } = require('../../../support/ports');
const { must } = require('../../../support/processes');
const { metricsOn, scrape } = require('../../../support/product/cli');
const { until } = require('../../../support/waiting');

/** Times for a story that ends about now. */
function clock(lastMs = 0) {
  const start = nextTime() - BigInt(lastMs) * 1_000_000n;
  return (ms) => ({ time: start + BigInt(ms) * 1_000_000n });
}
const inferredIn = (records) => records.map((record) => payloadOf(record).inferred ?? false);
const reasonsIn = (node) => node.of('TaskExit').map(({ attributes }) => attributes['containerd.exit.reason']);

test('an OOM kill becomes the designed failure record, which topics do not hide, and is counted', async () => {
  const port = await freePort();
  const node = await fakeNode({ topics: ['/images/*'] }, { telemetry: metricsOn(port) });
  const pod = node.pod();
  await node.start();
  const [cart, at] = [pod.container('cart', { restart: 4, running: false }), clock(1500)];
  cart.start(at(0));
  node.log(killLines({ cgroup: cart.cgroup, full: pod.cgroup, pid: cart.pid }));
  cart.oom(at(1490));
  cart.exit(137, at(1500));
  const [failure] = await node.wait('ContainerFailure', 1);
  expect(node.backend.records).toEqual([failure]);
  expect(failure).toMatchObject({
    timeUnixNano: `${at(1500).time}`,
    eventName: 'containerd.collector.failure',
    severityText: 'ERROR',
    body: 'shop/cart-7d9f8c6b5-x2x4z cart ran out of memory at its 256 MiB limit: java was killed (restart 4)',
    resource: { 'container.id': cart.id, 'k8s.deployment.name': 'cart', 'k8s.container.restart_count': 4 },
  });
  expect({ ...failure.attributes, 'containerd.event.payload': payloadOf(failure) }).toEqual({
    'log.record.uid': expect.any(String),
    'containerd.namespace': 'k8s.io',
    'containerd.topic': '/collector/failure',
    'containerd.event.type': 'ContainerFailure',
    'containerd.failure.cause': 'oom_killed',
    'containerd.failure.fingerprint': expect.stringMatching(/^[\da-f]{16}$/),
    'error.type': 'oom_killed',
    'containerd.event.payload': {
      cause: 'oom_killed',
      exit_code: 137,
      lifetime_ms: 1500,
      restart_count: 4,
      memory_limit: 256 * MIB,
      oom: { scope: 'container', process: 'java', pid: cart.pid, rss: MIB },
      evidence: ['events', 'kernel_log'],
    },
  });
  const counts = await scrape(port);
  const countOf = (cause) => counts[`containerd_collector_failures_total{receiver="containerd",cause="${cause}"}`];
  expect([countOf('oom_killed'), countOf('crashed')]).toEqual([1, 0]);
});

test("without failures, the pause container's notice and a repeat are echoes, and kills 300 ms apart are not", async () => {
  const node = await fakeNode({ failures: false, kernel_log: 'off', cgroup_root: 'off' });
  const [pod, at] = [node.pod(), clock(1000)];
  const cart = pod.container('cart');
  await node.start();
  pod.sandbox.oom(at(0));
  for (const ms of [3, 10, 300, 600]) cart.oom(at(ms));
  cart.exit(1, at(620));
  cart.oom(at(1000));
  const records = await node.backend.wait(7);
  expect(node.of('TaskOOM').map(({ timeUnixNano }) => BigInt(timeUnixNano))).toEqual(
    [3, 300, 600].map((ms) => at(ms).time),
  );
  expect(node.of('TaskOOMEcho')).toMatchObject(
    [pod.sandbox, cart, cart].map(({ id }) => ({
      severityText: 'INFO',
      attributes: { 'containerd.topic': '/tasks/oom', 'containerd.event.payload': `{"container_id":"${id}"}` },
    })),
  );
  expect([reasonsIn(node), records.map(typeOf)]).toEqual([
    ['oom_killed'],
    expect.not.arrayContaining(['ContainerFailure']),
  ]);
  expect(node.of('TaskExit')[0].attributes['containerd.exit.judged']).toBeUndefined();
});

test('a second notice that a standing daemon held up is an echo, in any order', async () => {
  const node = await fakeNode({ cgroup_root: 'off', kernel_log: 'off' });
  const send = {
    1: (cart, at) => cart.oom(at(0)),
    x: (cart, at) => cart.exit(137, at(5)),
    2: (cart, at) => cart.oom(at(5004)),
    // A shim that is starved of CPU is later still.
    3: (cart, at) => cart.oom(at(7000)),
  };
  const orders = ['1x2', '12x', 'x12', 'x21', '21x', '2x1', '1x3', 'x13', 'x31', '3x1'];
  const carts = orders.map((order) => node.pod(`cart-${order}`).container('cart'));
  await node.start();
  for (const [index, cart] of carts.entries()) {
    const at = clock(12_000);
    for (const step of orders[index]) send[step](cart, at);
  }
  await node.wait('ContainerFailure', orders.length);
  await node.quiet();
  const killed = node.of('TaskOOM').map(({ resource }) => resource['container.id']);
  expect([killed.sort(), node.causes()]).toEqual([carts.map(({ id }) => id).sort(), orders.map(() => 'oom_killed')]);
});

test('a container that survived a kill, and is stopped an hour later, was not killed by it', async () => {
  const node = await fakeNode();
  const [pod, at] = [node.pod(), clock(3_600_000)];
  const cart = pod.container('cart');
  await node.start();
  node.count(pod.cgroup, 1);
  cart.oom(at(0));
  await node.wait('TaskOOM', 1);
  cart.exit(137, at(3_600_000));
  await node.quiet();
  expect([node.causes(), reasonsIn(node), node.of('TaskOOM').length]).toEqual([['oom_survived'], ['signaled'], 1]);
});

test("a kill that containerd missed is inferred from the pod's counter: once for a group, and not for an older count", async () => {
  const node = await fakeNode();
  const pod = node.pod();
  node.count(pod.cgroup, 5);
  const first = pod.container('cart', { group: true });
  await node.start();
  first.exit(137);
  await node.wait('TaskExit', 1);
  const second = pod.container('cart', { group: true, restart: 1, running: false });
  second.start();
  await node.wait('TaskStart', 1);
  node.count(pod.cgroup, 9);
  second.exit(137);
  await node.wait('TaskExit', 2);
  second.oom();
  await node.quiet();
  expect([reasonsIn(node), node.causes()]).toEqual([
    ['signaled', 'oom_killed'],
    ['restarted', 'oom_killed'],
  ]);
  expect([inferredIn(node.of('TaskOOM')), node.of('TaskOOMEcho').length]).toEqual([[true], 1]);
  expect(node.of('TaskOOM')[0]).toMatchObject({
    severityText: 'ERROR',
    attributes: { 'containerd.event.inferred': true },
  });
});

test('an exit that comes late still gets the kill that only the counter shows', async () => {
  const node = await fakeNode();
  const pod = node.pod();
  const cart = pod.container('cart');
  await node.start();
  node.count(pod.cgroup, 1);
  cart.exit(1, clock(15_000)(0));
  await node.quiet();
  expect([node.causes(), inferredIn(node.of('TaskOOM'))]).toEqual([['oom_killed'], [true]]);
});

test('kills at a limit inside a container spare its group, and are each told', async () => {
  const node = await fakeNode({ cgroup_root: 'off' });
  const [pod, at] = [node.pod(), clock(3_600_000)];
  const runner = pod.container('runner', { group: true });
  await node.start();
  for (const minute of range(3)) runner.oom(at(minute * 60_000));
  runner.exit(143, at(3_600_000));
  await node.quiet();
  expect([node.of('TaskOOM').length, node.causes(), reasonsIn(node)]).toEqual([
    3,
    Array(3).fill('oom_survived'),
    ['signaled'],
  ]);
});

test("a neighbour's kills, with no event at all, are its own, and do not explain a crash", async () => {
  const node = await fakeNode();
  const pod = node.pod();
  const [cart, proxy] = [pod.container('cart', { grace: 1 }), pod.container('proxy')];
  node.count(proxy.cgroup, 0);
  await node.start();
  for (const cgroup of [proxy.cgroup, pod.cgroup]) node.count(cgroup, 2);
  cart.exit(1);
  await node.wait('ContainerFailure', 3);
  for (const cgroup of [proxy.cgroup, pod.cgroup]) node.count(cgroup, 3);
  await node.wait('ContainerFailure', 4);
  const told = (type) =>
    node.of(type).map((each) => `${each.resource['container.name']} ${payloadOf(each).cause ?? 'kill'}`);
  expect([told('TaskOOM'), told('ContainerFailure').sort()]).toEqual([
    Array(3).fill('proxy kill'),
    ['cart crashed', ...Array(3).fill('proxy oom_survived')],
  ]);
});

async function underCgroupV1(receiver = { kernel_log: 'off' }) {
  const node = await fakeNode(receiver);
  const pod = node.pod();
  const [cart, proxy, far] = [pod.container('cart'), pod.container('proxy'), node.pod('far', {}).container('far')];
  fs.rmSync(`${node.root}/cgroup`, { recursive: true });
  const folderOf = ({ cgroup }) => `${node.root}/cgroup/memory${cgroup}`;
  const count = (each, kills) => write(`${folderOf(each)}/memory.oom_control`, `under_oom 0\noom_kill ${kills}\n`);
  for (const each of [cart, proxy, far]) count(each, 0);
  await node.start();
  const removeCgroup = (each) => fs.rmSync(folderOf(each), { recursive: true });
  return { node, pod, cart, proxy, far, count, removeCgroup };
}

test("under cgroup v1, the notices to the victim's neighbours, in its pod or not, are echoes", async () => {
  const { node, pod, cart, proxy, far, count } = await underCgroupV1();
  count(cart, 1);
  for (const each of [far, pod.sandbox, proxy, cart]) each.oom();
  await node.quiet();
  const idsOf = (type) => node.of(type).map(({ resource }) => resource['container.id']);
  expect(idsOf('TaskOOM')).toEqual([cart.id]);
  // If a slow disk delays the notices, the kill is inferred, and the victim's notice is an echo too.
  expect(idsOf('TaskOOMEcho')).toEqual(expect.arrayContaining([far.id, pod.sandbox.id, proxy.id]));
});

describe("under cgroup v1, a notice that comes before its kill, beside another container's, and then a failed exit", () => {
  /** Returns how many kills the cart had, and its causes. The victim's kill comes 100 ms before the cart's notice. */
  async function play(all, victim, { exitMs = 150, keepsCgroup } = {}) {
    const { node, pod, count, removeCgroup } = all;
    const at = clock();
    const nextCart = (restart) => pod.container('cart', { restart, running: false });
    count(victim, 1);
    victim.oom(at(0));
    await node.wait('TaskOOM', 1);
    const cart = victim === all.cart ? nextCart(1) : all.cart;
    if (cart !== all.cart) {
      victim.exit(137, at(10));
      count(cart, 0);
      cart.start(at(50));
    }
    const own = (type) => node.of(type).filter(({ resource }) => resource['container.id'] === cart.id);
    cart.oom(at(100));
    await until(() => own('TaskOOMEcho').length + own('TaskOOM').length > 0);
    if (!keepsCgroup) removeCgroup(cart);
    cart.exit(1, at(exitMs));
    await until(() => own('TaskExit').length > 0);
    nextCart(2).start(at(exitMs + 100));
    await node.quiet();
    return [own('TaskOOM').length, own('ContainerFailure').map((each) => payloadOf(each).cause)];
  }

  test.each([
    ['in another pod', 'far'],
    ['the one that it replaced', 'cart'],
  ])('are a kill if the cgroup is gone before we read it again, and the other was %s', async (_, victim) => {
    const all = await underCgroupV1();
    expect(await play(all, all[victim])).toEqual([1, ['oom_killed']]);
  });

  test.each([
    ['its counter still shows none', { keepsCgroup: true }],
    ['the exit is seconds later', { exitMs: 2500 }],
  ])('are a crash if %s', async (_, options) => {
    const all = await underCgroupV1();
    expect(await play(all, all.far, options)).toEqual([0, ['crashed']]);
  });

  test('are a crash if the other was in its own pod, whose limit it may have been', async () => {
    const all = await underCgroupV1();
    expect(await play(all, all.proxy)).toEqual([0, ['crashed']]);
  });

  test("are a crash if the kernel's log says that the cgroup of all pods was full", async () => {
    const all = await underCgroupV1({});
    all.node.log(killLines({ cgroup: all.far.cgroup, full: '/kubepods', limit: 4096 * MIB }));
    expect(await play(all, all.far)).toEqual([0, ['crashed']]);
  });
});

test("the kernel's log gives kills that have no notice, and whose memory it was; what it held before us, or was given, does not", async () => {
  const node = await fakeNode({ cgroup_root: 'off' });
  const pod = node.pod();
  const [cart] = [pod.container('cart'), pod.container('proxy')];
  node.log(killLines({ cgroup: cart.cgroup, name: 'old' }));
  await node.start();
  node.log(killLines({ cgroup: cart.cgroup, name: 'forged' }), 12);
  node.log(killLines({ cgroup: '/system.slice/cron.service', name: 'host' }));
  node.log(killLines({ cgroup: `${cart.cgroup}/below`, name: 'own', full: cart.cgroup }));
  node.log(killLines({ cgroup: cart.cgroup, name: 'parent', full: pod.cgroup, limit: 512 * MIB }));
  node.log(killLines({ cgroup: cart.cgroup, name: '\\x1b[2J', full: 'node' }));
  await node.wait('ContainerFailure', 3);
  await node.quiet();
  expect(inferredIn(node.of('TaskOOM'))).toEqual([true, true, true]);
  expect(
    node
      .of('ContainerFailure')
      .map(({ body }) => /cart (.*), and the container lived on/.exec(body)[1])
      .sort(),
  ).toEqual([
    'ran out of memory at its 256 MiB limit: own was killed',
    "ran out of memory at its parent cgroup's 512 MiB limit: parent was killed",
    'was hit when the node ran out of memory: \\x1b[2J was killed',
  ]);
});

test('kills in quick succession each have a record, though the kernel names the cgroup of only the first', async () => {
  const node = await fakeNode({ cgroup_root: 'off' });
  const cart = node.pod().container('cart');
  await node.start();
  for (const number of range(5)) {
    node.log(killLines({ cgroup: number === 0 ? cart.cgroup : undefined, pid: 500 + number }));
    cart.oom();
    await node.wait('TaskOOM', number + 1);
  }
  await node.quiet();
  expect(node.of('ContainerFailure').map((each) => payloadOf(each).oom.pid)).toEqual(range(5, 500));
});

test('a source that cannot be read is told once, in the log and in /ready, and costs only its own facts', async () => {
  const port = await freePort();
  const receiver = { kernel_log: '/nonexistent/kmsg', docker_endpoint: '/nonexistent/docker.sock' };
  const node = await fakeNode(receiver, { extensions: { health_check: { endpoint: `127.0.0.1:${port}` } } });
  const pod = node.pod();
  const cart = pod.container('cart');
  // Opening a pipe would wait for a writer.
  fs.rmSync(`${node.root}/cgroup${pod.cgroup}/memory.events`);
  await must('mkfifo', [`${node.root}/cgroup${pod.cgroup}/memory.events`]);
  for (const id of ['a', 'b']) node.daemon.add(id, { namespace: 'moby' });
  const collector = await node.start();
  await collector.logged(/cannot read .*cgroup, so kills that containerd misses are not counted: .*not a regular file/);
  cart.oom();
  cart.exit(137);
  node.daemon.publish(events.start('b', 1, { namespace: 'moby' }));
  await node.quiet();
  const ready = await until(async () => (await fetch(`http://127.0.0.1:${port}/ready`)).json());
  expect([ready.ready, ready.status, node.causes(), node.of('TaskStart').length]).toEqual([
    true,
    'degraded',
    ['oom_killed'],
    1,
  ]);
  const sources = ready.components.filter(({ kind }) => kind === 'source').map(({ id }) => id);
  expect(sources.sort()).toEqual(['containerd/cgroup', 'containerd/docker', 'containerd/kernel_log']);
  expect(sources.map((id) => collector.count(new RegExp(`warn +${id}:`)))).toEqual([1, 1, 1]);
});
