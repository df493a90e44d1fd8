// What a config for the Collector holds beside the components that we have.
const path = require('node:path');
const YAML = require('yaml');
const { effectiveConfig } = require('../../dist/service/describe');
const { metricsReaders } = require('../../dist/service/service-schema');
const { clickhouse } = require('../support/clickhouse/proxy');
const { freePort } = require('../support/ports');
const { must } = require('../support/processes');
const { pipeline, ROOT, scrape } = require('../support/product/cli');
const { planOf } = require('../support/product/records');
const { rig } = require('../support/product/rig');

const planFor = (config, env) => planOf(JSON.stringify(config), env);
const withoutPlaces = ({ notices }) => notices.map((notice) => notice.replace(/^--config yaml:\d+:\d+: /, ''));

test('each extension that changes no record gets one notice, and print-config shows none of its settings', () => {
  const extensions = {
    pprof: { endpoint: '0.0.0.0:1777' },
    zpages: null,
    memory_ballast: { size_mib: 64 },
    'datadog/status': { api: { key: 'hunter2' } },
  };
  const plan = planFor({ extensions, service: { extensions: Object.keys(extensions) } });
  expect(withoutPlaces(plan).map((notice) => notice.split(',')[0])).toEqual(
    Object.keys(extensions).map((id) => `${id} is not run`),
  );
  const printed = effectiveConfig(plan, 'redacted');
  expect([JSON.stringify(printed).includes('hunter2'), planFor(printed).extensions.size]).toEqual([false, 4]);
});

