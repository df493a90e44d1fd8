// A terminal takes a program beside Node, so those tests are in test/e2e/terminal.test.js.
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { later, tempDir } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { otlpHttp, recordsIn } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { launch, must } = require('../support/processes');
const { metricsOn, scrape } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const { O_NONBLOCK, O_RDONLY } = fs.constants;
/** Their text is more than a pipe or a socket holds. */
const MANY = 3000;
const QUICK_STOP = ['--shutdown-timeout', '100ms'];
const DETAILED = { verbosity: 'detailed' };
const printed = (text) => [...text.matchAll(/ image (\d+) was added\n/g)].map(([, name]) => Number(name));
const inJsonLines = (text) =>
  numbersOf(text.match(/^\{"resourceLogs.*\n/gm)?.flatMap((line) => recordsIn(JSON.parse(line))) ?? []);

async function fifo() {
  const file = path.join(tempDir(), 'fifo');
  await must('mkfifo', [file]);
  return file;
}

/** A reader that takes nothing until `resume`. */
function pausedReader(file) {
  const fd = fs.openSync(file, O_RDONLY | O_NONBLOCK);
  const reader = {
    text: '',
    resume() {
      const socket = new net.Socket({ fd, writable: false }).setEncoding('utf8');
      socket.on('data', (text) => {
        reader.text += text;
      });
      later(() => socket.destroy());
      return socket;
    },
  };
  return reader;
}

/** A collector with these exporters beside an OTLP one. `flows(n)` sends n events, and waits until that one has them. */
async function beside(exporters, options) {
  const [backend, port] = [await otlpHttp(), await freePort()];
  const { daemon, send, here } = await rig({ otlp_http: backend.config, ...exporters }, { telemetry: metricsOn(port) });
  const collector = here.spawn({ args: QUICK_STOP, ...options });
  await until(() => daemon.subscribers.size === 1);
  return {
    collector,
    metric: async (name, labels) => (await scrape(port))[`containerd_collector_${name}{${labels}}`],
    async flows(count) {
      const expected = backend.records.length + count;
      send(count);
      await until(() => backend.records.length === expected);
    },
  };
}

test.each([
  ['debug', { ...DETAILED, use_internal_logger: false }, printed],
  ['debug/logger', DETAILED, printed],
  ['debug/deadline', { ...DETAILED, timeout: '50ms' }, printed],
  ['file', { path: '/dev/stdout', timeout: '50ms' }, inJsonLines],
])('%s keeps its records on disk while nobody reads a pipe, and then prints each once', async (id, config, parse) => {
  const file = await fifo();
  const reader = pausedReader(file);
  const pipe = fs.openSync(file, 'w');
  const { collector, flows, metric } = await beside({ [id]: config }, { stdio: ['ignore', pipe, pipe] });
  await flows(MANY);
  // Starting a process makes the pipe block again, for all who share it.
  await launch('true', [], { stdio: ['ignore', pipe, pipe] }).done;
  fs.closeSync(pipe);
  await flows(10);
  if (config.timeout) await until(() => metric('failed_attempts_total', `exporter="${id}",outcome="retry"`));
  expect(await metric('queue_records', `exporter="${id}"`)).toBeGreaterThan(MANY / 2);
  reader.resume();
  await until(async () => (await metric('queue_records', `exporter="${id}"`)) === 0);
  expect((await collector.stop()).status).toBe(0);
  await until(() => parse(reader.text).includes(MANY + 9));
  expect(parse(reader.text)).toEqual(range(MANY + 10));
});

test('with sockets that nobody reads, as the journal can be, we deliver and stop', async () => {
  const { collector, flows, metric } = await beside({ debug: DETAILED, file: { path: '/dev/stdout' } });
  for (const name of ['stdout', 'stderr']) collector.child[name].pause();
  await flows(MANY);
  await flows(1);
  for (const id of ['debug', 'file']) expect(await metric('queue_records', `exporter="${id}"`)).toBeGreaterThan(0);
  expect((await collector.stop()).status).toBe(0);
});

test.each([
  ['a full disk', '/dev/full', 'w'],
  ['a descriptor that cannot be written', '/dev/null', 'r'],
])('with %s for output we deliver, keep what debug could not print, and stop well', async (_, file, flags) => {
  const fd = fs.openSync(file, flags);
  later(() => fs.closeSync(fd));
  const { collector, flows, metric } = await beside({ debug: {} }, { stdio: ['ignore', fd, fd] });
  await flows(3);
  await until(() => metric('failed_attempts_total', 'exporter="debug",outcome="blocked"'));
  expect(await metric('queue_records', 'exporter="debug"')).toBe(3);
  expect((await collector.stop()).status).toBe(0);
});

test('files on a stalled disk hold one thread between them, and do not keep us from ending', async () => {
  const dir = tempDir();
  const out = fs.openSync(path.join(dir, 'out'), 'w');
  later(() => fs.closeSync(out));
  const files = range(4).map((n) => [`file/${n}`, { path: path.join(dir, `stalls-${n}`), timeout: '50ms' }]);
  const stall = path.join(dir, 'stall');
  const { collector, flows, metric } = await beside(
    { debug: DETAILED, ...Object.fromEntries(files) },
    {
      stdio: ['ignore', out, out],
      nodeArgs: ['--require', require.resolve('../support/product/stalled-disk')],
      env: { STALL_ON: stall },
    },
  );
  await flows(1);
  await until(() => files.every(([, file]) => fs.statSync(file.path).size > 0));
  await must('mkfifo', [stall]);
  for (const _ of range(3)) await flows(1);
  expect(await metric('queue_records', 'exporter="debug"')).toBeGreaterThanOrEqual(3);
  expect((await collector.stop()).status).toBe('SIGTERM');
});

test('FIFOs with no reader hold no thread, and a reader that comes later gets every line, with no end between', async () => {
  const files = await Promise.all(range(5).map(fifo));
  const { collector, flows } = await beside(Object.fromEntries(files.map((file, n) => [`file/${n}`, { path: file }])));
  await flows(2);
  await collector.logged(/file\/0: nothing reads .*fifo/);
  const stalled = pausedReader(files[1]);
  const cat = launch('cat', [files[0]]);
  await until(() => inJsonLines(cat.stdout).length === 2);
  await flows(MANY);
  await until(() => inJsonLines(cat.stdout).length === MANY + 2);
  stalled.resume();
  await until(() => inJsonLines(stalled.text).length === MANY + 2);
  expect((await collector.stop()).status).toBe(0);
  expect([inJsonLines(cat.stdout), inJsonLines(stalled.text)]).toEqual([range(MANY + 2), range(MANY + 2)]);
});

test('log lines that stderr does not take are dropped past a limit, and their number is told in their place', async () => {
  const script = `
    const log = require(${JSON.stringify(require.resolve('../../dist/telemetry/log'))}).createLog('test');
    const { droppedLogLines } = require(${JSON.stringify(require.resolve('../../dist/telemetry/log'))});
    for (let n = 0; n < 50000; n++) log.info('line ' + n);
    console.log(droppedLogLines());`;
  const { stdout, stderr } = await launch(process.execPath, ['-e', script]).done;
  const lines = stderr.trim().split('\n');
  const dropped = Number(stdout);
  expect(dropped).toBeGreaterThan(40_000);
  expect(lines.pop()).toMatch(`warn  log: dropped ${dropped} line(s) here, since stderr did not take them`);
  expect(lines.map((line) => Number(line.split(' ').at(-1)))).toEqual(range(50_000 - dropped));
});
