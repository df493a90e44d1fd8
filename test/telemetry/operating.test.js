const { events } = require('../support/containerd/envelopes');
const { otlpHttp } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { metricsOn, scrape } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

test('health: alive through any outage, ready while subscribed, with each state as JSON, on loopback only', async () => {
  const [backend, port] = [await otlpHttp(), await freePort()];
  const { daemon, send, here } = await rig(
    { otlp_http: backend.config },
    { extensions: { health_check: { endpoint: `localhost:${port}` } } },
  );
  const collector = await here.start();
  const get = async (page) => {
    const response = await fetch(`http://127.0.0.1:${port}${page}`);
    return { code: response.status, ...(await response.json()) };
  };
  expect(await get('/ready')).toMatchObject({ code: 200, status: 'ok' });
  backend.fault = () => ({ status: 401 });
  send(1);
  await collector.logged(/HTTP 401/);
  expect(await get('/ready')).toMatchObject({
    code: 200,
    status: 'degraded',
    components: expect.arrayContaining([
      expect.objectContaining({ id: 'otlp_http', status: 'blocked', error: expect.stringContaining('401') }),
    ]),
  });
  backend.fault = () => ({ status: 400, body: '{"code":3,"message":"no thanks"}' });
  await until(async () => /HTTP 400 no thanks .*kept on disk/.test(JSON.stringify(await get('/ready'))));
  daemon.down();
  await collector.logged(/lost containerd/);
  expect([(await get('/ready')).code, (await get('/')).code, (await get('/health/status')).code]).toEqual([
    503, 200, 200,
  ]);
  await expect(fetch(`http://127.0.0.2:${port}/`)).rejects.toThrow();
});

test("metrics have the Collector's names, and ours", async () => {
  const [backend, port] = [await otlpHttp(), await freePort()];
  const { daemon, send, here } = await rig(
    { otlp_http: backend.config },
    { processors: { filter: { log_conditions: ['log.severity_text == "ERROR"'] } }, telemetry: metricsOn(port) },
  );
  const collector = await here.start();
  send(2);
  daemon.publish(events.oom('unknown'));
  await until(async () => (await scrape(port))['otelcol_exporter_sent_log_records{exporter="otlp_http"}'] === 2);
  await backend.down();
  send(1);
  await collector.logged(/kept on disk/);
  const metrics = await scrape(port);
  expect(metrics).toMatchObject({
    'otelcol_receiver_accepted_log_records{receiver="containerd"}': 4,
    'otelcol_processor_incoming_items{processor="filter"}': 4,
    'otelcol_processor_outgoing_items{processor="filter"}': 3,
    'otelcol_exporter_queue_capacity{exporter="otlp_http"}': 2 ** 30,
    'containerd_collector_events_total{receiver="containerd",topic="/images/create"}': 3,
    'containerd_collector_lookup_misses_total{receiver="containerd"}': 1,
    'containerd_collector_queue_records{exporter="otlp_http"}': 1,
    'containerd_collector_dropped_records_total{exporter="otlp_http",reason="queue_full"}': 0,
    'containerd_collector_dropped_records_total{exporter="otlp_http",reason="rejected"}': 0,
    'containerd_collector_subscribed{receiver="containerd"}': 1,
  });
  for (const name of ['bytes', 'oldest_age_seconds'])
    expect(metrics[`containerd_collector_queue_${name}{exporter="otlp_http"}`]).toBeGreaterThan(0);
});

test('the log can be JSON, has levels, and tells an outage once', async () => {
  const backend = await otlpHttp();
  backend.fault = () => ({ status: 503, body: `request ${backend.requests.length} failed` });
  const { daemon, send, here } = await rig(
    { otlp_http: backend.config },
    { telemetry: { logs: { level: 'WARN', encoding: 'json' } } },
  );
  const collector = here.spawn();
  await until(() => daemon.subscribers.size === 1);
  send(1);
  await until(() => backend.requests.length > 10);
  const { stderr } = await collector.stop();
  expect(
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { level: 'warn', ts: expect.any(String), component: 'otlp_http', msg: expect.stringContaining('HTTP 503') },
  ]);
});

test('a health_check whose path is /ready still says there whether we are ready', async () => {
  const port = await freePort();
  const extensions = { health_check: { endpoint: `localhost:${port}`, path: '/ready' } };
  const { daemon, here } = await rig({ debug: {} }, { extensions });
  const collector = await here.start();
  const statuses = () =>
    Promise.all(['/ready', '/'].map(async (page) => (await fetch(`http://127.0.0.1:${port}${page}`)).status));
  expect(await statuses()).toEqual([200, 200]);
  daemon.down();
  await collector.logged(/lost containerd/);
  expect(await statuses()).toEqual([503, 200]);
});
