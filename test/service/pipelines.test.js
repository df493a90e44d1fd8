const { events } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { otlpHttp } = require('../support/otlp/backends');
const { pipeline } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const tag = (value) => ({ actions: [{ key: 'tag', value, action: 'upsert' }] });
const sizes = (backend) => backend.requests.map(({ records }) => records.length);

test("one pipeline's edits and drops never show in another", async () => {
  const [a, b] = [await otlpHttp(), await otlpHttp()];
  const { daemon, here } = await rig({});
  const config = pipeline(
    daemon,
    { 'otlp_http/a': a.config, 'otlp_http/b': b.config },
    {
      processors: {
        'attributes/a': tag('a'),
        resource: {
          attributes: [{ key: 'host.name', action: 'delete' }],
          exclude: { match_type: 'strict', log_severity_texts: ['ERROR'] },
        },
        filter: { logs: { exclude: { match_type: 'regexp', bodies: ['image dropped'] } } },
      },
    },
  );
  config.service.pipelines = {
    'logs/a': {
      receivers: ['containerd'],
      processors: ['attributes/a', 'resource', 'filter'],
      exporters: ['otlp_http/a'],
    },
    'logs/b': { receivers: ['containerd'], exporters: ['otlp_http/b'] },
  };
  here.write(config);
  await here.start();
  daemon.publish(events.image('dropped'), events.image('kept'), events.oom('c'));
  const seen = (records) => records.map(({ attributes, resource }) => [attributes.tag, resource['host.name']]);
  expect(seen(await a.wait(2))).toEqual([
    ['a', undefined],
    ['a', 'node-1'],
  ]);
  expect(seen(await b.wait(3))).toEqual(Array(3).fill([undefined, 'node-1']));
});

test('batch cuts by size, an OOM goes at once, and SIGTERM flushes the rest and exits 0', async () => {
  const backend = await otlpHttp();
  const { daemon, send, here } = await rig(
    { otlp_http: backend.config },
    { processors: { batch: { send_batch_size: 4, send_batch_max_size: 4, timeout: '1h', flush_severity: 'error' } } },
  );
  const collector = await here.start();
  send(10);
  await until(async () => backend.records.length === 8 && (await here.json('queue'))[0].depth === 2);
  daemon.publish(events.oom('c'));
  await backend.wait(11);
  send(1);
  await until(async () => (await here.json('queue'))[0].depth === 1);
  expect((await collector.stop()).status).toBe(0);
  expect(sizes(backend)).toEqual([4, 4, 3, 1]);
});

test('SIGTERM exits 0 though the back end hangs, and the records go after the next start, to wherever it then points', async () => {
  const [hung, other] = [await otlpHttp(), await otlpHttp()];
  hung.fault = () => 'hang';
  const { daemon, send, here } = await rig({ otlphttp: { ...hung.config, timeout: '1h' } });
  const collector = await here.start({ args: ['--shutdown-timeout', '200ms'] });
  send(3);
  await until(async () => (await here.json('queue'))[0].depth === 3);
  expect(await collector.stop()).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('3 record(s) for otlphttp stay on disk'),
  });
  here.write(pipeline(daemon, { otlp_http: { ...other.config, encoding: 'json' } }));
  await here.start();
  expect(numbersOf(await other.wait(3))).toEqual(range(3));
});

test('a back end that is down from the start neither blocks the other nor doubles its records', async () => {
  const [dead, alive] = [await otlpHttp(), await otlpHttp()];
  await dead.down();
  const { send, here } = await rig({ 'otlp_http/dead': dead.config, 'otlp_http/alive': alive.config });
  await here.start();
  send(50);
  await alive.wait(50);
  await dead.up();
  expect([numbersOf(await dead.wait(50)), numbersOf(alive.records)]).toEqual([range(50), range(50)]);
});

test.each([
  [
    'processor_error',
    { filter: { error_mode: 'propagate', log_conditions: ['HasPrefix(log.attributes["absent"], "a")'] } },
  ],
  [
    'memory_limit',
    { memory_limiter: { check_interval: '1ms', limit_mib: 1, min_gc_interval_when_hard_limited: '1h' } },
  ],
])('what a processor refuses becomes a %s gap, which has the edits of its pipeline', async (reason, processors) => {
  const backend = await otlpHttp();
  const { send, here } = await rig(
    { otlp_http: backend.config },
    { processors: { ...processors, attributes: tag('eu') } },
  );
  await here.start();
  send(3);
  await until(() => backend.gaps().reduce((sum, { dropped }) => sum + dropped, 0) === 3);
  expect([backend.gaps()[0].reason, backend.records[0].attributes.tag, backend.events()]).toEqual([reason, 'eu', []]);
});

test.each([
  ['items', 10],
  ['bytes', 16_384],
])('a queue capped in %s below its batch is sent before it fills', async (sizer, queue_size) => {
  const backend = await otlpHttp();
  const { send, here } = await rig(
    { otlp_http: { ...backend.config, sending_queue: { sizer, queue_size } } },
    { processors: { batch: { timeout: '1h' } } },
  );
  const collector = await here.start();
  const count = sizer === 'items' ? 6 : 50;
  send(count);
  await backend.wait(1);
  await collector.stop();
  expect([numbersOf(backend.events()), backend.gaps()]).toEqual([range(count), []]);
});

test("deleting every payload leaves a gap record's", async () => {
  const backend = await otlpHttp();
  const actions = [{ key: 'containerd.event.payload', action: 'delete' }];
  const { send, here } = await rig({ otlp_http: backend.config }, { processors: { attributes: { actions } } });
  await (await here.start()).stop();
  await here.start();
  send(1);
  expect((await backend.wait(1))[0].attributes).not.toHaveProperty(['containerd.event.payload']);
  expect(backend.gaps()).toMatchObject([{ reason: 'collector_restart' }]);
});
