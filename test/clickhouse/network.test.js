const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { privateCa } = require('../support/certificates');
const { later } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { events } = require('../support/containerd/envelopes');
const { freePort } = require('../support/ports');
const { rig } = require('../support/product/rig');

/** A network in which, once `armed`, one connection stands still part of the way into a large request, until `resume`. */
async function stallingLink(target) {
  const link = { port: await freePort(), armed: false };
  const relay = net.createServer((client) => {
    const upstream = net.connect(Number(new URL(target).port), '127.0.0.1');
    const closed = new Promise((resolve) => upstream.on('close', resolve));
    for (const socket of [client, upstream]) socket.on('error', () => upstream.destroy());
    upstream.pipe(client);
    client.on('data', (bytes) => {
      upstream.write(bytes);
      if (!link.armed || client.bytesRead < 50_000) return;
      client.pause();
      Object.assign(link, { armed: false, resume: () => client.resume() && closed });
    });
    client.on('close', () => upstream.unpipe(client).end().resume());
  });
  await once(relay.listen(link.port, '127.0.0.1'), 'listening');
  later(() => relay.close());
  return link;
}

test.each(['http', 'https'])(
  'over %s, an insert that is stuck on the way at its deadline does not arrive later',
  async (scheme) => {
    const ca = scheme === 'https' ? privateCa() : undefined;
    const server = await clickhouse({ tls: ca?.server });
    await server.create('containerd_events');
    const link = await stallingLink(server.url);
    const { daemon, here } = await rig({
      clickhouse: {
        ...server.config,
        endpoint: `${scheme}://127.0.0.1:${link.port}`,
        tls: ca?.client,
        compress: 'none',
        timeout: '3s',
      },
    });
    await here.start();
    link.armed = true;
    // More than the link's kernel takes in, and less than ours does.
    daemon.publish(events.image('x'.repeat(1_000_000)));
    await server.rows(1);
    await link.resume();
    expect(server.inserts()).toHaveLength(1);
  },
);

test.each(['http', 'https'])("over %s, a name's second address is used when its first refuses", async (scheme) => {
  const ca = scheme === 'https' ? privateCa() : undefined;
  const server = await clickhouse({ tls: ca?.server });
  const endpoint = server.url.replace('127.0.0.1', 'backend.test');
  const { send, here } = await rig({ clickhouse: { ...server.config, endpoint, tls: ca?.client } });
  const resolver = path.join(here.dir, 'resolver.js');
  const addresses = ['127.0.0.2', '127.0.0.1'].map((address) => ({ address, family: 4 }));
  fs.writeFileSync(
    resolver,
    `require('node:dns').lookup = (name, options, done) => setImmediate(done, null, ${JSON.stringify(addresses)});`,
  );
  const collector = await here.start({ nodeArgs: ['--require', resolver] });
  send(1);
  await Promise.race([server.rows(1), collector.done]);
  expect(await collector.stop()).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/ (warn|error) /) });
});
