/** A connection to an endpoint through a proxy: by Node's own CONNECT, or by SOCKS. */
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { TlsOptions } from '../config/tls';
import { codeOf, messageOf } from '../model/errors';
import { isMisconfigured, ProxyError } from './errors';
import { type Address, addressOf, addressText, isSocks, loginOf, proxyHeaders } from './proxy';

interface Dialling {
  readonly signal: AbortSignal;
  readonly tls: TlsOptions | undefined;
  readonly lookup?: LookupFunction;
}

/** The library gives no codes. */
const SOCKS_REFUSAL = /initial handshake|Authentication failed|NotAllowed/;

async function bySocks(proxy: URL, destination: Address, { signal, lookup }: Dialling): Promise<Socket> {
  const { SocksClient }: typeof import('socks') = require('socks');
  const { username: userId, password } = loginOf(proxy) ?? {};
  const socket = connect({ ...addressOf(proxy), signal, lookup }).on('error', () => {});
  await once(socket, 'connect');
  const via = { ...addressOf(proxy), type: 5 as const, userId, password };
  return (await SocksClient.createConnection({ proxy: via, command: 'connect', destination, existing_socket: socket }))
    .socket;
}

/** An https proxy is trusted as the endpoint is, but under its own name. */
async function byConnect(proxy: URL, target: Address, { tls, ...dialling }: Dialling): Promise<Socket> {
  const { request }: typeof import('node:https') = require(proxy.protocol === 'https:' ? 'node:https' : 'node:http');
  const [path, { host }] = [addressText(target), addressOf(proxy)];
  const headers = { ...proxyHeaders(proxy), Host: path, Connection: 'keep-alive' };
  const options = { ...tls, ...dialling, servername: isIP(host) ? '' : host, agent: false };
  const asked = request(proxy.origin, { ...options, method: 'CONNECT', path, headers }).end();
  const [{ statusCode: status = 0 }, socket, early] = (await once(asked, 'connect')) as [
    IncomingMessage,
    Socket,
    Buffer,
  ];
  if (status >= 300) {
    socket.destroy();
    throw new ProxyError(`HTTP ${status} to CONNECT`, status < 500 && status !== 408 && status !== 429);
  }
  socket.unshift(early);
  return socket;
}

/** Throws a ProxyError. */
export async function openTunnel(proxy: URL, target: Address, dialling: Dialling): Promise<Socket> {
  try {
    return (await (isSocks(proxy) ? bySocks : byConnect)(proxy, target, dialling)).setNoDelay();
  } catch (error) {
    const message = dialling.signal.aborted ? 'no answer in time' : messageOf(error).trim();
    throw new ProxyError(message, isMisconfigured(String(codeOf(error))) || SOCKS_REFUSAL.test(message));
  }
}
