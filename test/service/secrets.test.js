const fs = require('node:fs');
const path = require('node:path');
const { backendFor, NETWORK_EXPORTERS } = require('../support/backends');
const { privateCa } = require('../support/certificates');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { ownServer } = require('../support/clickhouse/server');
const { otlpHttp } = require('../support/otlp/backends');
const { mountedSecret } = require('../support/mounted-secret');
const { pipeline } = require('../support/product/cli');
const { numbersOf, rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const OFTEN = { reload_interval: '100ms' };

async function wantingToken(token) {
  const backend = await otlpHttp();
  backend.fault = ({ headers }) => (headers.authorization === `Bearer ${token}` ? undefined : { status: 401 });
  return backend;
}

test('a password and a token that the kubelet swaps are taken up with no signal and no setting', async () => {
  const db = await clickhouse({ server: await ownServer({ users: { writer: { password: 'new-password' } } }) });
  const backend = await wantingToken('new-token');
  const secret = mountedSecret({ password: 'old-password\n', token: 'old-token' });
  const { daemon, here, send } = await rig({
    clickhouse: { ...db.config, username: 'writer', password: `\${file:${secret.path('password')}}` },
    otlp_http: { ...backend.config, headers: { Authorization: `Bearer \${file:${secret.path('token')}}` } },
  });
  const collector = await here.start();
  send(2);
  await collector.logged(/needs fixing/, 2);
  secret.swap({ password: 'new-password\n', token: 'new-token' });
  expect([numbersOf(await db.rows(2)), numbersOf(await backend.wait(2))]).toEqual([
    [0, 1],
    [0, 1],
  ]);
  await collector.logged(/took up the change in .*(password|token)/);
  expect([daemon.subscriptions.length, backend.gaps(), collector.count(/(old|new)-(password|token)/)]).toEqual([
    1,
    [],
    0,
  ]);
});

test.each(NETWORK_EXPORTERS)('%s takes up a new CA and client certificate, once the key has come too', async (type) => {
  const [old, ca] = [privateCa(), privateCa()];
  const read = ({ client }) =>
    Object.fromEntries(Object.entries(client).map(([key, file]) => [key, fs.readFileSync(file)]));
  const secret = mountedSecret(read(old));
  const backend = await backendFor(type, ca.server);
  const tls = { ...OFTEN, ...Object.fromEntries(Object.keys(old.client).map((key) => [key, secret.path(key)])) };
  const { here, send } = await rig({ [type]: { ...backend.config, tls } });
  const collector = await here.start();
  send(1);
  await collector.logged(/kept on disk/);
  secret.swap({ ...read(ca), key_file: read(old).key_file });
  await collector.logged(/the reload failed, so the old config stays: .*key values mismatch/);
  secret.swap(read(ca));
  expect(await backend.numbers(1)).toEqual([0]);
});

test('an edit of the config waits for SIGHUP, even when a secret changes meanwhile', async () => {
  const backend = await wantingToken('second');
  const file = path.join(tempDir(), 'token');
  fs.writeFileSync(file, 'first');
  const exporter = { ...backend.config, tls: OFTEN, headers: { Authorization: `Bearer \${file:${file}}` } };
  const { daemon, here, send } = await rig({ otlp_http: exporter });
  const collector = await here.start();
  here.write(pipeline(daemon, { otlp_http: { ...exporter, encoding: 'json' } }));
  fs.writeFileSync(file, 'second');
  send(1);
  await backend.wait(1);
  collector.signal('SIGHUP');
  await collector.logged(/reloaded/);
  send(1);
  await backend.wait(2);
  expect(backend.requests.slice(-2).map(({ headers }) => headers['content-type'])).toEqual([
    'application/x-protobuf',
    'application/json',
  ]);
});

test('a config file in which only a secret changes is taken up', async () => {
  const backend = await wantingToken('second');
  const withToken = (token) => ({ 'auth.yaml': `exporters: {otlp_http: {headers: {Authorization: Bearer ${token}}}}` });
  const secret = mountedSecret(withToken('first'));
  const { here, send } = await rig({ otlp_http: { ...backend.config, tls: OFTEN } });
  const collector = await here.start({ args: ['--config', secret.path('auth.yaml')] });
  send(1);
  await collector.logged(/HTTP 401/);
  secret.swap(withToken('second'));
  expect(numbersOf(await backend.wait(1))).toEqual([0]);
});

test('a change whose reload fails for another reason is tried again, and the failure is told once', async () => {
  const [backend, ca] = [await wantingToken('second'), privateCa()];
  const secret = mountedSecret({ token: 'first' });
  const { here, send } = await rig({
    otlp_http: { ...backend.config, tls: OFTEN, headers: { Authorization: `Bearer \${file:${secret.path('token')}}` } },
    'otlp_http/other': { endpoint: 'https://127.0.0.1:1', tls: { ca_file: ca.client.ca_file } },
  });
  const collector = await here.start();
  send(1);
  fs.renameSync(ca.client.ca_file, `${ca.client.ca_file}.away`);
  secret.swap({ token: 'second' });
  await collector.logged(/the reload failed/);
  const asked = backend.requests.length;
  await until(() => backend.requests.length > asked + 6);
  fs.renameSync(`${ca.client.ca_file}.away`, ca.client.ca_file);
  expect([numbersOf(await backend.wait(1)), collector.count(/the reload failed/)]).toEqual([[0], 1]);
});
