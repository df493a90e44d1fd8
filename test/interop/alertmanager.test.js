// The built CLI, a real Alertmanager with the example's route, and a webhook.
const fs = require('node:fs');
const path = require('node:path');
const { alertmanager: unpacked } = require('../peers/debian');
const { alertmanager, EXAMPLE } = require('../support/alertmanager');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { crashLoop } = require('../support/containerd/crash-loop');
const { fakeNode } = require('../support/containerd/fake-node');
const { must } = require('../support/processes');
const { ui } = require('../support/ui/serve');
const { sleep, until } = require('../support/waiting');

const MINUTE = 60_000;
const PAGE = 'https://ops.example/failures';

async function nodeFor({ url }, { node_id = 'node-1', cluster = 'prod', exporters, ...config } = {}) {
  const resource = { attributes: [{ key: 'k8s.cluster.name', value: cluster, action: 'upsert' }] };
  return fakeNode(
    { node_id, failure_log_lines: 5 },
    {
      processors: { resource },
      exporters: { alertmanager: { endpoint: url, generator_url: PAGE, ...config }, ...exporters },
    },
  );
}

const firing = ({ pages }) =>
  pages.filter(({ status }) => status === 'firing').map((page) => page.groupLabels.workload);

test('a loop on two nodes is one page, with its error and a link to its view, and a second workload is a second', async () => {
  const [server, db] = [await alertmanager(), await clickhouse()];
  const exporters = { clickhouse: db.config };
  const [one, two] = [await nodeFor(server, { exporters }), await nodeFor(server, { node_id: 'node-2', exporters })];
  // The same name in another cluster fails later, and pages nobody here.
  const other = await nodeFor(await alertmanager(), { cluster: 'test', exporters });
  const [first, second, pay, namesake] = [
    crashLoop(one, 'cart'),
    crashLoop(two, 'cart', 'b7b7b'),
    crashLoop(two, 'pay'),
    crashLoop(other, 'cart'),
  ];
  for (const node of [one, two, other]) await node.start();
  first();
  const { alerts } = await server.page('cart');
  expect(alerts).toEqual([
    expect.objectContaining({
      labels: {
        ...{ alertname: 'ContainerFailure', severity: 'warning', cluster: 'prod' },
        ...{ namespace: 'shop', workload: 'cart', container: 'app', cause: 'crashed' },
      },
      annotations: {
        summary: 'shop/cart (app) probably crashed with status 1: “FATAL no database”',
        description: expect.stringMatching(
          /^Last at \S+Z, pod cart-7d9f8c6b5-x2x4z, node node-1, revision 7d9f8c6b5, image/,
        ),
        ...{ error: 'FATAL no database', revision: '7d9f8c6b5', image: 'shop/cart:2.0' },
        ...{ pod: 'cart-7d9f8c6b5-x2x4z', node: 'node-1' },
      },
      generatorURL: `${PAGE}/workload?name=shop/cart&cluster=prod`,
    }),
  ]);
  first();
  await one.wait('ContainerFailure', 2);
  second();
  await until(async () => (await server.alerts())[0].annotations.node === 'node-2');
  pay();
  await server.page('pay');
  expect([firing(server), (await server.alerts()).length]).toEqual([['cart', 'pay'], 2]);

  namesake('FATAL another');
  await db.rows(5, "event_type = 'ContainerFailure'");
  const view = await (await ui(one.here)).api('workload', new URL(alerts[0].generatorURL).searchParams);
  expect(view.story.sentence).toBe('app probably crashed 3 times in 2 pods, with “FATAL no database”.');
});

test("an alert outlasts the kubelet's longest back-off, by a little", async () => {
  const server = await alertmanager();
  const node = await nodeFor(server);
  const crash = crashLoop(node, 'cart');
  await node.start();
  crash();
  await server.page('cart');
  const [{ endsAt, updatedAt }] = await server.alerts();
  expect((Date.parse(endsAt) - Date.parse(updatedAt)) / MINUTE).toBeCloseTo(6, 0);
});

