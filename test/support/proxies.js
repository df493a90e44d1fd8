// Forward proxies on loopback, to which every name means 127.0.0.1. So a name under .test is reached only through them.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const net = require('node:net');
const { later } = require('./cleanup');
const { freePort } = require('./ports');

async function listen(server, scheme, proxy) {
  const [port, sockets] = [await freePort(), new Set()];
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  later(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const host = `127.0.0.1:${port}`;
  const connections = () => [...sockets].filter(({ destroyed }) => !destroyed).length;
  return Object.assign(proxy, { host, url: `${scheme}://${host}`, connections });
}

function join(client, port, greeting) {
  const upstream = net.connect(port, '127.0.0.1', () => {
    client.write(greeting);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('close', () => upstream.destroy());
}

/** `seen` has each request's first line. `refuse` is a status to give, or 'hang'. `credentials` is user:password. */
function httpProxy({ tls, credentials } = {}) {
  const proxy = { seen: [] };
  function refusal({ method, url, headers }) {
    proxy.seen.push(`${method} ${url.split('?')[0]}`);
    const isKnown =
      !credentials || headers['proxy-authorization'] === `Basic ${Buffer.from(credentials).toString('base64')}`;
    return proxy.refuse ?? (isKnown ? undefined : 407);
  }
  const server = (tls ? https : http).createServer(tls ?? {}, (request, response) => {
    const status = refusal(request);
    if (status) return status === 'hang' || response.writeHead(status).end();
    const { port, pathname, search } = new URL(request.url);
    const { method, headers } = request;
    const upstream = http.request({ host: '127.0.0.1', port, path: pathname + search, method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(upstream.on('error', () => response.destroy()));
    response.on('close', () => response.writableFinished || upstream.destroy());
  });
  server.on('connect', (request, client) => {
    const status = refusal(request);
    client.on('error', () => {});
    if (!status) join(client, Number(request.url.split(':').at(-1)), 'HTTP/1.1 200 OK\r\n\r\n');
    else if (status !== 'hang') client.end(`HTTP/1.1 ${status} No\r\n\r\n`);
  });
  return listen(server, tls ? 'https' : 'http', proxy);
}

function socksProxy({ credentials } = {}) {
  const proxy = { seen: [] };
  async function serve(client) {
    const next = async () => (await once(client, 'data'))[0];
    await next();
    client.write(Buffer.of(5, credentials ? 2 : 0));
    if (credentials) {
      const given = await next();
      const isKnown = `${given.subarray(2, 2 + given[1])}:${given.subarray(3 + given[1])}` === credentials;
      client.write(Buffer.of(1, isKnown ? 0 : 1));
      if (!isKnown) return;
    }
    const asked = await next();
    const port = asked.readUInt16BE(asked.length - 2);
    proxy.seen.push(`SOCKS ${asked.subarray(5, -2)}:${port}`);
    join(client.pause(), port, Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
  }
  return listen(
    net.createServer((client) => serve(client).catch(() => {})),
    'socks5',
    proxy,
  );
}

module.exports = { httpProxy, socksProxy };
