const fs = require('node:fs');
const { proxyFor } = require('../../dist/network/proxy');
const { backendFor, NETWORK_EXPORTERS } = require('../support/backends');
const { privateCa } = require('../support/certificates');
const { range } = require('../support/numbers');
const { cli } = require('../support/product/cli');
const { planOf } = require('../support/product/records');
const { rig } = require('../support/product/rig');
const { httpProxy, socksProxy } = require('../support/proxies');
const { sleep, until } = require('../support/waiting');
const { PROXY_CASES } = require('./proxy-cases');

let ca;
beforeAll(() => {
  ca = privateCa();
});

test.each(PROXY_CASES)('%s with %j goes to %j', (url, env, host) => {
  expect(proxyFor(new URL(url), undefined, 'test', env)?.host ?? '').toBe(host);
});

test('proxy_url wins over the environment, and must be a URL', () => {
  const env = { HTTP_PROXY: 'other:1', NO_PROXY: '*' };
  expect(proxyFor(new URL('http://localhost'), new URL('http://mine:2'), 'test', env).host).toBe('mine:2');
  expect(() => planOf('exporters: {otlp: {endpoint: "a:1", proxy_url: "user:hunter2@proxy:3128"}}')).toThrow(
    /^[^@]*otlp.proxy_url must be an http, https or socks5 URL[^@]*$/,
  );
});

/** All three exporters at once, each to a back end that only the proxy can find. */
async function behindProxy(isSecure, settings, { server = ca.server, by = 'named' } = {}) {
  const backends = await Promise.all(NETWORK_EXPORTERS.map((type) => backendFor(type, isSecure ? server : undefined)));
  const exporters = backends.map((backend, index) => [
    NETWORK_EXPORTERS[index],
    { ...backend[by], ...(isSecure && { tls: ca.client }), ...settings },
  ]);
  const arrived = async (count) =>
    expect(await Promise.all(backends.map(({ numbers }) => numbers(count)))).toEqual(backends.map(() => range(count)));
  return { backends, arrived, ...(await rig(Object.fromEntries(exporters))) };
}

test('plain HTTP is forwarded by HTTP_PROXY, and gRPC goes through HTTPS_PROXY; reports go the same way', async () => {
  const [plain, secure] = [await httpProxy({ credentials: 'me:p@ss é' }), await httpProxy()];
  const env = { http_proxy: `me:p%40ss%20%C3%A9@${plain.host}`, HTTPS_PROXY: secure.url, grpc_proxy: plain.url };
  const { backends, arrived, here, send } = await behindProxy(false);
  await here.start({ env });
  send(2);
  await arrived(2);
  const [otlp, grpc, clickhouse] = backends.map(({ port }) => `backend.test:${port}`);
  expect([new Set(plain.seen), secure.seen]).toEqual([
    new Set([`POST http://${otlp}/v1/logs`, `POST http://${clickhouse}/`]),
    [`CONNECT ${grpc}`],
  ]);
  expect([backends[0].requests[0].headers.host, backends[1].requests[0].host]).toEqual([otlp, grpc]);
  const query = ['query', 'SELECT count() FROM containerd_events', '--format', 'csv', ...here.flags()];
  expect(await cli(query, { env })).toMatchObject({ status: 0, stdout: expect.stringMatching(/\n2\r?\n/) });
});

test.each([
  ['an http proxy, with TLS', true, () => httpProxy({ credentials: 'me:secret' })],
  ['an https proxy, with TLS', true, () => httpProxy({ credentials: 'me:secret', tls: ca.server })],
  ['a SOCKS proxy, with TLS', true, () => socksProxy({ credentials: 'me:secret' })],
  ['a SOCKS proxy, without TLS', false, () => socksProxy({ credentials: 'me:secret' })],
])('proxy_url leads through %s, and a connection is used again', async (_, isSecure, open) => {
  const proxy = await open();
  const { backends, arrived, here, send } = await behindProxy(isSecure, {
    proxy_url: proxy.url.replace('//', '//me:secret@'),
  });
  const collector = await here.start({ nodeArgs: ['--require', require.resolve('../support/product/throttled')] });
  for (const count of [1, 2, 3]) {
    send(1);
    await arrived(count);
  }
  for (const { port } of backends.slice(0, 2))
    expect(proxy.seen.filter((line) => line.endsWith(`backend.test:${port}`))).toHaveLength(1);
  expect(backends[0].requests[0].headers['proxy-authorization']).toBeUndefined();
  expect((await collector.stop()).stderr).not.toMatch(/ (warn|error) /);
  expect((await here.cli('print-config')).stdout).not.toContain('secret');
});

