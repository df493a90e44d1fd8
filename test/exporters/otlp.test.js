const { Metadata, status } = require('@grpc/grpc-js');
const { privateCa } = require('../support/certificates');
const { clickhouse } = require('../support/clickhouse/proxy');
const { wire } = require('../support/containerd/envelopes');
const { range } = require('../support/numbers');
const { otlpGrpc, otlpHttp, partialSuccess } = require('../support/otlp/backends');
const { freePort } = require('../support/ports');
const { metricsOn, scrape } = require('../support/product/cli');
const { batchOf, numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const OTEL_ENV = {
  OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:1',
  OTEL_EXPORTER_OTLP_HEADERS: 'x-for-containerd=1',
  OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
  OTEL_SERVICE_NAME: 'other',
  OTEL_SDK_DISABLED: 'true',
};

async function setUp(type, settings, options) {
  const backend = await (type === 'otlp_grpc' ? otlpGrpc() : otlpHttp());
  const parts = await rig({ [type]: { ...backend.config, ...settings } }, options);
  const failFirst = (times, reply) => {
    backend.fault = () => (backend.requests.length <= times ? reply : undefined);
  };
  return { backend, failFirst, ...parts };
}

test.each([
  ['otlp_http', {}, { 'content-type': 'application/x-protobuf', 'content-encoding': 'gzip' }],
  ['otlphttp', { encoding: 'json', compression: 'none' }, { 'content-type': 'application/json' }],
  ['otlp_grpc', {}, {}],
])('%s with %j sends its headers, and nothing from OTEL_* variables', async (type, settings, expected) => {
  const { backend, send, here } = await setUp(type, { ...settings, headers: { 'X-Token': '${env:TOKEN}' } });
  await here.start({ env: { ...OTEL_ENV, TOKEN: '00123' } });
  send(2);
  expect(numbersOf(await backend.wait(2))).toEqual([0, 1]);
  const [{ headers, url }] = backend.requests;
  expect(headers).toMatchObject({ ...expected, 'x-token': '00123' });
  expect([headers['x-for-containerd'], headers['content-encoding'], url?.pathname ?? '/v1/logs']).toEqual([
    undefined,
    expected['content-encoding'],
    '/v1/logs',
  ]);
  expect(backend.records[0].resource['service.name']).toBe('containerd');
});

test.each([
  ...[429, 500, 502, 503, 504, 401, 404, 307].map((code) => ['otlp_http', code, { status: code }]),
  ['otlp_http', 'a reset', 'reset'],
  ['otlp_http', 'silence', 'hang'],
  ['otlp_grpc', 'UNAVAILABLE', { code: status.UNAVAILABLE }],
  ['otlp_grpc', 'UNAUTHENTICATED', { code: status.UNAUTHENTICATED }],
])('%s keeps the data after %s, and sends it again', async (type, _, reply) => {
  const { backend, failFirst, send, here } = await setUp(type, { timeout: reply === 'hang' ? '4s' : '1m' }, batchOf(3));
  failFirst(2, reply);
  const collector = await here.start();
  send(3);
  await backend.wait(3);
  await collector.stop();
  // After a second 429 the request is split.
  expect([numbersOf(backend.records), backend.requests.length]).toEqual([range(3), reply.status === 429 ? 4 : 3]);
});

const retryInfo = new Metadata();
retryInfo.set(
  'grpc-status-details-bin',
  wire({ 3: { 1: 'type.googleapis.com/google.rpc.RetryInfo', 2: { 1: { 1: 2 } } } }),
);

test.each([
  ['otlp_http', { status: 429, headers: { 'Retry-After': '2' } }],
  ['otlp_grpc', { code: status.RESOURCE_EXHAUSTED, metadata: retryInfo }],
])('%s waits as long as the server asks, and the SDK does not retry beside us', async (type, reply) => {
  const { backend, failFirst, send, here } = await setUp(type);
  failFirst(1, reply);
  const collector = await here.start();
  send(1);
  await backend.wait(1);
  send(1);
  await backend.wait(2);
  await collector.stop();
  expect(backend.requests[1].at - backend.requests[0].at).toBeGreaterThan(1900);
  expect(numbersOf(backend.records)).toEqual([0, 1]);
});

test.each([
  ['otlp_http', { status: 400, headers: { 'content-type': 'application/x-protobuf' }, body: wire({ 1: 3, 2: 'bad' }) }],
  ['otlp_grpc', { code: status.INVALID_ARGUMENT }],
])('%s sets aside for "queue retry" what the back end refuses, once it has taken another', async (type, reply) => {
  const { backend, send, here } = await setUp(type);
  backend.fault = ({ records }) => (numbersOf(records).some((number) => number < 3) ? reply : undefined);
  const first = await here.start();
  send(3);
  await until(() => backend.requests.length > 20);
  expect(await here.json('queue')).toMatchObject([{ depth: 3, set_aside: 0 }]);
  for (let sent = 1; first.count(/set aside 3 record/) === 0; sent++) {
    send(1);
    await backend.wait(sent);
  }
  await first.stop();
  expect(await here.json('queue')).toMatchObject([{ depth: 0, set_aside: 3 }]);
  backend.fault = undefined;
  expect(await here.json('queue', 'retry')).toMatchObject([{ moved: 3 }]);
  await (await here.start()).stop();
  const all = range(backend.events().length);
  expect([numbersOf(backend.records), backend.gapReasons()]).toEqual([all, ['collector_restart', 'set_aside']]);
});

test.each([
  ['otlp_http', { status: 413 }],
  ['otlp_grpc', { code: status.RESOURCE_EXHAUSTED, details: 'grpc: received message larger than max' }],
])('%s splits what is too large', async (type, reply) => {
  const { backend, send, here } = await setUp(type, {}, batchOf(10));
  backend.fault = ({ records }) => (records.length > 3 ? reply : undefined);
  await here.start();
  send(10);
  expect(numbersOf(await backend.wait(10))).toEqual(range(10));
});

test.each([
  ['otlp_http', {}, { body: partialSuccess(2, 'too old') }],
  [
    'otlp_http',
    { encoding: 'json' },
    { body: '{"partialSuccess":{"rejectedLogRecords":"2","errorMessage":"too old"}}' },
  ],
  ['otlp_grpc', {}, partialSuccess(2, 'too old')],
])('%s with %j counts and logs a partial success, and does not send it again', async (type, settings, reply) => {
  const port = await freePort();
  const { backend, failFirst, send, here } = await setUp(type, settings, { ...batchOf(5), telemetry: metricsOn(port) });
  failFirst(1, reply);
  const collector = await here.start();
  send(5);
  await collector.logged(/partial success: .* 2 record\(s\): too old/);
  expect(await scrape(port)).toMatchObject({
    [`otelcol_exporter_sent_log_records{exporter="${type}"}`]: 3,
    [`otelcol_exporter_send_failed_log_records{exporter="${type}"}`]: 2,
  });
  await collector.stop();
  expect([backend.events(), backend.gaps()]).toMatchObject([[], [{ reason: 'rejected', dropped: 2 }]]);
});

test('when retries are told to give up, the records are set aside, not lost', async () => {
  const { backend, send, here } = await setUp(
    'otlp_http',
    { retry_on_failure: { initial_interval: '10ms', max_interval: '20ms', max_elapsed_time: '200ms' } },
    batchOf(2),
  );
  backend.fault = () => ({ status: 503 });
  await here.start();
  send(2);
  await until(async () => (await here.json('queue'))[0].set_aside === 2);
  expect(backend.requests.length).toBeGreaterThan(1);
});

describe('mutual TLS with a private CA', () => {
  let ca;
  beforeAll(() => {
    ca = privateCa();
  });
  const open = {
    otlp_http: () => otlpHttp(ca.server),
    otlp_grpc: () => otlpGrpc(ca.server),
    clickhouse: () => clickhouse({ tls: ca.server }),
  };

  test.each(Object.keys(open))('%s gets through only with the right CA, name and client certificate', async (type) => {
    const backend = await open[type]();
    const { ca_file, ...certificate } = ca.client;
    const variants = {
      right: ca.client,
      renamed: { ...ca.client, server_name_override: 'backend.test' },
      unverified: { ...certificate, insecure_skip_verify: true },
      'no-ca': certificate,
      'no-certificate': { ca_file },
      'wrong-name': { ...ca.client, server_name_override: 'other.test' },
    };
    const port = await freePort();
    const { send, here } = await rig(
      Object.fromEntries(
        Object.entries(variants).map(([name, tls]) => [`${type}/${name}`, { ...backend.config, tls }]),
      ),
      { telemetry: metricsOn(port) },
    );
    const collector = await here.start();
    send(1);
    const sent = async () => {
      const metrics = await scrape(port);
      return Object.keys(variants).map(
        (name) => metrics[`otelcol_exporter_sent_log_records{exporter="${type}/${name}"}`],
      );
    };
    for (const name of ['no-ca', 'no-certificate', 'wrong-name'])
      await collector.logged(new RegExp(`${name}: .*kept on disk`));
    await until(
      async () => (await sent()).slice(0, 3).every(Boolean),
      () => collector.stderr,
    );
    expect(await sent()).toEqual([1, 1, 1, 0, 0, 0]);
  });

  test.each(['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS'])(
    'the CA in $%s is trusted, unless ca_file stands alone',
    async (variable) => {
      const backend = await otlpHttp(ca.server);
      const { ca_file, ...certificate } = ca.client;
      const other = { ...certificate, ca_file: certificate.cert_file };
      const variants = { default: certificate, pooled: { ...other, include_system_ca_certs_pool: true }, alone: other };
      const exporters = Object.entries(variants).map(([name, tls]) => [
        `otlp_http/${name}`,
        { ...backend.config, tls, headers: { name } },
      ]);
      const { send, here } = await rig(Object.fromEntries(exporters));
      const collector = await here.start({ env: { [variable]: ca_file } });
      send(1);
      await Promise.all([backend.wait(2), collector.logged(/alone: .*kept on disk/)]);
      expect(backend.requests.map(({ headers }) => headers.name).sort()).toEqual(['default', 'pooled']);
    },
  );

  test('a missing file stops the start, and is named', async () => {
    const { here } = await rig({ otlp: { endpoint: '127.0.0.1:1', tls: { ca_file: '/nonexistent/ca.pem' } } });
    expect(await here.spawn().done).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/otlp.tls cannot be used: .*\/nonexistent\/ca.pem/),
    });
  });
});