test('pushed telemetry and max_size are named in a notice, and a pull reader beside a pushing one still serves', () => {
  const pushed = { exporter: { otlp: { protocol: 'http/protobuf', endpoint: 'http://a:4318' } } };
  const plan = planFor({
    extensions: { file_storage: { max_size: 1000 } },
    service: {
      telemetry: {
        logs: { processors: [{ batch: pushed }] },
        metrics: { readers: [{ periodic: pushed }, { pull: { exporter: { prometheus: { port: 9 } } } }] },
      },
    },
  });
  expect(plan.notices).toEqual([expect.stringMatching(/max_size \(.*logs.processors \(.*readers\[0\].periodic \(/)]);
  expect(metricsReaders(plan.service)).toMatchObject([{ host: 'localhost', port: 9 }]);
});

test.each([
  [{ address: ':8889' }, [{ host: '', port: 8889 }]],
  [{ address: '[::1]:1' }, [{ host: '::1', port: 1 }]],
  [{ address: '' }, [{ host: 'localhost', port: 8888 }]],
  [{ address: 'a:1', level: 'none' }, []],
  [{ address: 'a:1', readers: [] }, []],
])('the metrics of %j are served at %j', (metrics, readers) => {
  expect(metricsReaders(planFor({ service: { telemetry: { metrics } } }).service)).toMatchObject(readers);
});

test.each([
  [{ extensions: { health_check: { check_collector_pipeline: { enabled: true } } } }, /check_collector_pipeline \(/],
  [{ service: { telemetry: { logs: { output_paths: ['stdout', '/var/log/a'] } } } }, /output_paths \(.*stderr/],
])('%j changes no record, and gets a notice', (config, notice) => {
  expect(planFor(config).notices).toEqual([expect.stringMatching(notice)]);
});

test("a variable that is missing, and one that would replace every pod's name, are warned of at the start", async () => {
  const processors = { k8sattributes: { filter: { node_from_env_var: 'UNSET' } }, resourcedetection: {} };
  const { here } = await rig({ debug: {} }, { processors });
  const collector = await here.start({ env: { OTEL_RESOURCE_ATTRIBUTES: 'k8s.pod.name=agent,k8s.node.name=a' } });
  await collector.logged(/node_from_env_var names UNSET, which is not set/);
  await collector.logged(/gets the detected k8s.pod.name in place of its own container's/);
});

test('an older key beside the one of today is ignored, with a notice', () => {
  const plan = planFor({ exporters: { clickhouse: { endpoint: 'http://a', ttl_days: 1, ttl: '48h' } } });
  expect([plan.exporters.get('clickhouse').config.ttl, plan.notices]).toEqual([
    48 * 3_600_000,
    [expect.stringContaining('clickhouse.ttl_days (ttl is given too)')],
  ]);
});

test('address, logging with loglevel, and ttl_days do what they did in the Collector', async () => {
  const [db, port] = [await clickhouse(), await freePort()];
  const { here, send, daemon } = await rig(
    { clickhouse: { ...db.config, ttl_days: 3 }, logging: { loglevel: 'debug' }, debug: {} },
    { telemetry: { metrics: { address: `127.0.0.1:${port}` } } },
  );
  const collector = await here.start();
  send(1);
  await Promise.all([db.rows(1), collector.logged(/logging: +attribute containerd.topic/)]);
  expect((await db.sql('SHOW CREATE containerd_events'))[0].statement).toMatch(/TTL .*toIntervalDay\(3\)/);
  expect(await scrape(port)).toHaveProperty(['otelcol_receiver_accepted_log_records{receiver="containerd"}'], 1);
  // A shorter TTL is offered only if the config gives one.
  here.write(pipeline(daemon, { clickhouse: { ...db.config, ttl_days: 2 } }));
  expect(await here.schema('--upgrade')).toMatch(/MODIFY TTL/);
});

function errorFor(exporters) {
  try {
    return planFor({ exporters }) && 'no error';
  } catch (error) {
    return error.message;
  }
}

test.each([
  ['loki', { endpoint: 'https://u:p@loki.test:3100/loki/api/v1/push' }, 'https://loki.test:3100/otlp'],
  ['loki', null, 'http://HOST:3100/otlp'],
  ['datadog', { api: { key: 'k', site: 'datadoghq.eu' } }, 'https://otlp.datadoghq.eu'],
  ['elasticsearch', { endpoints: ['https://es.test:9200', 'https://other.test'] }, 'https://es.test:9200/_otlp'],
  ['coralogix', { domain: 'eu2.coralogix.com' }, 'https://ingress.eu2.coralogix.com'],
  ['logzio', { region: 'eu' }, 'https://otlp-listener-eu.logz.io'],
  ['clickhouselogsexporter', { dsn: 'tcp://a:9000' }, 'https://ingest.REGION.signoz.cloud'],
  ['splunk_hec', { token: 't' }, 'http://HOST:4318'],
  ['sumologic', {}, '${env:SUMO_OTLP_URL}'],
  ['kafka', {}, 'http://COLLECTOR:4318'],
  ['clickhouse', { endpoint: 'tcp://u:p@db.test:9000/otel?dial_timeout=10s' }, 'http://db.test:8123'],
  ['clickhouse', { endpoint: 'clickhouse://db.test:9440' }, 'https://db.test:8443'],
  ['clickhouse', { endpoint: 'db.test:9000' }, 'http://db.test:8123'],
  ['clickhouse', { endpoint: 'http://db.test:8123', logs_table_name: 'otel_logs' }, 'http://HOST:4318'],
])('%s with %j is refused, with a valid block for %s', (type, config, endpoint) => {
  const block = YAML.parse(
    /(otlp_http|clickhouse): \{endpoint: "[^"]*"(, headers: \{.*"\})?\}/.exec(errorFor({ [type]: config }))[0],
  );
  expect(Object.values(block)[0].endpoint).toBe(endpoint);
  const { exporters } = planFor({ exporters: block }, { SUMO_OTLP_URL: 'https://sumo.test/receiver/v1/otlp/x' });
  expect([...exporters.keys()]).toContain(Object.keys(block)[0]);
});

test('a config that has none of them loads no code of OTTL, the newer processors or the authenticators', async () => {
  const script = `require('./dist/service/plan').makePlan({ configs: [], sets: [] }); console.log(Object.keys(require.cache).join('\\n'))`;
  const loaded = (await must(process.execPath, ['-e', script], { cwd: ROOT })).split('\n');
  const theirs = loaded.filter((file) =>
    /dist.(ottl|.*(transform|k8s-attributes|resource-detection|auth)\/)|re2js/.test(file),
  );
  expect(theirs.map((file) => path.basename(file)).sort()).toEqual([...Array(5).fill('index.js'), 'tokens.js']);
});
