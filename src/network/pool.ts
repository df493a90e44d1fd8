/** The HTTP connections to one endpoint, direct or through a proxy. */
import { type LookupAddress, lookup } from 'node:dns';
import { Agent, type AgentOptions, type ClientRequest } from 'node:http';
import type { LookupFunction, Socket } from 'node:net';
import type { PeerCertificate } from 'node:tls';
import { loadTls, type TlsConfig, type TlsOptions } from '../config/tls';
import { addressOf, isSocks, proxyFor, proxyHeaders } from './proxy';

export interface Route {
  readonly tls: TlsConfig;
  readonly proxy_url?: URL;
}

export interface Pool {
  readonly agent: Agent;
  readonly proxy: URL | undefined;
  /** Call after a failure. The next request looks the name up again and, if `elsewhere`, prefers another address. */
  reconnect(elsewhere?: boolean): void;
  /** Drops what the connections in use have not sent yet. After a plain close, the kernel would go on sending it. */
  reset(): void;
  close(): void;
}

type Watcher = (request: ClientRequest) => void;
/** Node and the proxy agents have these, though their types leave them out. */
interface AgentInternals {
  addRequest(request: ClientRequest, options: object): void;
  createConnection(): Socket;
  connectOpts?: object;
}
/** Node's own handle of the TCP connection under a TLS socket. */
type TlsInternals = { encrypted?: true; _handle?: { _parent?: { close: unknown; reset?: unknown } } };

/** `resetAndDestroy` refuses a TLS socket, so we make its handle's close a reset; if Node changes, it is a plain close. */
function reset(socket: Socket & TlsInternals): void {
  if (socket.connecting || !socket.writable) return;
  if (!socket.encrypted) return void socket.resetAndDestroy();
  const tcp = socket._handle?._parent;
  if (tcp?.reset) tcp.close = tcp.reset;
  socket.destroy();
}

/** Node 26 drops a socket with unread bytes, unless it is connecting. In a new tunnel those are the TLS handshake's. */
function asConnecting(socket: Socket & { connecting: boolean }): Socket {
  if (socket.connecting) return socket;
  socket.connecting = true;
  setImmediate(() => {
    socket.connecting = false;
    if (!socket.destroyed) socket.emit('connect');
  });
  return socket;
}

/** A resolver keeps to one order, so an address that connects but cannot serve would be chosen every time. */
function rotating(turn: () => number): LookupFunction {
  return (name, options, done) =>
    lookup(name, options, (error, found: string | LookupAddress[], family) => {
      const first = error || !Array.isArray(found) ? 0 : turn() % found.length;
      done(error, first > 0 ? ([...found.slice(first), ...found.slice(0, first)] as LookupAddress[]) : found, family);
    });
}

/** As in Go, a SOCKS proxy looks the name up, and an HTTP proxy is given a plain request to pass on. */
function agentThrough(proxy: URL, isSecure: boolean, options: AgentOptions, tls: TlsOptions | undefined): Agent {
  const headers = proxyHeaders(proxy);
  if (isSocks(proxy))
    return new (require('socks-proxy-agent').SocksProxyAgent)(proxy.href.replace(/^socks5:/, 'socks5h:'), options);
  // An https proxy is trusted as the endpoint is, but under its own name.
  const own = { ...options, ...tls, servername: undefined, headers };
  if (isSecure) return new (require('https-proxy-agent').HttpsProxyAgent)(proxy.origin, own);
  // tinyproxy closes after each answer without saying so, and a request sent meanwhile would have an unknown outcome.
  return new (require('http-proxy-agent').HttpProxyAgent)(proxy.origin, { ...own, keepAlive: false });
}

/** `watch` is shown each request before it is sent. */
export function openPool(url: URL, route: Route, id: string, idleMs: number, watch?: Watcher): Pool {
  const proxy = proxyFor(url, route.proxy_url, id);
  const isSecure = url.protocol === 'https:';
  const tls = isSecure || proxy?.protocol === 'https:' ? loadTls(route.tls, id) : undefined;
  let turn = 0;
  const options = { keepAlive: true, timeout: idleMs, noDelay: true, lookup: rotating(() => turn) };
  const direct: typeof Agent = isSecure ? require('node:https').Agent : Agent;
  const agent = proxy ? agentThrough(proxy, isSecure, options, tls) : new direct(options);
  const internals = agent as unknown as AgentInternals;
  /** Each ends a request for which a proxy has yet to connect us. The agent does not know those sockets yet. */
  const opening = new Set<() => void>();
  // The agents tell TLS of no IP address, so Node would check such an endpoint's certificate for the proxy's name.
  const identity = proxy && {
    checkServerIdentity: (_: string, certificate: PeerCertificate): Error | undefined =>
      require('node:tls').checkServerIdentity(tls?.servername ?? addressOf(url).host, certificate),
  };

  const createConnection = internals.createConnection.bind(agent);
  if (proxy) internals.createConnection = () => asConnecting(createConnection());
  const addRequest = internals.addRequest.bind(agent);
  internals.addRequest = (request, requestOptions) => {
    watch?.(request);
    if (proxy) {
      const connecting = new AbortController();
      const abandon = (): void => {
        request.destroy(new Error('no answer in time'));
        connecting.abort();
      };
      internals.connectOpts &&= { ...internals.connectOpts, signal: connecting.signal };
      opening.add(abandon);
      for (const event of ['socket', 'close']) request.once(event, () => opening.delete(abandon));
    }
    addRequest(request, { ...requestOptions, ...tls, ...identity });
  };

  function abandonOpening(): void {
    for (const abandon of opening) abandon();
    opening.clear();
  }
  return {
    agent,
    proxy,
    reconnect(elsewhere = true) {
      if (elsewhere) turn++;
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
      // The connection that failed may not be back in the pool yet.
      for (const socket of Object.values(agent.sockets).flat()) socket?.once('free', () => socket.destroy());
    },
    reset() {
      abandonOpening();
      for (const socket of Object.values(agent.sockets).flat()) if (socket) reset(socket);
    },
    close() {
      abandonOpening();
      agent.destroy();
    },
  };
}
