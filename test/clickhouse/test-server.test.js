// A shard resets its connection to another when it has read enough, as for a LIMIT, but only now and then.
const { once } = require('node:events');
const net = require('node:net');
const { sql } = require('../support/clickhouse/client');
const { ownServer } = require('../support/clickhouse/server');
const { freePort } = require('../support/ports');
const { until } = require('../support/waiting');

const text = (value) => [value.length, ...Buffer.from(value)];
/** The native protocol's first packet: the client, version 1.1, revision 54453, the database, the user, the password. */
const HELLO = Buffer.from([0, ...text('test'), 1, 1, 0xb5, 0xa9, 0x03, ...text(''), ...text('default'), ...text('')]);

test("the tests' server outlives a reset connection, as a real one does", async () => {
  const tcpPort = await freePort();
  const { url } = await ownServer({ tcpPort });
  const connections = async () =>
    (await sql("SELECT value FROM system.metrics WHERE metric = 'TCPConnection'", { url }))[0].value;
  for (let round = 0; round < 3; round++) {
    const socket = net.connect(tcpPort, '127.0.0.1');
    socket.write(HELLO);
    await once(socket, 'data');
    expect(await connections()).toBe(1);
    socket.resetAndDestroy();
    await until(async () => (await connections()) === 0);
  }
});
