// The node's clock is at 1970 until NTP sets it, or is stepped, under the built CLI.
const fs = require('node:fs');
const { uptime } = require('node:os');
const path = require('node:path');
const { events, podLabels } = require('../../../support/containerd/envelopes');
const { otlpHttp, payloadOf, typeOf } = require('../../../support/otlp/backends');
const { rig } = require('../../../support/product/rig');
const { until } = require('../../../support/waiting');

const HOUR = 3_600_000;
const AT_1970 = 60_000 - Date.now();

async function nodeWithClock(settings) {
  const backend = await otlpHttp();
  const { daemon, here } = await rig(
    { otlp_http: { ...backend.config, ...settings } },
    { receiver: { failures: true, kernel_log: 'off', cgroup_root: 'off' }, telemetry: { logs: { level: 'debug' } } },
  );
  const file = path.join(here.dir, 'offset');
  let offset = 0;
  function setClock(ms) {
    offset = ms;
    fs.writeFileSync(`${file}.new`, `${ms}`);
    fs.renameSync(`${file}.new`, file);
  }
  const nodeArgs = ['--require', require.resolve('../../../support/product/stepped-clock')];
  const spawn = (BOOT_ID = 'first') => here.start({ nodeArgs, env: { CLOCK_OFFSET: file, BOOT_ID } });
  async function start(boot) {
    const collector = await spawn(boot);
    await collector.logged(/compared the saved state/);
    return collector;
  }
  const time = () => BigInt(Date.now() + offset) * 1_000_000n;
  const first = (type) => until(() => backend.records.find((record) => typeOf(record) === type));
  setClock(0);
  return { backend, daemon, here, setClock, spawn, start, time, first };
}

const lengthOf = ({ from, to }) => Date.parse(to) - Date.parse(from);

test.each([
  ['from 1970', AT_1970],
  ['forward', -24 * HOUR],
  ['back', 24 * HOUR],
])('a clock that is set %s while we are stopped gives the true gap, and the exits', async (_, before) => {
  const { backend, daemon, setClock, start, time } = await nodeWithClock();
  const began = Date.now();
  setClock(before);
  daemon.add('c', { image: 'app:1', task: { pid: 7 }, createdAt: time() });
  await (await start()).stop();
  const stoppedAt = Date.now();
  daemon.remove('c');
  setClock(0);
  await (await start()).stop();
  expect(backend.records.map(typeOf).sort()).toEqual(['CollectorGap', 'ContainerDelete', 'TaskExit']);
  const from = Date.parse(backend.gaps()[0].from);
  expect([from >= began, from <= stoppedAt]).toEqual([true, true]);
});

test('a state from a boot whose clock was never set gives a gap from this boot on', async () => {
  const { backend, setClock, spawn, start } = await nodeWithClock();
  setClock(AT_1970);
  await (await start()).stop();
  setClock(0);
  await (await spawn('second')).stop();
  expect(lengthOf(backend.gaps()[0])).toBeLessThan(uptime() * 1000 + HOUR);
});

test('after a boot at 1970, the gap and its exits are told once the clock is set', async () => {
  const { backend, daemon, setClock, start, first } = await nodeWithClock();
  const began = Date.now();
  daemon.add('c', { image: 'app:1', task: { pid: 7 } });
  await (await start()).stop();
  const stoppedAt = Date.now();
  daemon.remove('c');
  setClock(AT_1970);
  await start('second');
  setClock(0);
  expect(Number((await first('TaskExit')).timeUnixNano) / 1e6).toBeGreaterThan(stoppedAt);
  const [from, to] = ['from', 'to'].map((end) => Date.parse(backend.gaps().at(-1)[end]));
  expect([began <= from, from <= stoppedAt, stoppedAt <= to, to <= Date.now()]).toEqual([true, true, true, true]);
});

test.each([
  ['from 1970', AT_1970],
  ['back', HOUR],
])('a run across a clock that is set %s has its true lifetime', async (_, before) => {
  const { daemon, setClock, start, time, first } = await nodeWithClock();
  setClock(before);
  daemon.add('c', { image: 'app:1', createdAt: time() });
  await start();
  const began = Date.now();
  daemon.publish(events.start('c', 7, { time: time() }));
  await first('TaskStart');
  setClock(0);
  daemon.publish(events.exit('c', 7, 1, { time: time() }));
  const lifetime = (await first('TaskExit')).attributes['containerd.run.duration_ms'];
  expect([lifetime > 0, lifetime <= Date.now() - began + 5]).toEqual([true, true]);
  expect(payloadOf(await first('ContainerFailure')).lifetime_ms).toBe(lifetime);
});

test('a run whose start alone is stamped 1970 has no lifetime', async () => {
  const { daemon, start, first } = await nodeWithClock();
  daemon.add('c', { image: 'app:1' });
  await start();
  daemon.publish(events.start('c', 7, { time: 60_000_000_000n }), events.exit('c', 7, 0));
  expect((await first('TaskExit')).attributes).not.toHaveProperty(['containerd.run.duration_ms']);
});

test('a clock that is set back stalls neither catching up nor a verdict that waits', async () => {
  const { daemon, setClock, spawn, time, first } = await nodeWithClock();
  setClock(HOUR);
  daemon.add('c', { image: 'app:1', labels: podLabels('shop', 'web-0', 'app'), task: { pid: 7 }, createdAt: time() });
  await spawn();
  daemon.publish(events.oom('c', { time: time() }));
  await first('TaskOOM');
  setClock(0);
  expect(payloadOf(await first('ContainerFailure')).cause).toBe('oom_survived');
});

test("a queue's age and losses do not span the decades that the clock skipped", async () => {
  const { backend, daemon, here, setClock, start, time } = await nodeWithClock({
    sending_queue: { sizer: 'items', queue_size: 1 },
  });
  const began = Date.now();
  await backend.down();
  setClock(AT_1970);
  const collector = await start();
  daemon.publish(events.image('0', { time: time() }), events.image('1', { time: time() }));
  await collector.logged(/the queue is full/);
  setClock(0);
  const [queue] = await until(
    async () => (await here.json('queue')).filter(({ depth }) => depth === 1).at(0) && here.json('queue'),
  );
  expect(queue.oldest_age_seconds).toBeLessThan(uptime() + 3600);
  await backend.up();
  const gap = await until(() => backend.gaps()[0]);
  expect([gap.dropped, Date.parse(gap.from) >= began, lengthOf(gap) >= 0]).toEqual([1, true, true]);
});
