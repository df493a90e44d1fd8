/** For a client that cannot use a proxy itself: a private unix socket whose connections lead through one. */
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { addAbortSignal, pipeline } from 'node:stream';
import type { TlsOptions } from '../config/tls';
import { asError } from '../model/errors';
import { listenPrivately } from '../storage/sockets';
import { type Address, addressOf, addressText, isSocks, loginOf, proxyHeaders } from './proxy';

export interface Relay {
  readonly path: string;
  /** Why the proxy did not connect us, which the client cannot learn. `status` is that of its refusal. */
  error?: Error & { status?: number };
  close(): void;
}

async function bySocks(proxy: URL, destination: Address): Promise<Socket> {
  const { SocksClient }: typeof import('socks') = require('socks');
  const { username: userId, password } = loginOf(proxy) ?? {};
  const via = { ...addressOf(proxy), type: 5 as const, userId, password };
  return (await SocksClient.createConnection({ proxy: via, command: 'connect', destination })).socket;
}

/** An https proxy is trusted as the endpoint is, but under its own name. */
async function byConnect(proxy: URL, target: Address, signal: AbortSignal, tls?: TlsOptions): Promise<Socket> {
  const { request }: typeof import('node:https') = require(proxy.protocol === 'https:' ? 'node:https' : 'node:http');
  const [path, { host }] = [addressText(target), addressOf(proxy)];
  const headers = { ...proxyHeaders(proxy), Host: path, Connection: 'keep-alive' };
  const servername = isIP(host) ? '' : host;
  const asked = request(proxy.origin, { ...tls, servername, method: 'CONNECT', path, headers, signal, agent: false });
  const [{ statusCode: status = 0 }, socket, early] = (await once(asked.end(), 'connect')) as [
    IncomingMessage,
    Socket,
    Buffer,
  ];
  if (status >= 300) {
    socket.destroy();
    throw Object.assign(new Error(`HTTP ${status} to CONNECT`), { status });
  }
  socket.unshift(early);
  return socket;
}

/** The socket is `name` in `dir`. */
export async function openRelay(
  dir: string,
  name: string,
  proxy: URL,
  target: Address,
  tls?: TlsOptions,
): Promise<Relay> {
  const closing = new AbortController();
  async function serve(client: Socket): Promise<void> {
    client.on('error', () => {});
    try {
      const tunnel = await (isSocks(proxy) ? bySocks(proxy, target) : byConnect(proxy, target, closing.signal, tls));
      pipeline(client, addAbortSignal(closing.signal, tunnel.setNoDelay()), client, () => tunnel.destroy());
    } catch (error) {
      relay.error = asError(error);
      client.destroy();
    }
  }
  const { path, close } = await listenPrivately(dir, name, serve);
  const relay: Relay = {
    path,
    close() {
      closing.abort();
      close();
    },
  };
  return relay;
}