test("behind a proxy the endpoint's certificate is still checked", async () => {
  const proxy = await httpProxy();
  const tls = { ...ca.client, server_name_override: 'other.test' };
  const { backends, here, send } = await behindProxy(true, { proxy_url: proxy.url, tls });
  const collector = await here.start();
  send(1);
  for (const type of NETWORK_EXPORTERS) await collector.logged(new RegExp(`${type}: .*altnames`));
  expect(backends.flatMap(({ requests }) => requests)).toEqual([]);
});

test.each([
  ['an http', httpProxy],
  ['a SOCKS', socksProxy],
])("behind %s proxy, an IP address needs its own certificate, and not the proxy's", async (_, open) => {
  const proxy_url = (await open()).url;
  const right = await behindProxy(true, { proxy_url }, { by: 'config' });
  await right.here.start();
  right.send(1);
  await right.arrived(1);

  const { server, client: tls } = privateCa({ altNames: [{ type: 2, value: 'localhost' }] });
  const wrong = await behindProxy(true, { proxy_url, tls }, { by: 'config', server });
  const collector = await wrong.here.start();
  wrong.send(1);
  for (const type of NETWORK_EXPORTERS) await collector.logged(new RegExp(`${type}: .*altnames`));
  expect(wrong.backends.flatMap(({ requests }) => requests)).toEqual([]);
});

test.each([
  [407, /error TYPE: .*the proxy 127.0.0.1:\d+: HTTP 407.*needs fixing/],
  [503, /warn +TYPE: .*the proxy 127.0.0.1:\d+: HTTP 503/],
  ['hang', /warn +TYPE: .*(no answer|Deadline exceeded)/],
])("after a proxy's %s the records are kept, and go when it has passed", async (refuse, message) => {
  const proxy = Object.assign(await httpProxy({ credentials: 'me:hunter2' }), { refuse });
  const { arrived, here, send } = await behindProxy(true, { timeout: refuse === 'hang' ? '3s' : '1m' });
  const collector = await here.start({ env: { HTTPS_PROXY: `http://me:hunter2@${proxy.host}` } });
  send(2);
  for (const type of NETWORK_EXPORTERS) await collector.logged(new RegExp(message.source.replace('TYPE', type)));
  proxy.refuse = undefined;
  await until(async () => (await here.json('queue')).every(({ depth }) => depth === 0));
  if (refuse !== 'hang') await arrived(2);
  expect(await here.json('queue')).toMatchObject(NETWORK_EXPORTERS.map(() => ({ set_aside: 0 })));
  expect(await collector.stop()).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/hunter2|bWU6/) });
});

test.each([
  ['an http', httpProxy],
  ['a SOCKS', socksProxy],
])('through %s proxy, a slow answer is waited for, and an idle tunnel is closed', async (_, open) => {
  const [proxy, db] = [await open({ credentials: 'me:50%off' }), await backendFor('clickhouse', ca.server)];
  // An IPv6 address, and a password that is not escaped.
  const proxy_url = proxy.url.replace('127.0.0.1', 'me:50%off@[::ffff:7f00:1]');
  const { here, send } = await rig({ clickhouse: { ...db.named, tls: ca.client, proxy_url } });
  db.fault = async ({ isInsert }) => void (isInsert && (await sleep(2500)));
  const collector = await here.start();
  send(1);
  await db.rows(1);
  await until(() => proxy.connections() === 0);
  expect([db.inserts().length, collector.count(/ (warn|error) /)]).toEqual([1, 0]);
});

test('a SOCKS proxy that refuses the login needs fixing', async () => {
  const proxy = await socksProxy({ credentials: 'me:secret' });
  const { here, send } = await behindProxy(true, { proxy_url: proxy.url.replace('//', '//me:wrong@') });
  const collector = await here.start();
  send(1);
  for (const type of NETWORK_EXPORTERS)
    await collector.logged(new RegExp(`error ${type}: .*Authentication failed.*needs fixing`));
});

test('a proxy that is down is named, and a variable that is no URL is told of', async () => {
  const { here, send } = await behindProxy(true);
  const collector = await here.start({ env: { HTTPS_PROXY: '127.0.0.1:1' } });
  send(1);
  for (const type of NETWORK_EXPORTERS)
    await collector.logged(new RegExp(`warn +${type}: .*proxy 127.0.0.1:1\\b.*ECONNREFUSED`));
  await collector.stop();
  const resolver = ['--require', require.resolve('../support/product/resolver')];
  const env = { HTTPS_PROXY: 'ftp://me:hunter2@proxy', ADDRESSES: `${here.dir}/addresses` };
  fs.writeFileSync(env.ADDRESSES, '["127.0.0.1"]');
  const direct = await here.start({ env, nodeArgs: resolver });
  expect([direct.count(/HTTPS_PROXY is not an http, https or socks5 URL/), direct.count(/hunter2/)]).toEqual([3, 0]);
});
