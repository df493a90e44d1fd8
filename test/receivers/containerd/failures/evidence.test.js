// The error and the memory on a failure's record, from files as the kubelet and the kernel leave them.
const fs = require('node:fs');
const { inTurns } = require('../../../../dist/receivers/containerd/sources/turns');
const { fakeNode, MIB, write } = require('../../../support/containerd/fake-node');
const { range } = require('../../../support/numbers');
const { payloadOf } = require('../../../support/otlp/backends');
const { until } = require('../../../support/waiting');

/** containerd cuts a line into parts of 16 KiB. */
const entries = (...lines) =>
  lines
    .flat()
    .flatMap((line) => line.match(/.{1,16384}/g).map((part, index, all) => [index < all.length - 1 ? 'P' : 'F', part]))
    .map(([tag, part]) => `2026-12-21T06:00:00.000000001Z stderr ${tag} ${part}\n`)
    .join('');
const frames = (count) => range(count).map((n) => `\tat shop.Orders.load(Orders.java:${n})`);
const python = (padding) =>
  JSON.stringify({
    level: 'error',
    message: 'Unhandled',
    exc_info: `Traceback (most recent call last):\n${'  File "app.py", line 1, in load\n    load()\n'.repeat(padding)}LookupError: no table of orders`,
  });
const [JAVA, NO_TABLE] = ['java.lang.IllegalStateException', 'no table of orders'];

/** Crashes a container in a pod of each name, after `prepare` has made its files. Returns the records by those names. */
async function crashes(all, receiver = { failure_log_lines: 20 }) {
  const node = await fakeNode(receiver);
  const pods = Object.entries(all).map(([name, prepare]) => {
    const pod = node.pod(name, {});
    const container = pod.container('app');
    if (typeof prepare === 'string') write(container.files.log, prepare);
    else prepare(container.files);
    return [pod, container];
  });
  await node.start();
  for (const [, container] of pods) container.exit(1);
  for (const [pod] of pods) pod.container('app', { restart: 1, running: false }).start();
  const records = await node.wait('ContainerFailure', pods.length);
  return Object.fromEntries(records.map((record) => [record.resource['k8s.pod.name'], record]));
}
const errorOf = ({ attributes }) => [attributes['exception.type'], attributes['exception.message']?.slice(0, 18)];

test('the error is found however far back, however long its line, and across a rotation', async () => {
  const head = `Exception in thread "main" ${JAVA}: ${NO_TABLE}`;
  const all = await crashes({
    frames: entries('ready', head, frames(30)),
    deep: entries(head, frames(9000)),
    caused: entries(
      `Exception in thread "main" ${JAVA}: outer`,
      frames(9),
      `Caused by: ${JAVA}: ${NO_TABLE}`,
      frames(70),
    ),
    json: entries(python(45)),
    wide: entries(JSON.stringify({ level: 'fatal', msg: NO_TABLE, data: 'x'.repeat(90_000) })),
    huge: entries('ready', python(24_000)),
    rotated({ log }) {
      write(`${log}.20261221-050000.gz`, 'not this');
      write(`${log}.20261221-053000`, entries('FATAL nor this'));
      write(`${log}.20261221-060000`, entries('ready', head, frames(3)));
      write(log, entries(frames(2)));
    },
    unopened: ({ log }) => write(`${log}.20261221-060000`, entries(head)),
    terminated: ({ message }) => write(message, `${JAVA}: ${NO_TABLE}`),
    ordinary: entries('listening on :8080', 'served 12 requests'),
  });
  const errors = Object.fromEntries(Object.entries(all).map(([name, record]) => [name, errorOf(record)]));
  expect(errors).toEqual({
    ...Object.fromEntries(
      ['frames', 'deep', 'caused', 'rotated', 'unopened', 'terminated'].map((name) => [name, [JAVA, NO_TABLE]]),
    ),
    ...{
      json: ['LookupError', NO_TABLE],
      huge: ['LookupError', NO_TABLE],
      wide: [undefined, NO_TABLE],
      ordinary: [undefined, undefined],
    },
  });
  const lines = (name) => payloadOf(all[name]).log.split('\n');
  expect([lines('frames')[0], lines('frames').length, lines('rotated')]).toEqual([
    head,
    20,
    ['ready', head, ...frames(3), ...frames(2)],
  ]);
  expect(Math.max(...Object.values(all).map((record) => JSON.stringify(record.attributes).length))).toBeLessThan(4096);
});

