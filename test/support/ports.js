const { once } = require('node:events');
const net = require('node:net');

const PORTS_A_WORKER = 2000;
// Below the kernel's range for outgoing connections, and apart from the other workers', so that nothing takes a port
// before its server does.
const firstPort = 15_000 + PORTS_A_WORKER * (Number(process.env.JEST_WORKER_ID ?? 0) % 8);
let portsTried = Math.floor(Math.random() * PORTS_A_WORKER);

async function freePort() {
  for (;;) {
    const port = firstPort + (portsTried++ % PORTS_A_WORKER);
    const server = net.createServer().listen(port, '127.0.0.1');
    if (
      await once(server, 'listening').then(
        () => true,
        () => false,
      )
    ) {
      await once(server.close(), 'close');
      return port;
    }
  }
}

module.exports = { freePort };
