// The data directory, or a part of it, is removed or replaced under a running collector.
const fs = require('node:fs');
const path = require('node:path');
const { Queue } = require('../../../dist/delivery/queue/queue');
const { remove, tempDir } = require('../../support/cleanup');
const { events } = require('../../support/containerd/envelopes');
const { range } = require('../../support/numbers');
const { otlpHttp, typeOf } = require('../../support/otlp/backends');
const { batchOf, numbersOf, rig } = require('../../support/product/rig');
const { until } = require('../../support/waiting');

const DEBUG = { telemetry: { logs: { level: 'debug' } } };
/** Segments of 20 kB, so that 500 records fill several. */
const SMALL = { sizer: 'bytes', queue_size: 160_000 };

const empty = (dir, pattern = /./) => {
  for (const name of fs.readdirSync(dir)) if (pattern.test(name)) remove(dir, name);
};
const queueIn = (root) => path.join(root, 'queues', 'otlp_http');
const isLocked = (root) => fs.readdirSync(root).some((name) => name.endsWith('.sock'));
const queued = (root, count) => until(() => new Queue(queueIn(root)).next === count);
const arrived = (backend, number) => until(() => numbersOf(backend.records).includes(number));

/** The collector is held still, since it would make the folder again between the two renames. */
function replaceByCopy(dir, collector) {
  collector.signal('SIGSTOP');
  fs.cpSync(dir, `${dir}.copy`, { recursive: true, filter: (file) => !file.endsWith('.sock') });
  fs.renameSync(dir, `${dir}.old`);
  fs.renameSync(`${dir}.copy`, dir);
  collector.signal('SIGCONT');
}

/** Each of the first `count` events came once, or is counted by a gap that covers its time. Returns how many were lost. */
async function accountedFor(backend, count, sentAt) {
  const dropped = () => backend.gaps().reduce((sum, gap) => sum + (gap.dropped ?? 0), 0);
  await until(() => backend.events().length + dropped() >= count);
  const numbers = numbersOf(backend.events());
  expect([numbers.length, new Set(numbers).size]).toEqual([count - dropped(), numbers.length]);
  for (const { from, reason } of backend.gaps())
    expect([reason, Date.parse(from) <= sentAt]).toEqual(['queue_corrupt', true]);
  return dropped();
}

test.each([
  ['the folder is removed', true, (dir) => remove(dir)],
  ['the folder is emptied', true, (dir) => empty(dir)],
  ['the folder is renamed', true, (dir) => fs.renameSync(dir, `${dir}.old`)],
  ['the segments are removed', true, (dir) => empty(queueIn(dir), /seg$/)],
  ['the cursor is removed', false, (dir) => remove(queueIn(dir), 'cursor')],
  ['the folder is replaced by a copy', false, replaceByCopy],
])('when %s under a backlog, delivery goes on, and a gap counts just what was lost', async (_, loses, harm) => {
  const backend = await otlpHttp();
  backend.fault = () => ({ status: 503 });
  const { here, send } = await rig({ otlp_http: { ...backend.config, sending_queue: SMALL } }, batchOf(10));
  const collector = await here.start();
  const sentAt = Date.now();
  send(500);
  await queued(here.dataDir, 500);
  harm(here.dataDir, collector);
  send(100);
  await queued(here.dataDir, 600);
  backend.fault = undefined;
  await collector.stop();
  expect((await accountedFor(backend, 600, sentAt)) > 0).toBe(loses);
  expect(numbersOf(backend.events()).slice(-100)).toEqual(range(100, 500));
  expect(await here.json('queue')).toMatchObject([{ depth: 0 }]);
});

