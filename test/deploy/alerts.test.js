const path = require('node:path');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { podOf, waiting } = require('../support/kubernetes/objects');
const { freePort } = require('../support/ports');
const { must, run } = require('../support/processes');
const { metricsOn, ROOT, scrape } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');
const { example, read } = require('./examples');

test('promtool takes the rules, and each fires when it should and only then', async () => {
  expect(await must('promtool', ['check', 'rules', example('prometheus', 'alerts.yaml')])).toContain('SUCCESS: 11');
  const cases = path.join(ROOT, 'test', 'fixtures', 'alerts.test.yaml');
  expect(await must('promtool', ['test', 'rules', cases])).toContain('SUCCESS');
});

test.each([
  [false, false],
  [false, true],
  [true, false],
  [true, true],
])('each metric that they read is served, with without_type_suffix %s and without_units %s', async (type, units) => {
  const port = await freePort();
  const telemetry = metricsOn(port);
  Object.assign(telemetry.metrics.readers[0].pull.exporter.prometheus, {
    without_type_suffix: type,
    without_units: units,
  });
  const api = await fakeApi();
  const { env } = api;
  const { here } = await rig(
    { debug: {} },
    { telemetry, receiver: { failures: true, kubernetes: { auth_type: 'kubeConfig', stuck_after: '1s' } } },
  );
  // A second start, so that there is a gap.
  await (await here.start({ env })).stop();
  await here.start({ env });
  api.put('pods', podOf('pay', { containers: { app: { status: waiting('InvalidImageName') } } }));
  const labels = '{receiver="containerd",namespace="shop",workload="pay",cause="image_pull_failed"}';
  const both = ['workload_failures_total', 'lasting_failures'].map((name) => `containerd_collector_${name}${labels}`);
  await until(async () => {
    const series = await scrape(port);
    return both.every((name) => series[name] === 1);
  });
  const page = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  if (!type) expect(await run('promtool', ['check', 'metrics'], { input: page })).toMatchObject({ status: 0 });
  for (const name of read('prometheus', 'alerts.yaml').match(/(otelcol|containerd_collector)_[\w()?]*[\w?]/g))
    expect(page).toMatch(new RegExp(`^${name}[{ ]`, 'm'));
});
