const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { buffer } = require('node:stream/consumers');
const { later } = require('./cleanup');
const { freePort } = require('./ports');

/**
 * A server on loopback that can go down and come up on the same port. `answer` returns `{status, headers, body}`,
 * or 'reset' to cut the connection, or 'hang' to say nothing.
 */
async function serveHttp(answer, tls) {
  const port = await freePort();
  let server;
  async function listener(incoming, response) {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const request = {
      url: new URL(incoming.url, self.url),
      method: incoming.method,
      headers: incoming.headers,
      body,
      socket: incoming.socket,
      at: performance.now(),
    };
    if (self.keepRequests) self.requests.push(request);
    const reply = await answer(request).catch(() => 'reset');
    if (reply === 'reset') incoming.socket.destroy();
    else if (reply !== 'hang') response.writeHead(reply.status ?? 200, reply.headers).end(reply.body);
  }
  const self = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    requests: [],
    keepRequests: true,
    async up() {
      if (server) return;
      server = (tls ? https : http).createServer(tls ?? {}, listener).listen(port, '127.0.0.1');
      await once(server, 'listening');
    },
    async down() {
      server?.close();
      server?.closeAllConnections();
      server = undefined;
    },
  };
  await self.up();
  later(self.down);
  return self;
}

module.exports = { serveHttp };
