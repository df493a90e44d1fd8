const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const http2 = require('node:http2');
const net = require('node:net');
const { backendFor, NETWORK_EXPORTERS } = require('../support/backends');
const { later } = require('../support/cleanup');
const { exception } = require('../support/clickhouse/proxy');
const { rig } = require('../support/product/rig');

/** On the back end's port at another address of loopback. It never closes a connection. */
async function oldGateway(type, port) {
  const server = (type === 'otlp_grpc' ? http2 : http).createServer((request, response) =>
    request.resume().on('end', () => response.writeHead(503).end()),
  );
  server.keepAliveTimeout = 0;
  await once(server.listen(port, '127.0.0.2'), 'listening');
  later(() => server.close());
}

describe.each(NETWORK_EXPORTERS)('%s leaves an address that answers 503', (type) => {
  test.each([
    ['when the name has moved', ['127.0.0.1']],
    ['when the name has a second one', ['127.0.0.2', '127.0.0.1']],
  ])('%s', async (_, addresses) => {
    const backend = await backendFor(type);
    await oldGateway(type, backend.port);
    const { here, send } = await rig({ [type]: backend.named });
    const ADDRESSES = `${here.dir}/addresses`;
    fs.writeFileSync(ADDRESSES, '["127.0.0.2"]');
    const nodeArgs = ['--require', require.resolve('../support/product/resolver')];
    const collector = await here.start({ env: { ADDRESSES }, nodeArgs });
    send(1);
    await collector.logged(/503/);
    fs.writeFileSync(`${ADDRESSES}.new`, JSON.stringify(addresses));
    fs.renameSync(`${ADDRESSES}.new`, ADDRESSES);
    expect(await backend.numbers(1)).toEqual([0]);
  });
});

test('clickhouse asks the address that had an insert whether it is still running, whatever failed before', async () => {
  const db = await backendFor('clickhouse');
  await db.create('containerd_events');
  const relay = net.createServer((client) =>
    client
      .on('error', () => {})
      .pipe(net.connect({ port: db.port, host: '127.0.0.1', localAddress: '127.0.0.2' }).on('error', () => {}))
      .pipe(client),
  );
  await once(relay.listen(db.port, '127.0.0.2'), 'listening');
  later(() => relay.close());
  const faults = [exception(202), 'reset', exception(202), exception(202), 'reset'];
  db.fault = (request) => {
    request.from = request.socket.remoteAddress;
    return request.isInsert ? faults.shift() : undefined;
  };
  const { here, send } = await rig({ clickhouse: db.named });
  const ADDRESSES = `${here.dir}/addresses`;
  fs.writeFileSync(ADDRESSES, '["127.0.0.1", "127.0.0.2"]');
  await here.start({ env: { ADDRESSES }, nodeArgs: ['--require', require.resolve('../support/product/resolver')] });
  send(1);
  await db.numbers(1);
  const nextTo = (insert) => db.requests[db.requests.indexOf(insert) + 1].from;
  const stayed = db
    .inserts()
    .slice(0, 5)
    .map((insert) => nextTo(insert) === insert.from);
  expect(stayed).toEqual([false, true, false, false, true]);
});