test('one bug has one fingerprint in every pod, and a secret in an error is masked before it is cut', async () => {
  const all = await crashes({
    a: entries('FATAL ledger 7f3a91 has a bad checksum'),
    b: entries('FATAL ledger 00c2e4 has a bad checksum'),
    c: entries('FATAL redis at 10.0.0.7:6379 timed out after 3001 ms'),
    d: entries('2026-12-21 06:00:01 FATAL redis at 10.0.12.140:6380 timed out after 987 ms'),
    e: entries(`FATAL ${'x'.repeat(490)} db://shop:hunter2${'x'.repeat(99)}@db`),
  });
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => all[name].attributes['containerd.failure.fingerprint']);
  expect([a === b, b === c, c === d, JSON.stringify(all).includes('hunt')]).toEqual([true, false, true, false]);
});

test('when a thousand are killed at once, each has its log', async () => {
  const names = range(1000).map((n) => `pod-${n}`);
  const all = await crashes(
    Object.fromEntries(names.map((name) => [name, entries(range(200).map(String), `FATAL ${name}`)])),
  );
  expect(names.filter((name) => all[name].attributes['exception.message'] !== `FATAL ${name}`)).toEqual([]);
});

test('workloads take turns, and a disk that hangs holds up none of them', async () => {
  const [inTurn, order] = [inTurns(20), []];
  await Promise.all(['a', 'a', 'a', 'a', 'b'].map((key) => inTurn(key, async () => order.push(key))));
  expect(order).toEqual(['a', 'a', 'b', 'a', 'a']);
  let answer;
  const hung = [inTurn('a', () => new Promise((resolve) => (answer = resolve))), inTurn('b', async () => 1)];
  expect((await Promise.allSettled(hung)).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  await expect(inTurn('c', async () => 1)).rejects.toThrow('the disk does not answer');
  answer();
  expect(await until(() => inTurn('c', async () => 1).catch(() => 0))).toBe(1);
});

test('only so many reads may wait', async () => {
  const inTurn = inTurns(60_000);
  const results = await Promise.allSettled(range(20_001).map(() => inTurn('a', async () => 1)));
  expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual(['reading does not keep up']);
  expect(await inTurn('a', async () => 1)).toBe(1);
});

describe.each([
  [
    1,
    (root, cgroup, held) =>
      write(
        `${root}/cgroup/memory${cgroup}/memory.stat`,
        `rss 1\ntotal_cache ${200 * MIB}\ntotal_rss ${held - MIB}\ntotal_rss_huge 9\ntotal_shmem ${MIB}\n`,
      ),
  ],
  [
    2,
    (root, cgroup, held) =>
      write(`${root}/cgroup${cgroup}/memory.stat`, `anon ${held - MIB}\nfile ${200 * MIB}\nshmem ${MIB}\nanon_thp 9\n`),
  ],
])('under cgroup v%d', (version, hold) => {
  test('an exit has its limit and its peak without the page cache, which outlives our restart', async () => {
    const node = await fakeNode();
    const pod = node.pod();
    if (version === 1) fs.rmSync(`${node.root}/cgroup`, { recursive: true });
    const app = pod.container('app', { running: false });
    const stat = `${node.root}/cgroup${version === 1 ? '/memory' : ''}${app.cgroup}/memory.stat`;
    hold(node.root, app.cgroup, 40 * MIB);
    // Reading a file sets its time of access, if that is before its last change.
    fs.utimesSync(stat, 0, new Date());
    const first = await node.start();
    app.start();
    await until(() => fs.statSync(stat).atimeMs > 0);
    await first.stop();
    hold(node.root, app.cgroup, 10 * MIB);
    await node.start();
    app.exit(0);
    const [{ attributes }] = await node.wait('TaskExit', 1);
    expect([attributes['containerd.memory.peak'], attributes['containerd.memory.limit']]).toEqual([
      40 * MIB,
      256 * MIB,
    ]);
  });
});

test('what was logged just as the kernel struck is no cause, unless it is about memory', async () => {
  const node = await fakeNode({ failure_log_lines: 5 });
  const all = ['ERROR cache miss', 'ERROR cannot allocate memory'].map((line, index) => {
    const app = node.pod(`pod-${index}`, {}).container('app');
    write(app.files.log, entries(line));
    return app;
  });
  await node.start();
  for (const app of all) {
    app.oom();
    app.exit(137);
  }
  const records = await node.wait('ContainerFailure', 2);
  expect(records.map(({ attributes }) => attributes['exception.message']).sort()).toEqual([
    'ERROR cannot allocate memory',
    undefined,
  ]);
});
