const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../support/cleanup');
const { range } = require('../../support/numbers');
const { inTimeOrder, otlpHttp } = require('../../support/otlp/backends');
const { node, pipeline } = require('../../support/product/cli');
const { numbersOf, rig } = require('../../support/product/rig');
const { until } = require('../../support/waiting');

async function withBacklog(count, settings, options) {
  const backend = await otlpHttp();
  await backend.down();
  const parts = await rig({ otlp_http: { ...backend.config, ...settings } }, options);
  const collector = await parts.here.start();
  parts.send(count);
  const depth = (records) => until(async () => (await parts.here.json('queue'))[0].depth === records);
  return { backend, collector, depth, ...parts };
}

test('a kill -9 loses nothing that was queued; "queue" shows depth and age; all files are private', async () => {
  const { backend, collector, depth, here } = await withBacklog(500);
  await depth(500);
  const modes = ['', ...fs.readdirSync(here.dataDir, { recursive: true })].map(
    (name) => fs.statSync(path.join(here.dataDir, name)).mode & 0o077,
  );
  expect([modes.length > 6, new Set(modes)]).toEqual([true, new Set([0])]);
  await collector.stop('SIGKILL');
  expect(await here.json('queue')).toEqual([
    {
      exporter: 'otlp_http',
      depth: 500,
      bytes: expect.any(Number),
      oldest_age_seconds: expect.any(Number),
      set_aside: 0,
    },
  ]);
  await backend.up();
  await (await here.start()).stop();
  expect(numbersOf(backend.records)).toEqual(range(500));
  expect((await here.json('queue'))[0].bytes).toBeLessThan(65_536);
});

test.each([
  ['bytes', 40_000],
  ['items', 70],
])(
  'a queue capped in %s keeps the oldest, and reports the rest as one gap, even across a crash',
  async (sizer, size) => {
    const { backend, collector, here } = await withBacklog(300, { sending_queue: { sizer, queue_size: size } });
    await collector.logged(/the queue is full/);
    const cursor = () => fs.readFileSync(path.join(here.dataDir, 'queues', 'otlp_http', 'cursor'), 'utf8');
    // The count is saved from time to time, and an earlier save may hold only part of it.
    const { depth, bytes } = await until(async () => {
      const [queue] = await here.json('queue');
      return new RegExp(`"queue_full","\\d+","\\d+",${300 - queue.depth}\\]`).test(cursor()) && queue;
    });
    expect(sizer === 'bytes' ? bytes : depth).toBeLessThanOrEqual(size);
    await collector.stop('SIGKILL');
    await backend.up();
    await (await here.start()).stop();
    const [[gap], others] = [true, false].map((wanted) =>
      backend.gaps().filter(({ reason }) => (reason === 'queue_full') === wanted),
    );
    expect(numbersOf(backend.events())).toEqual(range(depth));
    // The restart's own gap record may have been one of those dropped.
    expect(gap.dropped + depth + others.length).toBe(301);
    expect(Date.parse(gap.to)).toBeGreaterThanOrEqual(
      Number(inTimeOrder(backend.events()).at(-1).timeUnixNano.slice(0, 13)),
    );
    expect(collector.count(/the queue is full/)).toBe(1);
  },
);

test('a corrupt record is reported, and costs only itself', async () => {
  const { backend, collector, depth, here } = await withBacklog(10);
  await depth(10);
  await collector.stop();
  const file = path.join(here.dataDir, 'queues', 'otlp_http', '000000000000000.seg');
  fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replace('image 4 was', 'image X was'), 'latin1');
  await backend.up();
  const second = await here.start();
  await second.logged(/1 record\(s\) were lost to damage/);
  await second.stop();
  expect(numbersOf(backend.records)).toEqual([0, 1, 2, 3, 5, 6, 7, 8, 9]);
  expect(backend.gaps()).toContainEqual(expect.objectContaining({ reason: 'queue_corrupt', dropped: 1 }));
});

test('a second process is refused, and a crash leaves no lock behind, however long the path', async () => {
  const { daemon } = await rig({});
  const here = node(pipeline(daemon, { debug: {} }), path.join(tempDir(), 'deep'.repeat(40)));
  const first = await here.start();
  expect(await here.spawn().done).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/another containerd-collector is already using .*deep/),
  });
  expect(daemon.subscriptions).toHaveLength(1);
  await first.stop('SIGKILL');
  await (await here.start()).stop();
  expect(fs.readdirSync(here.dataDir).sort()).toEqual(['queues', 'state']);
});

test('a queue whose exporter left the config is kept, warned about, and sent when it returns', async () => {
  const { backend, collector, depth, daemon, here } = await withBacklog(3);
  await depth(3);
  await collector.stop();
  here.write(pipeline(daemon, { debug: {} }));
  expect((await (await here.start()).stop()).stderr).toMatch(
    /warn .*3 record\(s\) wait in .* for the exporter otlp_http/,
  );
  here.write(pipeline(daemon, { otlp_http: backend.config }));
  await backend.up();
  await here.start();
  expect(numbersOf(await backend.wait(3))).toEqual(range(3));
});

test('file_storage holds the queue of an exporter that names it', async () => {
  const directory = path.join(tempDir(), 'storage');
  const { depth, here } = await withBacklog(
    2,
    { sending_queue: { storage: 'file_storage' } },
    { extensions: { file_storage: { directory, create_directory: true, fsync: true } } },
  );
  await depth(2);
  expect([fs.readdirSync(path.join(directory, 'queues')), fs.existsSync(path.join(here.dataDir, 'queues'))]).toEqual([
    ['otlp_http'],
    false,
  ]);
});

test.each([['queue'], ['queue', 'retry']])(
  '%s fails on a mistyped folder, and not on an empty one',
  async (...words) => {
    const { here } = await rig({ debug: {} });
    expect(await here.cli(...words)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`no folder ${here.dataDir}`),
    });
    fs.mkdirSync(here.dataDir);
    expect(await here.cli(...words)).toMatchObject({ status: 0, stdout: `There are no queues in ${here.dataDir}.\n` });
  },
);
