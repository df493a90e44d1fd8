const { once } = require('node:events');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves with the first truthy result. The limit only ends a test that would hang; it measures nothing. */
async function until(check, what = () => check.toString(), limitMs = 100_000) {
  const deadline = Date.now() + limitMs;
  let error;
  while (Date.now() < deadline) {
    try {
      const result = await check();
      if (result) return result;
    } catch (thrown) {
      error = thrown;
    }
    await sleep(25);
  }
  throw new Error(`gave up waiting for: ${typeof what === 'function' ? what() : what}\n${error?.message ?? ''}`);
}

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

/** A small seeded generator (mulberry32). */
function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

module.exports = { until, sleep, freePort, seeded };