test('a forgotten tls.insecure is named', async () => {
  const { here, send } = await rig({ otlp: { endpoint: (await otlpHttp()).url.slice('http://'.length) } });
  const collector = await here.start();
  send(1);
  await collector.logged(/does not speak TLS; if that is meant, set tls.insecure: true/);
  expect((await collector.stop()).status).toBe(0);
});

test.each(['otlp_http', 'otlp_grpc'])('%s logs no part of a token that the back end echoes', async (type) => {
  const token = 'TOKEN0123456789'.repeat(40);
  const { backend, send, here } = await setUp(type, { headers: { Authorization: `Bearer ${token}` } });
  const words = `invalid token ${token}`;
  backend.fault = () =>
    type === 'otlp_grpc' ? { code: status.UNAUTHENTICATED, details: words } : { status: 401, body: words };
  const collector = await here.start();
  send(1);
  await collector.logged(/invalid token \[REDACTED\]/);
  expect(collector.stderr).not.toContain('TOKEN0');
});

test("a token in the URL stays out of the log when the back end echoes it, and a User-Agent is the user's to set", async () => {
  const backend = await otlpHttp();
  backend.fault = ({ url }) => ({ status: 404, body: `Cannot POST ${url.pathname}${url.search}` });
  const logs_endpoint = `${backend.url}/SECRET1/v1/logs?key=SECRET2%2B`;
  const { send, here } = await rig({ otlp_http: { logs_endpoint, headers: { 'user-agent': 'mine' } } });
  const collector = await here.start();
  send(1);
  await collector.logged(/HTTP 404 Cannot POST/);
  expect([collector.stderr.includes('SECRET'), backend.requests[0].headers['user-agent']]).toEqual([false, 'mine']);
});
