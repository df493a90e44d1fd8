/** The HTTP connections to one endpoint, direct or through a proxy. */
import { type LookupAddress, lookup } from 'node:dns';
import { Agent, type AgentOptions, type ClientRequest } from 'node:http';
import type { LookupFunction, Socket } from 'node:net';
import { loadTls, type TlsConfig, type TlsOptions } from '../config/tls';
import { addressOf, isSocks, proxyFor, proxyHeaders } from './proxy';
import { openTunnel } from './tunnel';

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
/** The agents have these, though their types leave them out. */
interface AgentInternals {
  addRequest(request: ClientRequest, options: object): void;
  createConnection(options: object, done?: (error: Error | null, socket?: Socket) => void): Socket | undefined;
  /** How the forwarding agent connects to its proxy. */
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

/** As in Go, an HTTP proxy is given a plain request to pass on. Many refuse a tunnel to any port but 443. */
function forwardingAgent(proxy: URL, options: AgentOptions, tls: TlsOptions | undefined): Agent {
  // tinyproxy closes after each answer without saying so, and a request sent meanwhile would have an unknown outcome.
  const own = { ...options, ...tls, servername: undefined, headers: proxyHeaders(proxy), keepAlive: false };
  return new (require('http-proxy-agent').HttpProxyAgent)(proxy.origin, own);
}

/** `watch` is shown each request before it is sent. */
export function openPool(url: URL, route: Route, id: string, idleMs: number, watch?: Watcher): Pool {
  const proxy = proxyFor(url, route.proxy_url, id);
  const isSecure = url.protocol === 'https:';
  const isForwarded = proxy && !isSecure && !isSocks(proxy);
  const tls = isSecure || proxy?.protocol === 'https:' ? loadTls(route.tls, id) : undefined;
  let turn = 0;
  const options = { keepAlive: true, timeout: idleMs, noDelay: true, lookup: rotating(() => turn) };
  const NodesAgent: typeof Agent = isSecure ? require('node:https').Agent : Agent;
  const agent = isForwarded ? forwardingAgent(proxy, options, tls) : new NodesAgent(options);
  const internals = agent as unknown as AgentInternals;
  /** Each ends a wait for a proxy. The agent does not know those sockets yet. */
  const opening = new Set<() => void>();

  const addRequest = internals.addRequest.bind(agent);
  internals.addRequest = (request, requestOptions) => {
    watch?.(request);
    if (isForwarded) {
      const dialling = new AbortController();
      const abandon = (): void => dialling.abort();
      internals.connectOpts = { ...internals.connectOpts, signal: dialling.signal };
      opening.add(abandon);
      for (const event of ['socket', 'close']) request.once(event, () => opening.delete(abandon));
    }
    addRequest(request, { ...requestOptions, ...tls });
  };
  const createConnection = internals.createConnection.bind(agent);
  // The libraries' tunnelling agents check an IP address's certificate for the proxy's name, and mishandle idle time.
  if (proxy && !isForwarded)
    internals.createConnection = (connection, done = () => {}) => {
      const dialling = new AbortController();
      const abandon = (): void => dialling.abort();
      opening.add(abandon);
      openTunnel(proxy, addressOf(url), { signal: dialling.signal, tls, lookup: options.lookup })
        .then((socket) => (isSecure ? (createConnection({ ...connection, socket }) as Socket) : socket))
        .finally(() => opening.delete(abandon))
        .then((socket) => done(null, asConnecting(socket)), done);
      return undefined;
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
