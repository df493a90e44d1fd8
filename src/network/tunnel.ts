/** Turns a connection to a proxy into one to the endpoint behind it. */
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { isIP, type Socket } from 'node:net';
import type { TlsOptions } from '../config/tls';
import { codeOf, messageOf } from '../model/errors';
import { isMisconfigured, ProxyError } from './errors';
import { type Address, addressOf, addressText, authorizationFor, credentialsOf } from './proxy';

export const isSocks = (proxy: URL): boolean => proxy.protocol.startsWith('socks');

/** `socket` must be connected already. Node crashes if TLS takes over one that is still trying a name's addresses. */
export function startTls(socket: Socket, host: string, options: TlsOptions): Socket {
  const tls: typeof import('node:tls') = require('node:tls');
  return tls.connect({ ...options, socket, host, servername: options.servername ?? (isIP(host) ? undefined : host) });
}

/**
 * For Node's HTTP client, which may refuse a socket with unread bytes unless it is still connecting. On a new one those
 * are the server's part of the handshake, or its session tickets.
 */
export function asConnecting(socket: Socket & { connecting: boolean }): Socket {
  socket.connecting = true;
  setImmediate(() => {
    socket.connecting = false;
    if (!socket.destroyed) socket.emit('connect');
  });
  return socket;
}

async function httpConnect(socket: Socket, proxy: URL, target: Address): Promise<void> {
  const [path, authorization] = [addressText(target), authorizationFor(proxy)];
  const headers = { Host: path, ...(authorization && { 'Proxy-Authorization': authorization }) };
  const asked = request({ method: 'CONNECT', path, headers, createConnection: () => asConnecting(socket) });
  asked.removeHeader('Connection');
  const [answer, , early] = (await once(asked.end(), 'connect')) as [IncomingMessage, Socket, Buffer];
  const status = answer.statusCode ?? 0;
  const mayPass = status >= 500 || status === 408 || status === 429;
  if (status >= 300) throw new ProxyError(proxy, `HTTP ${status} to CONNECT ${path}`, !mayPass);
  if (early.length > 0) socket.unshift(early);
}

function take(socket: Socket, length: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const closed = (): void => reject(socket.errored ?? new Error('the connection was closed'));
    function read(): void {
      const bytes: Buffer | null = socket.read(length);
      if (!bytes) return;
      socket.off('readable', read).off('close', closed);
      if (bytes.length === length) resolve(bytes);
      else closed();
    }
    if (socket.destroyed) return closed();
    socket.on('readable', read).on('close', closed);
    read();
  });
}

/** The numbers of RFC 1928 and RFC 1929. */
const SOCKS = { version: 5, open: 0, password: 2, connect: 1, ipv4: 1, name: 3, notAllowed: 2 } as const;

async function socksConnect(socket: Socket, proxy: URL, { host, port }: Address): Promise<void> {
  const counted = (bytes: Iterable<number> & { length: number }): number[] => [bytes.length, ...bytes];
  const ask = (bytes: number[], answerLength: number): Promise<Buffer> => {
    socket.write(Buffer.from(bytes));
    return take(socket, answerLength);
  };
  const credentials = credentialsOf(proxy);
  const [version, method] = await ask([SOCKS.version, ...counted(credentials ? [SOCKS.open, SOCKS.password] : [0])], 2);
  if (version !== SOCKS.version) throw new ProxyError(proxy, 'it does not speak SOCKS5', true);
  const isIn =
    method === SOCKS.open ||
    (method === SOCKS.password && credentials && (await ask([1, ...credentials.flatMap(counted)], 2))[1] === 0);
  if (!isIn) throw new ProxyError(proxy, 'it wants other credentials', true);
  const to =
    isIP(host) === 4 ? [SOCKS.ipv4, ...host.split('.').map(Number)] : [SOCKS.name, ...counted(Buffer.from(host))];
  const [, reply, , type, first = 0] = await ask([SOCKS.version, SOCKS.connect, 0, ...to, port >> 8, port & 255], 5);
  if (reply !== 0)
    throw new ProxyError(proxy, `SOCKS5 reply ${reply} for ${addressText({ host, port })}`, reply === SOCKS.notAllowed);
  // The rest of the address that the proxy has bound, and its port.
  await take(socket, (type === SOCKS.ipv4 ? 3 : type === SOCKS.name ? first : 15) + 2);
}

/**
 * `socket` leads to the proxy. With no `target` there is no tunnel, and the proxy is to be sent the requests themselves.
 * An https proxy is trusted as the endpoint is, but under its own name.
 */
export async function throughProxy(
  socket: Socket,
  proxy: URL,
  target: Address | undefined,
  tls: TlsOptions,
): Promise<Socket> {
  let outer = socket;
  // An error between two steps is found by the next. Unheard, it would end the process.
  socket.on('error', () => {});
  try {
    if (socket.connecting) await once(socket, 'connect');
    if (proxy.protocol === 'https:') {
      outer = startTls(socket, addressOf(proxy).host, { ...tls, servername: undefined }).on('error', () => {});
      await once(outer, 'secureConnect');
    }
    if (target) await (isSocks(proxy) ? socksConnect : httpConnect)(outer, proxy, target);
    return outer;
  } catch (error) {
    outer.destroy();
    if (error instanceof ProxyError) throw error;
    throw new ProxyError(proxy, messageOf(error).trim(), isMisconfigured(String(codeOf(error))));
  }
}
