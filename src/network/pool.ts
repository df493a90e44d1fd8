/** The HTTP connections to one endpoint, direct or through a proxy. */
import { type LookupAddress, lookup } from 'node:dns';
import { Agent, type ClientRequest } from 'node:http';
import { connect, type LookupFunction, type Socket } from 'node:net';
import { loadTls, type TlsConfig, type TlsOptions } from '../config/tls';
import { addressOf, authorizationFor, proxyFor } from './proxy';
import { asConnecting, isSocks, startTls, throughProxy } from './tunnel';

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
/** Node calls these two, though its types leave them out. */
type AgentInternals = {
  addRequest(request: ClientRequest, options: unknown): void;
  createConnection(options: unknown, done: (error: Error | null, socket?: Socket) => void): void;
};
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

/** A resolver keeps to one order, so an address that connects but cannot serve would be chosen every time. */
function rotating(turn: () => number): LookupFunction {
  return (name, options, done) =>
    lookup(name, options, (error, found: string | LookupAddress[], family) => {
      const first = error || !Array.isArray(found) ? 0 : turn() % found.length;
      done(error, first > 0 ? ([...found.slice(first), ...found.slice(0, first)] as LookupAddress[]) : found, family);
    });
}

/** `watch` is shown each request before it is sent. */
export function openPool(url: URL, route: Route, id: string, idleMs: number, watch?: Watcher): Pool {
  const proxy = proxyFor(url, route.proxy_url, id);
  const isSecure = url.protocol === 'https:';
  const tls = (isSecure || proxy?.protocol === 'https:' ? loadTls(route.tls, id) : undefined) as TlsOptions;
  // As in Go, an HTTP proxy is given a plain request to pass on. Many refuse a tunnel to any port but 443.
  const isForwarded = proxy && !isSecure && !isSocks(proxy);
  let turn = 0;
  // tinyproxy closes after each answer without saying so, and a request sent meanwhile would have an unknown outcome.
  const options = { keepAlive: !isForwarded, timeout: idleMs, noDelay: true, lookup: rotating(() => turn) };
  const agent: Agent = isSecure ? new (require('node:https').Agent)({ ...options, ...tls }) : new Agent(options);
  const internals = agent as unknown as AgentInternals;
  const opening = new Set<Socket>();

  const addRequest = internals.addRequest.bind(agent);
  internals.addRequest = (request, requestOptions) => {
    if (isForwarded) {
      const authorization = authorizationFor(proxy);
      request.path = url.origin + request.path;
      request.setHeader('Connection', 'close');
      if (authorization) request.setHeader('Proxy-Authorization', authorization);
    }
    watch?.(request);
    addRequest(request, requestOptions);
  };
  if (proxy)
    internals.createConnection = (_, done) => {
      const socket = connect({ ...addressOf(proxy), noDelay: true, lookup: options.lookup });
      const target = addressOf(url);
      opening.add(socket);
      throughProxy(socket, proxy, isForwarded ? undefined : target, tls)
        .then((open) => (isSecure ? startTls(open, target.host, tls) : open))
        .finally(() => opening.delete(socket))
        .then((ready) => done(null, asConnecting(ready)), done);
    };

  function abandonOpening(): void {
    for (const socket of opening) socket.destroy(new Error('no answer in time'));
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
