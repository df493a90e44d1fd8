/** The pool of connections to one server. */
import { Agent } from 'node:http';
import type { Socket } from 'node:net';
import { loadTls, type TlsConfig } from '../../config/tls';

/** Under the 3 s after which some servers close an idle connection, so that we never write to a closed one. */
const IDLE_SOCKET_MS = 2000;

/** Node's own handle of the TCP connection under a TLS socket. */
type TlsInternals = { encrypted?: true; _handle?: { _parent?: { close: unknown; reset?: unknown } } };

export function createAgent(url: URL, tls: TlsConfig, id: string): Agent {
  const options = { keepAlive: true, timeout: IDLE_SOCKET_MS };
  if (url.protocol === 'http:') return new Agent(options);
  const https: typeof import('node:https') = require('node:https');
  return new https.Agent({ ...options, ...loadTls(tls, id) });
}

/**
 * `resetAndDestroy` refuses a TLS socket, so we make its handle's close a reset; if Node changes, it is a plain close.
 * Giving TLS a TCP socket of our own is no way out: that crashes on a name's second address, or races the handshake.
 */
function resetTls(socket: Socket & TlsInternals): void {
  const tcp = socket._handle?._parent;
  if (tcp?.reset) tcp.close = tcp.reset;
  socket.destroy();
}

/** Drops what the connections in use have not sent yet. After a plain close, the kernel would go on sending it. */
export function resetConnections(agent: Agent): void {
  for (const socket of Object.values(agent.sockets).flat() as (Socket & TlsInternals)[]) {
    if (socket.connecting || !socket.writable) continue;
    if (socket.encrypted) resetTls(socket);
    else socket.resetAndDestroy();
  }
}