test('emptied twice while idle, it loses nothing, keeps others out, and knows after a crash what it missed', async () => {
  const backend = await otlpHttp();
  const { daemon, here, send } = await rig({ otlp_http: backend.config }, DEBUG);
  daemon.add('c', { image: 'app:1', task: { pid: 7 } });
  const collector = await here.start();
  await collector.logged(/compared the saved state/);
  for (const round of [1, 2]) {
    remove(here.dataDir);
    await collector.logged(/the state in .* has been saved again/, round);
    send(1);
    await backend.wait(round);
  }
  expect((await here.spawn().done).stderr).toMatch(/already using/);
  await until(() => new Queue(queueIn(here.dataDir)).depth === 0);
  await collector.stop('SIGKILL');
  expect(backend.gaps()).toEqual([]);

  daemon.remove('c');
  expect((await here.start()).stderr).not.toMatch(/damaged/);
  await backend.wait(4);
  expect(backend.events().slice(2).map(typeOf)).toEqual(['TaskExit', 'ContainerDelete']);
  expect(backend.gapReasons()).toEqual(['collector_crash']);
});

test('the state is saved again while containerd is away', async () => {
  const backend = await otlpHttp();
  const { daemon, here } = await rig({ otlp_http: backend.config });
  const collector = await here.start();
  daemon.down();
  await until(() =>
    fs.readFileSync(path.join(here.dataDir, 'state/containerd/coverage')).includes('daemon_unavailable'),
  );
  remove(here.dataDir, 'state');
  await collector.stop();
  await daemon.up();
  await (await here.start()).stop();
  expect(backend.gapReasons()).toEqual(['daemon_unavailable']);
});

test('what was set aside and then removed is a gap, and "queue retry" still reaches us', async () => {
  const backend = await otlpHttp();
  backend.fault = () => ({ status: 503 });
  const storage = tempDir();
  const sending_queue = { ...SMALL, storage: 'file_storage' };
  const { here, send } = await rig(
    { otlp_http: { ...backend.config, sending_queue, retry_on_failure: { enabled: false } } },
    { extensions: { file_storage: { directory: storage } } },
  );
  const collector = await here.start();
  const sentAt = Date.now();
  send(500);
  await until(() => new Queue(path.join(queueIn(storage), 'set-aside')).depth === 500);
  await until(() => new Queue(queueIn(storage)).depth === 0);
  backend.fault = undefined;
  remove(storage);
  const gap = await until(() => backend.gaps().find(({ reason }) => reason === 'queue_corrupt'));
  expect([isLocked(storage), Date.parse(gap.from) <= sentAt]).toEqual([true, true]);
  expect((await here.cli('queue', 'retry')).status).toBe(0);
  await arrived(backend, 499);
  await collector.stop();
  expect(numbersOf(backend.events())).toEqual(range(500 - gap.dropped, gap.dropped));
});

test('while the folder cannot be made again records still flow, and afterwards they are on disk', async () => {
  const backend = await otlpHttp();
  const { here, send } = await rig({ otlp_http: backend.config });
  const collector = await here.start();
  send(1);
  await arrived(backend, 0);
  collector.signal('SIGSTOP');
  remove(here.dataDir);
  fs.writeFileSync(here.dataDir, '');
  collector.signal('SIGCONT');
  send(1);
  await Promise.all([arrived(backend, 1), collector.logged(/nothing can be saved there: cannot create/)]);
  backend.fault = () => ({ status: 503 });
  send(1);
  remove(here.dataDir);
  await queued(here.dataDir, 3);
  await collector.stop('SIGKILL');
  backend.fault = undefined;
  await (await here.start()).stop();
  expect([...new Set(numbersOf(backend.events()))]).toEqual(range(3));
  expect(backend.gapReasons()).not.toContain('queue_corrupt');
});

test('a collector that takes the emptied folder first keeps it, and its records outlast our return', async () => {
  const backend = await otlpHttp();
  backend.fault = () => ({ status: 503 });
  const { daemon, here, send } = await rig({ otlp_http: backend.config });
  const first = await here.start();
  send(3);
  await queued(here.dataDir, 3);
  first.signal('SIGSTOP');
  remove(here.dataDir);
  const second = await here.start();
  first.signal('SIGCONT');
  await first.logged(/another process has taken/);
  daemon.publish(events.image('3'));
  await queued(here.dataDir, 1);
  await second.stop();
  await queued(here.dataDir, 4);
  expect((await here.json('queue')).map(({ depth }) => depth)).toEqual([4, 1]);
  backend.fault = undefined;
  await backend.wait(4);
  expect(numbersOf(backend.events())).toEqual(range(4));
});
