// Faults, and what is posted. The interop suite has a real Alertmanager.
const { alertOf } = require('../../dist/exporters/alertmanager/alert');
const { failureRecord } = require('../../dist/failures/record');
const { containerResource, nodeResource } = require('../../dist/receivers/common/resource');
const { privateCa } = require('../support/certificates');
const { crashLoop } = require('../support/containerd/crash-loop');
const { fakeNode, MIB } = require('../support/containerd/fake-node');
const { serveHttp } = require('../support/http');
const { node: place, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

const MINUTE = 60_000;

async function standIn(tls) {
  const alerts = [];
  const server = await serveHttp(async (request) => {
    const fault = server.fault?.(request);
    if (!fault) alerts.push(...JSON.parse(request.body));
    return fault ?? { headers: server.headers?.() };
  }, tls);
  const wait = (count) => until(() => alerts.length >= count && alerts);
  return Object.assign(server, { alerts, wait });
}

async function failing(config, options) {
  const node = await fakeNode({ failure_log_lines: 5 }, { exporters: { alertmanager: config }, ...options });
  const [cart, pay] = ['cart', 'pay'].map((name) => crashLoop(node, name));
  return { node, cart, pay, collector: await node.start() };
}

const workloadsOf = (alerts) => alerts.map(({ labels }) => labels.workload);

test('only failures reach its queue, and a batch processor does not hold them back', async () => {
  const server = await standIn();
  const batch = { timeout: '1h' };
  const { node, cart } = await failing({ endpoint: `${server.url}/am/` }, { processors: { batch } });
  cart();
  expect(workloadsOf(await server.wait(1))).toEqual(['cart']);
  await server.down();
  cart();
  await until(async () => (await node.here.json('queue')).find((row) => row.exporter === 'alertmanager').depth > 0);
  expect(await node.here.json('queue')).toContainEqual(expect.objectContaining({ exporter: 'alertmanager', depth: 1 }));
  expect(new Set(server.requests.map(({ url }) => url.pathname))).toEqual(new Set(['/am/api/v2/alerts']));
});

test('an instance that hangs holds up no other, and gets every alert later, also after a restart', async () => {
  const [first, second] = [await standIn(), await standIn()];
  first.fault = () => 'hang';
  const { node, cart, pay, collector } = await failing({ endpoint: [first.url, second.url] });
  cart();
  await second.wait(1);
  pay();
  await second.wait(2);
  await until(async () =>
    `${(await node.here.json('queue')).map((row) => [row.exporter, row.depth])}`.includes(
      'alertmanager,2,alertmanager#2,0',
    ),
  );
  await collector.stop('SIGKILL');
  first.fault = undefined;
  await node.start();
  expect([workloadsOf(await first.wait(2)), workloadsOf(second.alerts)]).toEqual([
    ['cart', 'pay'],
    ['cart', 'pay'],
  ]);
});

test('it has TLS, an authenticator and headers', async () => {
  const ca = privateCa();
  const server = await standIn(ca.server);
  const config = { endpoint: server.url, tls: ca.client, headers: { 'X-Scope-OrgID': 'a' } };
  const { cart } = await failing(
    { ...config, auth: { authenticator: 'bearertokenauth' } },
    { extensions: { bearertokenauth: { token: 'abc' } } },
  );
  cart();
  await server.wait(1);
  expect(server.requests.at(-1).headers).toMatchObject({ authorization: 'Bearer abc', 'x-scope-orgid': 'a' });
});

test.each([
  [{ status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Sign in' }, /other than Alertmanager/],
  [{ status: 200, body: '{"error":"no such tenant"}' }, /no such tenant/],
  [{ status: 401, body: 'not hunter2' }, /HTTP 401 not \[REDACTED\]/],
  [{ status: 404 }, /HTTP 404/],
  [{ status: 503 }, /HTTP 503/],
])('the answer %j is told before any failure, and loses none', async (answer, told) => {
  const server = await standIn();
  server.fault = () => answer;
  const { cart, collector } = await failing({ endpoint: [server.url.replace('//', '//me:hunter2@')] });
  await collector.logged(told);
  cart();
  await until(() => server.requests.some(({ body }) => body.includes('cart')));
  server.fault = undefined;
  expect([workloadsOf(await server.wait(1)), collector.stderr.includes('hunter2')]).toEqual([['cart'], false]);
});

test.each([-30, 30])("an alert's times are by Alertmanager's clock, which is %d minutes off", async (minutes) => {
  const server = await standIn();
  const { cart } = await failing({ endpoint: server.url });
  await until(() => server.requests.length > 0);
  server.headers = () => ({ date: new Date(Date.now() + minutes * MINUTE).toUTCString() });
  cart();
  const { startsAt, endsAt } = (await server.wait(2))[1];
  expect([startsAt, endsAt].map((time) => Math.round((Date.parse(time) - Date.now()) / (3 * MINUTE)) * 3)).toEqual([
    minutes,
    minutes + 6,
  ]);
});

test.each([
  [{}, /endpoint is required/],
  [{ endpoint: [] }, /endpoint/],
  [{ endpoint: 'alertmanager:9093' }, /must be an http or https URL/],
  [{ endpoint: 'http://a', generator_url: 'https://ops.example/?token=hunter2' }, /no user or query/],
])('%j is refused', async (alertmanager, message) => {
  const { status, stderr } = await place(pipeline({}, { alertmanager })).cli('validate');
  expect([status, stderr, stderr.includes('hunter2')]).toEqual([2, expect.stringMatching(message), false]);
});

test.each(['http://a:9093', 'http://a:9093/', ' http://a:9093/#/alerts', 'http://a:9093/api/v2/alerts'])(
  '%j is the same endpoint',
  (endpoint) => {
    const { alertmanagerSchema } = require('../../dist/exporters/alertmanager/config');
    expect(alertmanagerSchema.parse({ endpoint }).url.href).toBe('http://a:9093/api/v2/alerts');
  },
);

describe('an alert', () => {
  const config = { event_labels: [], severity: 'warning', resolve_after: 6 * MINUTE };
  const cart = { name: 'cart', pod: { namespace: 'shop', name: 'cart-0' }, workload: { kind: 'Job', name: 'cart' } };

  function recordOf(payload, who = cart, more = {}) {
    const resource = new Map([...containerResource(nodeResource('node-1'), 'c1', who), ...Object.entries(more)]);
    return failureRecord({ id: 'a', time: 0n, resource, namespace: 'moby' }, 'name', { evidence: [], ...payload });
  }

  test.each([
    [{ cause: 'crashed', exit_code: 137, evidence: ['timing'] }, 'probably crashed with status 137, SIGKILL.'],
    [
      { cause: 'image_pull_failed', reason: 'ErrImagePull', message: 'not found' },
      'could not get its image (ErrImagePull): not found.',
    ],
    [
      {
        ...{ cause: 'oom_killed', memory_limit: 256 * MIB, oom: { scope: 'container' } },
        memory: { shape: 'growth', onset: [0, 56 * MIB], samples: [[10 * MINUTE, 256 * MIB]] },
      },
      'ran out of memory at its 256 MiB limit and was killed. It grew by 20 MiB a minute for 10 minutes, up to its 256 MiB limit.',
    ],
  ])('of %j says what happened', (payload, words) => {
    expect(alertOf(recordOf(payload), config).annotations.summary).toBe(`shop/cart ${words}`);
  });

  test.each([
    [undefined, 0, 6],
    [4 * MINUTE, 1, 10],
    [MINUTE, 7, 10],
    [11 * MINUTE, 7, 6],
  ])('after a run of %s ms and %d restarts lasts %d minutes', (lifetime_ms, restart_count, minutes) => {
    expect(alertOf(recordOf({ cause: 'crashed', lifetime_ms, restart_count }), config).lasts).toBe(minutes * MINUTE);
  });

  test("outside Kubernetes has containerd's namespace, and a link whatever the name", () => {
    const record = recordOf({ cause: 'crashed' }, { name: 'a&b c' }, { 'k8s.cluster.uid': 'x=1' });
    const { labels, generatorURL } = alertOf(record, { ...config, generator_url: new URL('http://ops/') });
    expect([labels.namespace, 'container' in labels, generatorURL]).toEqual([
      'moby',
      false,
      'http://ops/workload?name=moby/a%26b+c&cluster=x%3D1',
    ]);
  });

  test('takes labels and its severity from attributes, which cannot replace its own', () => {
    const record = recordOf({ cause: 'crashed' }, cart, { 'pod.team': 'pay', level: 'critical', cause: 'x' });
    const more = { event_labels: ['pod.team', 'absent', 'cause'], severity_attribute: 'level' };
    expect(alertOf(record, { ...config, ...more }).labels).toEqual({
      ...{ alertname: 'ContainerFailure', severity: 'critical', pod_team: 'pay' },
      ...{ namespace: 'shop', workload: 'cart', container: 'cart', cause: 'crashed' },
    });
  });

  test.each([undefined, 'gone', '{"evidence":null,"memory":{"samples":3}}', '{"evidence":7,"message":{}}'])(
    'is sent when a processor has made the payload %j',
    (payload) => {
      const record = recordOf({ cause: 'crashed' });
      record.attributes.set('containerd.event.payload', payload);
      expect(alertOf(record, config).annotations.summary).toBe('shop/cart crashed.');
    },
  );
});