test('a loop does not flap, its alert resolves once it ends, and a later failure pages again', async () => {
  const server = await alertmanager();
  const node = await nodeFor(server, { resolve_after: '8s' });
  const crash = crashLoop(node, 'cart');
  await node.start();
  const began = Date.now();
  // The loop's own pace.
  for (; Date.now() - began < 18_000; await sleep(3000)) crash();
  const ended = Date.now();
  expect((await server.page('cart', 'resolved')).at).toBeGreaterThan(ended);
  crash();
  await until(() => server.pages.length >= 3);
  expect(server.pages.map(({ status }) => status)).toEqual(['firing', 'resolved', 'firing']);
});

test.each([
  [20, ['cart', 'pay'], []],
  [1440, ['pay'], [/left out 2 failures older than max_age \(1 h\), from \S+ to \S+: shop\/cart crashed$/]],
])('after an outage of %d minutes, it pages for %j', async (minutes, paged, logged) => {
  const [server, offset] = [await alertmanager(), path.join(tempDir(), 'offset')];
  const node = await nodeFor(server);
  const [cart, pay] = [crashLoop(node, 'cart'), crashLoop(node, 'pay')];
  await server.down();
  fs.writeFileSync(offset, `${-minutes * MINUTE}`);
  const nodeArgs = ['--require', require.resolve('../support/product/stepped-clock')];
  const earlier = await node.start({ nodeArgs, env: { CLOCK_OFFSET: offset } });
  for (const count of [1, 2]) {
    cart(undefined, { time: BigInt(Date.now() - minutes * MINUTE) * 1_000_000n });
    await node.wait('ContainerFailure', count);
  }
  await earlier.stop();
  const collector = await node.start();
  pay();
  await node.wait('ContainerFailure', 3);
  await server.up();
  for (const workload of paged) await server.page(workload);
  for (const line of logged) await collector.logged(line);
  const all = (await server.alerts()).map(({ labels }) => labels.workload);
  expect([all.sort(), collector.count(/left out/)]).toEqual([paged, logged.length]);
});

test('each of two instances gets the alert, though one was down', async () => {
  const servers = [await alertmanager(), await alertmanager()];
  const node = await nodeFor({ url: servers.map(({ url }) => url) });
  const crash = crashLoop(node, 'cart');
  await servers[0].down();
  await node.start();
  crash();
  await servers[1].page('cart');
  await servers[0].up();
  await servers[0].page('cart');
  expect(servers.map(firing)).toEqual([['cart'], ['cart']]);
});

test("the example's message in Slack is enough to act on, and a log's text stays text, masked", async () => {
  expect(await must(unpacked('bin', 'amtool'), ['check-config', EXAMPLE])).toContain('SUCCESS');
  const server = await alertmanager({ slack: true });
  const node = await nodeFor(server, { resolve_after: '5s' });
  const crash = crashLoop(node, 'cart');
  await node.start();
  crash('FATAL <!channel> & *{{ .Status }}* \x07 at postgres://app:hunter2@db/shop');
  await until(() => server.pages.length >= 2);
  const [message, resolved] = server.pages.map(({ attachments }) => attachments[0]);
  const summary =
    'shop/cart (app) probably crashed with status 1: “FATAL &lt;!channel&gt; &amp; *{{ .Status }}* \\x07 at postgres://[REDACTED]@db/shop”';
  expect(message).toMatchObject({
    title: 'shop/cart is failing in prod',
    title_link: `${PAGE}/workload?name=shop/cart&cluster=prod`,
    fallback: summary,
    mrkdwn_in: ['pretext'],
  });
  expect(message.text.replace(/\d{4}-\S+Z/, 'TIME').split('\n')).toEqual([
    summary,
    'Last at TIME, pod cart-7d9f8c6b5-x2x4z, node node-1, revision 7d9f8c6b5, image shop/cart:2.0.',
    '',
  ]);
  expect([resolved.title, resolved.color]).toEqual(['shop/cart no longer fails in prod', 'good']);
});

test('the example also passes on an alert on a collector', async () => {
  const server = await alertmanager({ slack: true });
  const alert = {
    labels: { alertname: 'ContainerdCollectorDown', severity: 'critical' },
    annotations: { summary: 'a is down' },
  };
  const headers = { 'content-type': 'application/json' };
  await fetch(`${server.url}/api/v2/alerts`, { method: 'POST', headers, body: JSON.stringify([alert]) });
  expect((await until(() => server.pages[0])).attachments[0].text).toBe('1 like this: a is down');
});
